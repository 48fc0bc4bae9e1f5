"""The postorder pass against the definitions, by brute force."""

import math
from itertools import permutations

from hypothesis import given
from hypothesis import strategies as st

from cpu_reference.conductance import PostorderPass, path_minima
from cpu_reference.forest import spanning_forest
from cpu_reference.lca import RangeMinimum, RootedForest
from tests.graphs import keys, shaped, small_graphs


def random_forest(graph, key):
    return spanning_forest(graph, dict.fromkeys(graph.edges(), 0), key)


def ancestors(parent, v):
    chain = [v]
    while parent[chain[-1]] >= 0:
        chain.append(parent[chain[-1]])
    return chain


def descendants(parent, u):
    return {v for v in range(len(parent)) if u in ancestors(parent, v)}


def weight_between(graph, left, right):
    return sum(graph.adjacency[u].get(v, 0) for u in left for v in right)


@given(small_graphs, keys)
def test_every_fundamental_cut(graph, key):
    parent = random_forest(graph, key)
    for u, found in enumerate(PostorderPass(graph, parent).cond):
        if parent[u] < 0:
            assert math.isnan(found)
            continue
        below = descendants(parent, u)
        rest = set(graph.distances(u)) - below
        smaller = min(graph.volume(below), graph.volume(rest))
        assert found == (float(weight_between(graph, below, rest)) / smaller if smaller else 0)


@given(small_graphs, keys)
def test_the_three_equalities_of_the_theorem(graph, key):
    parent = random_forest(graph, key)
    attributes = PostorderPass(graph, parent)
    for u in graph.vertices:
        below = descendants(parent, u)
        children = [v for v in graph.vertices if parent[v] == u]
        subtrees = [descendants(parent, child) for child in children]
        blue = sum(weight_between(graph, a, b) for a, b in permutations(subtrees, 2))
        green = weight_between(graph, [u], below - set(children))
        assert attributes.subtree_vol[u] == graph.volume(below)
        assert attributes.intra_weight[u] == blue + green
        if parent[u] >= 0:
            cut = weight_between(graph, below, set(graph.vertices) - below)
            assert attributes.inter_weight[u] == cut - graph.adjacency[u][parent[u]]


@given(small_graphs, keys)
def test_cond_is_the_least_conductance_of_the_cuts_that_hold_an_edge(graph, key):
    parent = random_forest(graph, key)
    cuts = PostorderPass(graph, parent).cond
    sides = {u: descendants(parent, u) for u in graph.vertices if parent[u] >= 0}
    for (a, b), found in path_minima(graph, parent, cuts).items():
        assert found == min(cuts[u] for u, side in sides.items() if (a in side) != (b in side))


@given(small_graphs, keys)
def test_lowest_common_ancestors(graph, key):
    parent = random_forest(graph, key)
    tree = RootedForest(parent)
    for u in graph.vertices:
        for v in graph.distances(u):
            assert tree.lca(u, v) == next(
                a for a in ancestors(parent, u) if a in ancestors(parent, v)
            )


@given(st.lists(st.integers(0, 50), min_size=60, max_size=120))
def test_range_minima_across_many_blocks(values):
    table = RangeMinimum(values)
    for last in range(len(values)):
        for first in range(last + 1):
            assert table.least(first, last) == min(values[first : last + 1])


def test_a_deep_tree_needs_no_recursion():
    n = 20_001
    cuts = PostorderPass(shaped("path", n), list(range(-1, n - 1))).cond
    assert cuts[1] == 1 and cuts[n // 2] == 1 / (n - 2)
