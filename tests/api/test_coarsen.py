import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpu_reference import conductance, contraction
from gpucoarsen import (
    Graph,
    InputError,
    coarsen,
    evaluate,
    fundamental_cut_conductance,
    rate_edges,
)
from tests.graphs import edges_of, public, randoms, shaped, shaped_graphs, small_graphs

GRID = public(shaped("grid", 400))
METHODS = ["ex_cond", "ex_alg", "expansion2", "spectral", "features"]


def by(method, n):
    return (
        {"features": np.arange(2.0 * n).reshape(n, 2) % 7}
        if method == "features"
        else {"rating": method}
    )


@pytest.mark.parametrize("method", METHODS)
@given(
    graph=small_graphs | shaped_graphs(st.integers(1, 400)),
    size=st.sampled_from([1, 2, 7, 50, 199]),
)
def test_coarsening_ends_at_the_size_and_each_level_contracts_the_last(method, graph, size):
    n = len(graph.vertices)
    hierarchy = coarsen(public(graph), size=size, **by(method, n))
    counts = [level.num_vertices for level in hierarchy.levels]
    assert counts[-1] == min(size, n) and counts == sorted(set(counts), reverse=True)
    for level, coarse_of in zip(hierarchy.levels[1:], hierarchy.maps, strict=True):
        graph = contraction.contract(graph, coarse_of.tolist())
        assert edges_of(level) == edges_of(public(graph))
        assert level.vertex_weights.tolist() == graph.vertex_weights


def test_a_star_stalls_only_plain_matching(caplog):
    star = public(shaped("star", 5000))
    assert len(coarsen(star, preset="paper").levels) == 1
    assert "plain matching of the preset paper stalls" in caplog.text
    assert coarsen(star).levels[-1].num_vertices == 100


def test_data_moves_up_and_down():
    hierarchy = coarsen(public(shaped("grid", 400)), size=20)
    coarsest = hierarchy.levels[-1]
    assert hierarchy.restrict(np.ones(400, np.uint8)).tolist() == coarsest.vertex_weights.tolist()
    features = np.arange(3.0 * coarsest.num_vertices).reshape(-1, 3)
    assert (
        hierarchy.restrict(hierarchy.prolong(features), reduce="mean").tolist() == features.tolist()
    )
    first = np.arange(hierarchy.levels[1].num_vertices)
    assert hierarchy.prolong(first, 1).tolist() == hierarchy.maps[0].tolist()
    assert repr(hierarchy).splitlines()[1].split() == ["0", "400", "779", "1"]
    with pytest.raises(InputError, match="400 rows"):
        hierarchy.restrict([1, 2])


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_last_level_takes_only_its_best_pairs(preset):
    path = Graph.from_edges(range(7), range(1, 8), weights=[5, 1, 9, 1, 4, 1, 8])
    hierarchy = coarsen(path, size=6, preset=preset, rating="expansion2")
    assert hierarchy.clusters().tolist() == [0, 1, 2, 2, 3, 4, 5, 5]


@pytest.mark.parametrize(("ratio", "size"), [(0.1, 40), (0.333, 133), (1, 400), (1e-9, 1)])
def test_a_ratio_keeps_that_share(ratio, size, caplog):
    assert coarsen(GRID, ratio=ratio).levels[-1].num_vertices == size
    assert "last level" not in caplog.text


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"size": 3, "groups": np.arange(400) % 5}, "5 vertices, not 3: each group keeps"),
        ({"size": 401}, "400 vertices, not 401: the graph has no more"),
    ],
)
def test_a_size_that_cannot_be_had_is_explained(options, notice, caplog):
    coarsen(GRID, **options)
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 100, "ratio": 0.5}, "not both"),
        ({"ratio": 10}, "share of the vertices"),
        ({"ratio": float("nan")}, "share of the vertices"),
        ({"rating": "spectrum"}, "spectral, ex_cond"),
        ({"rating": "spectral", "preset": "paper"}, "preset applies only"),
        ({"features": np.ones(400), "trees": 5}, "trees applies only"),
        ({"features": np.ones(400), "rating": "spectral"}, "take the place of a rating"),
    ],
)
def test_options_that_clash_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        coarsen(GRID, **options)


def test_ratings_are_in_the_users_units():
    path = Graph.from_edges(
        [(0, 1), (1, 2), (2, 3)], weights=[0.5, 1.5, 2], vertex_weights=[1, 0.5, 2, 1]
    )
    assert rate_edges(path, "expansion2").diagonal(1) == pytest.approx([0.5, 2.25, 2])
    assert rate_edges(path, "ex_cond", 200).diagonal(-1) == pytest.approx([1, 1.5 * 1.5 / 2.5, 1])
    assert (rate_edges(path, "ex_alg") != rate_edges(path, "ex_alg").T).nnz == 0


@given(small_graphs, randoms)
def test_conductance_takes_any_spanning_forest_with_any_roots(graph, random):
    parent = [-1] * len(graph.vertices)
    for component in graph.components():
        depth = graph.distances(random.choice(component))
        for v in component:
            parent[v] = next((u for u in graph.adjacency[v] if depth[u] < depth[v]), -1)
    found = fundamental_cut_conductance(public(graph), parent)
    np.testing.assert_array_equal(found, conductance.cut_conductance(graph, parent))


@pytest.mark.parametrize(
    ("parent", "cause"),
    [
        ([-1, 0, 1], "length 4"),
        ([-1, 0, 1, 4], "outside the range"),
        ([-1, 0, 0, 2], "not a neighbour"),
        ([-1, 1, 1, 2], "not a neighbour"),
        ([-1, 0, 3, 2], "cycle"),
        ([-1, 0, -1, 2], "joins two trees"),
    ],
)
def test_a_bad_forest_is_named(parent, cause):
    with pytest.raises(InputError, match=cause):
        fundamental_cut_conductance(public(shaped("path", 4)), parent)


@pytest.mark.parametrize("method", ["fast", "default", "paper", "spectral", "features"])
@given(graph=small_graphs | shaped_graphs(st.integers(200, 300)), random=randoms)
def test_groups_are_never_merged(method, graph, random):
    count = random.choice([2, 7, 250])
    groups = np.array([10 * random.randrange(count) for _ in graph.vertices])
    options = by(method, len(groups)) if method in METHODS else {"preset": method}
    hierarchy = coarsen(public(graph), size=1, groups=groups, **options)
    pooled = hierarchy.restrict(groups, reduce="max")
    assert hierarchy.prolong(pooled).tolist() == groups.tolist()
    assert method == "paper" or len(pooled) == len(set(groups))


def test_restrict_by_the_maximum():
    hierarchy = coarsen(public(shaped("network", 90)), size=9)
    values = -np.random.default_rng(0).random((90, 2))
    cluster_of = hierarchy.prolong(np.arange(hierarchy.levels[-1].num_vertices))
    expected = [values[cluster_of == c].max(axis=0).tolist() for c in range(cluster_of.max() + 1)]
    assert hierarchy.restrict(values, reduce="max").tolist() == expected


@pytest.mark.parametrize("preset", ["fast", "default"])
def test_the_levels_of_a_dense_random_graph_keep_every_edge(preset):
    graph = Graph.from_edges(*np.random.default_rng(0).integers(2000, size=(2, 40_000)))
    hierarchy = coarsen(graph, size=500, preset=preset)
    coarse = hierarchy.levels[-1]
    cluster_of = hierarchy.prolong(np.arange(coarse.num_vertices))
    assert coarse.to_scipy().sum() == 2 * evaluate(graph, cluster_of).edge_cut
