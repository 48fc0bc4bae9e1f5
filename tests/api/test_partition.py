import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpu_reference.graph import Graph as ReferenceGraph
from gpucoarsen import BalanceError, Graph, InputError, evaluate, partition, refine
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.multilevel import presets
from tests.graphs import arbitrary_graphs, check_result, public, randoms, shaped, shaped_graphs

PRESETS = ["fast", "default", "strong", "paper"]
unit_graphs = shaped_graphs(st.integers(1, 30) | st.integers(200, 300), vertex_weights=["equal"])
NETWORK = complex_network(5000, 25_000)


@pytest.mark.parametrize("preset", PRESETS)
@settings(max_examples=settings().max_examples // 2)
@given(graph=unit_graphs, random=randoms)
def test_with_unit_weights_every_k_is_balanced_and_equals_a_recount(preset, graph, random):
    n = len(graph.vertices)
    k, percent = min(random.choice([2, 3, 7, n, n // 2 + 1]), n), random.choice([0, 3, 50])
    sizes = [random.randrange(4) for _ in range(n)]
    objective = random.choice(
        ["mcv", "cut"] if preset == "paper" else ["mcv", "exchange", "volume", "cut"]
    )
    result = partition(
        public(graph, sizes), k, percent / 100, objective, preset, random.randrange(9)
    )
    check_result(graph, result, k, sizes, percent)


@pytest.mark.parametrize("preset", ["fast", "paper"])
@given(graph=shaped_graphs(st.integers(150, 300)), k=st.integers(2, 9))
def test_weighted_graphs_are_balanced_and_equal_a_recount(preset, graph, k):
    check_result(graph, partition(public(graph), k, preset=preset), k)


@settings(max_examples=4 * settings().max_examples)
@given(st.lists(st.integers(0, 20), min_size=3, max_size=7), st.integers(2, 3))
def test_a_balance_error_means_that_there_is_no_balanced_partition(weights, k):
    n, limit = len(weights), 103 * -(-sum(weights) // k) // 100
    graph = ReferenceGraph.from_edges({(v - 1, v): 1 for v in range(1, n)}, weights)
    choices = itertools.product(range(k), repeat=n)
    if any(len(set(c)) == k and np.bincount(c, weights).max() <= limit for c in choices):
        check_result(graph, partition(public(graph), k, preset="fast"), k)
    else:
        with pytest.raises(BalanceError, match="vertex"):
            partition(public(graph), k, preset="fast")


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(
    ("shape", "n", "k", "mcv"),
    [
        ("path", 3, 2, 1),
        ("path", 1, 1, 0),
        ("path", 500, 2, 1),
        ("edgeless", 5000, 7, 0),
        ("star", 9, 9, 8),
    ],
)
def test_graphs_with_a_known_optimum(preset, shape, n, k, mcv):
    graph = shaped(shape, n)
    result = partition(public(graph), k, preset=preset)
    check_result(graph, result, k)
    assert result.mcv == mcv


def test_thousands_of_components_need_no_cut():
    ends = np.arange(12_000).reshape(-1, 3)
    result = partition(Graph.from_edges(ends.ravel(), np.roll(ends, 1, axis=1).ravel()), 8)
    assert result.balanced and result.mcv == 0


def test_all_weights_may_be_zero():
    graph = ReferenceGraph.from_edges({(v - 1, v): 0 for v in range(1, 300)}, [0] * 300)
    check_result(graph, partition(public(graph), 4), 4)


def test_each_objective_wins_by_its_own_measure():
    mcv, volume, cut = (partition(NETWORK, 8, objective=name) for name in ("mcv", "volume", "cut"))
    assert mcv.mcv < min(volume.mcv, cut.mcv)
    assert volume.total_volume < cut.total_volume
    assert cut.edge_cut < min(mcv.edge_cut, volume.edge_cut)


def test_the_objective_exchange_lowers_the_largest_halo_and_mcv_keeps_it_in_check(monkeypatch):
    def over_seeds(objective):
        runs = [partition(NETWORK, 24, objective=objective, seed=seed) for seed in range(4)]
        return sum(run.exchange for run in runs), sum(run.mcv for run in runs)

    (lowest, _), (exchange, mcv) = over_seeds("exchange"), over_seeds("mcv")
    monkeypatch.setattr("gpucoarsen.objectives._HALO_PRICE_PER_BLOCK", 0)
    unpriced_exchange, unpriced_mcv = over_seeds("mcv")
    assert lowest < exchange < 0.9 * unpriced_exchange
    assert mcv < 1.03 * unpriced_mcv


def test_with_two_blocks_the_exchange_is_the_mcv():
    exchange, mcv = (partition(NETWORK, 2, 0.03, name, "fast") for name in ("exchange", "mcv"))
    assert exchange.labels.tolist() == mcv.labels.tolist() and exchange.exchange == mcv.mcv


def test_a_halo_that_a_hub_holds_up_does_not_stop_the_search_elsewhere():
    arcs, leaves = NETWORK.to_scipy().tocoo(), np.arange(5001, 11_000)
    tails, heads = np.r_[arcs.row, leaves * 0 + 5000], np.r_[arcs.col, leaves]
    graph = Graph.from_edges(tails, heads)
    exchange, mcv = (partition(graph, 16, objective=name) for name in ("exchange", "mcv"))
    assert exchange.exchange <= 1.01 * (5999 - 707)  # the leaves that the hub's block cannot hold
    assert exchange.mcv < 1.25 * mcv.mcv


def test_more_effort_gives_less_mcv():
    fast, default, strong, paper = (
        sum(partition(NETWORK, 4, preset=name, seed=seed).mcv for seed in range(4))
        for name in PRESETS
    )
    assert strong < default < fast < paper


def test_the_paper_preset_is_its_cut_phase_and_then_postprocessing():
    before = partition(NETWORK, 2, objective="cut", preset="paper", seed=4)
    whole = partition(NETWORK, 2, preset="paper", seed=4)
    assert whole.mcv < before.mcv
    assert (
        refine(NETWORK, before.labels, preset="paper", seed=4).labels.tolist()
        == whole.labels.tolist()
    )


def test_the_seed_and_nothing_else_changes_the_labels():
    first, again, other = (
        partition(NETWORK, 4, preset="fast", seed=seed, threads=threads).labels.tolist()
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert first == again != other


@pytest.mark.parametrize("preset", ["fast", "paper"])
def test_unequal_targets(preset):
    result = partition(NETWORK, 3, preset=preset, targets=[0.1, 0.2, 0.7])
    assert (result.block_weights <= [515, 1030, 3605]).all()
    assert not evaluate(NETWORK, result.labels).balanced
    assert evaluate(NETWORK, result.labels, targets=[1, 2, 7]).balanced


def test_balance_by_edges():
    result = partition(NETWORK, 4, preset="fast", balance="edges")
    ends = np.bincount(result.labels, np.diff(NETWORK.to_scipy().indptr))
    assert result.block_weights.tolist() == ends.tolist()
    assert ends.max() <= 1.03 * -(-2 * NETWORK.num_edges // 4)


def test_fixed_vertices_stay():
    fixed = np.where(np.arange(5000) % 10 == 0, np.arange(5000) % 3, -1)
    result = partition(NETWORK, 4, preset="fast", fixed=fixed)
    refined = refine(NETWORK, np.arange(5000) % 4, preset="fast", fixed=fixed)
    for found in (result, refined):
        assert found.balanced and (found.labels == fixed)[fixed >= 0].all()


@pytest.mark.parametrize("objective", ["mcv", "exchange", "volume", "cut"])
@given(graph=unit_graphs | arbitrary_graphs(), random=randoms)
def test_refine_never_returns_worse_than_a_balanced_input(objective, graph, random):
    n = len(graph.vertices)
    k, data = random.randint(1, min(n, 5)), public(graph)
    labels = [v * k // n for v in range(n)]
    before = evaluate(data, labels, imbalance=5)
    after = refine(data, labels, imbalance=5, objective=objective, preset="fast")
    figure = {"mcv": "mcv", "volume": "total_volume", "cut": "edge_cut"}.get(objective, objective)
    assert getattr(after, figure) <= getattr(before, figure)
    check_result(graph, after, k, percent=500)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_refine_balances_and_improves(preset):
    graph = shaped("grid", 400)
    check_result(graph, refine(public(graph), [0] * 400, k=4, preset=preset), 4)
    labels = np.arange(5000) % 4
    assert refine(NETWORK, labels, preset=preset).mcv < 0.8 * evaluate(NETWORK, labels).mcv


@pytest.mark.parametrize("seed", range(5))
def test_two_full_blocks_of_a_tiny_graph_can_trade_vertices(seed):
    path = public(shaped("path", 4))
    assert refine(path, [0, 1, 0, 1], seed=seed).mcv == 1
    assert refine(path, [0, 1, 0, 0], fixed={3: 1}, seed=seed).labels.tolist() == [0, 0, 1, 1]


def test_the_permutation_and_the_halos():
    result = evaluate(public(shaped("path", 6)), [1, 0, 0, 2, 2, 1])
    assert result.permutation.tolist() == [1, 2, 0, 5, 3, 4]
    assert [result.halo(block).tolist() for block in range(3)] == [[0, 3], [1, 4], [2, 5]]
    assert result.traffic().sum(axis=1).tolist() == result.block_volumes.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"k": 0}, "k must be at least 1"),
        ({"k": 5}, "more than the graph's 4 vertices"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"imbalance": -1}, "imbalance"),
        ({"imbalance": float("nan")}, "imbalance"),
        ({"preset": "best"}, "fast, default, strong, paper"),
        ({"objective": "mvc"}, "mcv, exchange, volume, cut"),
        ({"rating": "heavy"}, "ex_cond"),
        ({"trees": 0}, "trees"),
        ({"threads": 0}, "threads"),
        ({"seed": "x"}, "seed"),
        ({"runs": 0}, "runs"),
        ({"executor": 3}, "executor"),
        ({"targets": [1]}, "length 2"),
        ({"targets": [1, 0]}, "positive"),
        ({"fixed": [0, 0, 0, -1]}, "fixed to block 0 weigh 3"),
        ({"fixed": [0, 2, -1, -1]}, r"fixed\[1\] is 2"),
        ({"fixed": {9: 0}}, "vertex 9"),
        ({"fixed": [0] * 4, "imbalance": 1}, "only 0 are free"),
        ({"fixed": {0: 0}, "preset": "paper"}, "paper"),
        (
            {"objective": "exchange", "preset": "paper"},
            "paper cannot be combined with the objective",
        ),
        (
            {"balance": ["vertices", "edges"], "preset": "paper"},
            "paper cannot be combined with several",
        ),
        ({"balance": "nodes"}, "balance must be one of vertices, edges"),
        ({"balance": []}, "balance must be 'vertices'"),
        ({"balance": [1, 0, 0, 1]}, "a list of those and of arrays"),
        ({"balance": np.ones(4)}, "a list of those and of arrays"),
        ({"balance": ["vertices", "nodes"]}, r"balance\[1\] must be one of"),
        ({"balance": ["vertices", [1, 1]]}, r"balance\[1\] must have length 4"),
        ({"balance": [[1, -1, 1, 1]]}, r"balance\[0\]\[1\] is -1"),
        ({"balance": [[1, np.nan, 1, 1]]}, "not a finite number"),
        ({"balance": ["vertices"] * 257}, "more than the limit of 256"),
        (
            {"balance": ["vertices", "edges"], "imbalance": [0.1] * 3},
            r"2 constraints \(vertices, e",
        ),
        ({"balance": ["vertices", "edges"], "imbalance": [0.1, -1]}, "at least 0, not -1"),
    ],
    ids=lambda value: str(value)[:60],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        partition(public(shaped("path", 4)), **{"k": 2, **options})


@pytest.mark.parametrize(
    "labels", [[0, 1], [0, 1, -1, 0], [0, 0.5, 1, 1], [0, 0, 0, 10**12], list("abcd")], ids=str
)
def test_bad_labels_are_named(labels):
    with pytest.raises(InputError, match="labels"):
        evaluate(public(shaped("path", 4)), labels)


def test_a_vertex_that_is_too_heavy_is_named():
    graph = Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d")], vertex_weights=[1, 1, 50, 1])
    with pytest.raises(BalanceError, match=r"vertex 'c' weighs 50.*more than 27"):
        partition(graph, 2)


def test_levels_built_from_a_sample_of_nets_cost_little_mcv(monkeypatch):
    exact, fast = partition(NETWORK, 4, preset="fast").mcv, presets.FAST
    thinned = replace(fast.coarsening, pins=4000)
    monkeypatch.setitem(presets.PRESETS, "fast", replace(fast, coarsening=thinned))
    result = partition(NETWORK, 4, preset="fast")
    assert result.balanced and result.mcv != exact and result.mcv < 1.1 * exact
    for size in (0, 2**31 // 5001):  # nothing to sample, and no room to
        sized = Graph(NETWORK, vertex_sizes=np.full(5000, size))
        assert partition(sized, 4, preset="fast").mcv <= 1.1 * exact * size
