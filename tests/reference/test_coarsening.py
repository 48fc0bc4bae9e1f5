"""Sampling, the forest, the ratings, matching and contraction against independent truth."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph, csr_array

from cpu_reference import contraction, contrast, forest, matching, metrics, ratings, sparsification
from cpu_reference.graph import Graph, edge
from cpu_reference.randomness import draw
from gpucoarsen.randomness import derive
from tests.graphs import cases, keys, randoms, small_graphs

CLIQUES = [(u, v) for v in range(12) for u in range(v) if u // 6 == v // 6]
BARBELL = Graph.from_edges(dict.fromkeys([*CLIQUES, (5, 6)], 1), [1] * 12)


def matrix(graph, values):
    dense = np.zeros((len(graph.vertices),) * 2)
    for ends, value in values.items():
        dense[ends] = value
    return csr_array(dense)


def test_the_hash_is_splitmix64():
    assert draw(0, 0) == derive(0, 0) == 0xE220A8397B1DCDAF >> 1


@given(small_graphs, keys)
def test_a_sampled_tree_holds_shortest_paths_from_one_root_per_component(graph, key):
    parent = contrast.bfs_tree(graph, key)
    pattern = matrix(graph, dict.fromkeys(graph.edges(), 1))
    roots = [v for v in graph.vertices if v not in parent]
    assert len(roots) == csgraph.connected_components(pattern, directed=False)[0]
    hops = csgraph.dijkstra(pattern, directed=False, indices=roots, min_only=True)
    assert np.isfinite(hops).all()
    assert all(u in graph.adjacency[v] and hops[u] == hops[v] - 1 for v, u in parent.items())


def test_a_bridge_has_the_highest_contrast_and_the_greatest_distance():
    values = contrast.contrast(BARBELL, 40, key=1)
    assert values.pop((5, 6)) > max(values.values())
    closeness = ratings.algebraic_closeness(BARBELL, key=1)
    assert closeness.pop((5, 6)) < min(closeness.values())


@given(small_graphs, keys, randoms)
def test_the_forest_weighs_what_scipys_does(graph, key, random):
    values = {ends: random.randint(1, 3) for ends in graph.edges()}
    parent = forest.spanning_forest(graph, values, key)
    expected = csgraph.minimum_spanning_tree(matrix(graph, values))
    chosen = [values[edge(v, above)] for v, above in enumerate(parent) if above >= 0]
    assert (len(chosen), sum(chosen)) == (expected.nnz, expected.sum())


def test_the_rating_formulas():
    graph = Graph.from_edges({(0, 1): 6}, [2, 3])
    assert ratings.rate(graph, None) == {(0, 1): 6.0}
    assert ratings.rate(graph, {(0, 1): 0.25}) == {(0, 1): 0.25}


def test_the_algebraic_distance_is_jacobi_in_fixed_point():
    walk = matrix(BARBELL, dict.fromkeys(BARBELL.edges(), 1)).toarray()
    walk = (walk + walk.T) / (walk + walk.T).sum(axis=1, keepdims=True)
    points = np.array([draw(7, i) % 2**30 / 2**30 - 0.5 for i in range(36)]).reshape(12, 3)
    for _ in range(7):
        points = (points + walk @ points) / 2
    for (u, v), found in ratings.algebraic_closeness(BARBELL, 7).items():
        assert 1 / found == pytest.approx(abs(points[u] - points[v]).sum() / 7 + 1e-4, abs=1e-7)


@given(cases(small_graphs))
def test_no_allowed_edge_beats_the_matching_at_both_its_ends(case):
    graph = case.graph
    priorities = matching.prioritise(ratings.rate(graph, None), case.groups, case.key)
    mates = matching.match(graph, priorities, case.max_weight, rating_threshold=False)
    held = [priorities[edge(v, mate)] if mate >= 0 else -1 for v, mate in enumerate(mates)]
    assert all(mate < 0 or mates[mate] == v for v, mate in enumerate(mates))
    for u, v in graph.edges():
        light = graph.vertex_weights[u] + graph.vertex_weights[v] <= case.max_weight
        if light and case.groups[u] == case.groups[v]:
            assert max(held[u], held[v]) >= priorities[u, v]
        else:
            assert mates[u] != v


@given(cases(small_graphs), st.booleans())
def test_clusters_stay_light_and_inside_their_groups(case, rating_threshold):
    graph = case.graph
    priorities = matching.prioritise(ratings.rate(graph, None), case.groups, case.key)
    mates = matching.match(graph, priorities, case.max_weight, rating_threshold)
    leaders = matching.cluster_two_hop(graph, priorities, mates, case.groups, case.max_weight)
    assert [case.groups[leader] for leader in leaders] == case.groups
    weights = metrics.block_sums(graph.vertex_weights, leaders, len(leaders))
    for leader, members in Counter(leaders).items():
        assert members == 1 or 2 * weights[leader] <= 3 * case.max_weight


@given(small_graphs, randoms)
def test_contraction_keeps_every_cut_and_weight(graph, random):
    coarse_of = contraction.number_clusters([random.choice(graph.vertices) for _ in graph.vertices])
    coarse = contraction.contract(graph, coarse_of)
    labels = [random.randrange(3) for _ in coarse.vertices]
    projected = [labels[cluster] for cluster in coarse_of]
    assert metrics.edge_cut(coarse, labels) == metrics.edge_cut(graph, projected)
    weights = metrics.block_sums(graph.vertex_weights, projected, 3)
    assert metrics.block_sums(coarse.vertex_weights, labels, 3) == weights


def test_a_sample_keeps_about_its_degree_and_all_heavy_edges_and_those_of_small_vertices():
    clique = {(u, v): 1 for v in range(201) for u in range(v)}
    sure = {(0, 201): 1, (1, 2): 20}
    sample = sparsification.sparsify(Graph.from_edges(clique | sure, [1] * 202), 10, key=3)
    assert all(sample.adjacency[u][v] == weight for (u, v), weight in sure.items())
    assert 9 < sum(map(len, sample.adjacency)) / 201 < 11


@pytest.mark.parametrize(("rating", "mates"), [(5.1, [-1, 2, 1]), (4.9, [-1, -1, -1])])
def test_the_threshold_is_half_of_the_best_rating(rating, mates):
    # The best edge of vertex 1 cannot be contracted, because vertex 0 is too heavy.
    graph = Graph([{1: 1}, {0: 1, 2: 1}, {1: 1}], [9, 1, 1])
    priorities = matching.prioritise({(0, 1): 10.0, (1, 2): rating}, [0] * 3, key=0)
    assert matching.match(graph, priorities, 2, rating_threshold=True) == mates
