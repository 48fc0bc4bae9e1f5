"""Repartitioning keeps its promise on what moves, and is worth what it moves."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpucoarsen import Graph, InputError, Sampling, evaluate, partition, repartition
from gpucoarsen.graph.graph import data_of, graph_of
from gpucoarsen.multilevel.repartitioning import steering
from tests.graphs import check_result, public, randoms, shaped_graphs, web

N = 4000
NETWORK = Graph(web(N, 18_000), directed=False)
EARLIER = Graph(NETWORK.to_scipy()[:3400][:, :3400])
OLD = partition(EARLIER, 8, objective="exchange").labels


def allowed(previous, n, k, share, sizes=None):
    """By the documented formula, for vertices that all weigh 1."""
    previous, limit = np.asarray(previous)[:n], 103 * -(-n // k) // 100
    sizes = np.ones(len(previous), int) if sizes is None else sizes[: len(previous)]
    forced = sizes[previous >= k].sum()
    for block in range(k):
        own = np.sort(sizes[previous == block])
        forced += own[: max(len(own) - limit, 0)].sum()
    return forced + int(share * sizes[previous >= 0].sum() + 1e-9)


@settings(max_examples=8 * settings().max_examples)
@given(
    shaped_graphs(st.integers(2, 70), vertex_weights=["equal"]),
    st.sampled_from([0, 0.03, 0.2, 1]),
    st.sampled_from(["mcv", "exchange", "volume", "cut"]),
    st.sampled_from(["fast", "default"]),
    randoms,
)
def test_the_promise_holds_for_any_previous_labels(graph, share, objective, preset, random):
    n, data = len(graph.vertices), Graph(public(graph), vertex_weights=[1] * len(graph.vertices))
    k, blocks = random.randint(1, min(n, 9)), range(-random.randint(0, 1), random.randint(1, 9))
    previous = [0, *random.choices(blocks, [random.random() ** 3 + 1e-9 for _ in blocks], k=n + 3)]
    previous = np.array(previous[: random.randint(1, n + 3)])
    result = repartition(data, previous, k, max_moved=share, objective=objective, preset=preset)
    old = np.append(previous, [-1] * n)[:n]
    has_moved = (old >= 0) & (old != result.labels)
    assert result.balanced and result.moved == has_moved.sum()
    assert result.moves().tolist() == [
        (v, old[v], result.labels[v]) for v in has_moved.nonzero()[0]
    ]
    # A block may not stay empty, which can force a move for each one that is.
    free = (old < 0).sum() + allowed(old, n, k, 0)
    lacking = max(len(set(range(k)) - set(old)) - free, 0)
    assert result.moved <= max(allowed(old, n, k, share), allowed(old, n, k, 0) + lacking)


@given(shaped_graphs(st.integers(4, 60), vertex_weights=["equal"]), randoms)
def test_a_balanced_partition_of_all_vertices_never_gets_worse(graph, random):
    labels = [v % 3 for v in graph.vertices]
    random.shuffle(labels)
    result, before = (
        repartition(public(graph), labels, max_moved=0.2),
        evaluate(public(graph), labels),
    )
    check_result(graph, result, 3)
    figures = [(own.mcv, own.total_volume) for own in (result, before)]
    assert figures[0] < figures[1] or (figures[0] == figures[1] and not result.moved)


def test_each_further_share_that_may_move_is_used_and_gains():
    shares, fresh = (0, 0.03, 0.1), partition(NETWORK, 8, objective="exchange").exchange
    results = [repartition(NETWORK, OLD, max_moved=share, objective="exchange") for share in shares]
    for share, result in zip(shares, results):
        assert 0.4 * share * 3400 <= result.moved <= allowed(OLD, N, 8, share)
    assert results[0].exchange > results[1].exchange > results[2].exchange
    assert results[2].exchange < 1.1 * fresh


def test_no_vertex_moves_without_a_gain():
    """Only the bridge's end gains by moving. The lone vertices could go anywhere."""
    graph = nx.barbell_graph(20, 0)
    graph.add_nodes_from(range(40, 100))
    labels = [0] * 21 + [1] * 19 + [0, 1] * 30
    assert repartition(graph, labels, max_moved=0.15).moves().tolist() == [(20, 0, 1)]


@pytest.mark.parametrize("k", [5, 7, 10, 16])
def test_blocks_come_and_go(k):
    old = partition(NETWORK, 8, objective="exchange")
    result = repartition(NETWORK, old, k, max_moved=0.05, objective="exchange")
    assert result.k == k and result.moved <= allowed(old.labels, N, k, 0.05)
    assert result.exchange < 1.25 * partition(NETWORK, k, objective="exchange").exchange


def test_the_last_resort_keeps_the_promise_when_the_price_does_not(monkeypatch):
    monkeypatch.setattr(steering, "_HIGHEST_PRICE", steering._LOWEST_PRICE)
    result = repartition(NETWORK, np.arange(3400) % 5, 6)
    assert result.balanced and result.moved <= allowed(np.arange(3400) % 5, N, 6, 0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_mesh_gains_blocks_with_no_more_moves_than_balance_forces(seed):
    grid = nx.to_scipy_sparse_array(nx.grid_2d_graph(120, 120))
    old = partition(grid, 8, preset="fast").labels
    result = repartition(grid, old, 10, max_moved=0, seed=seed, objective="exchange")
    assert result.balanced and result.moved == allowed(old, 14_400, 10, 0)


def test_on_a_star_only_the_new_leaves_move():
    old = partition(nx.star_graph(900), 8).labels
    assert repartition(nx.star_graph(1000), old, max_moved=0.1, objective="exchange").moved == 0


def test_sizes_count_in_place_of_vertices():
    sizes = np.where(np.arange(N) % 5, 1, 40)
    result = repartition(Graph(NETWORK, vertex_sizes=sizes), OLD, max_moved=0.05)
    limit = allowed(OLD, N, 8, 0.05, sizes)
    assert 0.5 * limit < sizes[result.moves()["id"]].sum() <= limit


def test_heavier_vertices_leave_their_block_and_no_others_need_to(caplog):
    grid = nx.to_scipy_sparse_array(nx.grid_2d_graph(40, 40))
    old = partition(grid, 4).labels
    weights = np.where((old == 0) & (np.arange(1600) % 2 == 0), 3, 1)
    result = repartition(Graph(grid, vertex_weights=weights), old, max_moved=0)
    excess = weights[old == 0].sum() - 103 * -(-weights.sum() // 4) // 100
    assert result.balanced and result.moved == -(-excess // 3) and "more moved" not in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"partial_sums": True},
        {"sampling": Sampling(np.arange(N) % 10 == 0, (4, 3), 16)},
        {"balance": ["vertices", "edges"], "objective": "exchange"},
        {"targets": [1] * 7 + [2], "objective": "volume"},
        {"fixed": {0: 7, 3999: 2}, "objective": "cut"},
        {"k": (2, 4), "preset": "fast"},
        {"k": (3, 3), "balance": ["vertices", "edges"]},
        {"preset": "strong", "rating": "ex_alg", "runs": 2},
    ],
    ids=lambda options: " ".join(options),
)
def test_the_options_of_partition_work(caplog, options):
    result = repartition(NETWORK, OLD, max_moved=0.1, **options)
    fresh = partition(NETWORK, **{"k": 8} | options)
    figure = {"volume": "total_volume", "cut": "edge_cut"}.get(options.get("objective"), "mcv")
    assert result.balanced and getattr(result, figure) < 1.4 * getattr(fresh, figure)
    assert result.moved < 0.4 * 3400 and "more moved" not in caplog.text
    assert all(result.labels[v] == block for v, block in options.get("fixed", {}).items())
    if result.machines:
        size = options["k"][1]
        assert result.machines.moved == (result.labels[:3400] // size != OLD // size).sum()


def test_moves_that_fixed_vertices_force_get_a_notice(caplog):
    path = Graph(nx.path_graph(8))
    result = repartition(path, [0] * 4 + [1] * 4, max_moved=0, fixed={0: 1})
    assert result.moved == 2 and "2 more moved than max_moved allows" in caplog.text


@pytest.mark.parametrize("share", [0, 0.01])
def test_even_shares_of_a_new_training_set_cost_few_moves(share):
    """Each training vertex that must move may displace another from a full block."""
    old, train = partition(NETWORK, 32).labels, np.arange(N) % 10 == 0
    forced = np.maximum(np.bincount(old[train]) - train.sum() // 32, 0).sum()
    result = repartition(NETWORK, old, max_moved=share, sampling=Sampling(train, (5, 5), 32))
    assert result.balanced and result.moved <= 2 * forced + share * N


TODAY = Graph.from_edges([("b", "c"), ("c", "d"), ("d", "e")])
YESTERDAY = evaluate(Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d")]), [1, 1, 1, 0])
TYPED = graph_of(data_of(Graph(nx.path_graph(4))).with_types({"user": 2, "item": 2}))


@pytest.mark.parametrize(
    ("graph", "previous", "counts"),
    [
        (TODAY, YESTERDAY, (3, 1, 1)),
        (TODAY, YESTERDAY.mapping, (3, 1, 1)),
        (TODAY, pd.Series(YESTERDAY.mapping), (3, 1, 1)),
        (TODAY, "yesterday.csv", (3, 1, 1)),
        (TODAY, "yesterday.parquet", (3, 1, 1)),
        (TODAY, {"b": 1, "c": -1, "e": 0}, (2, 2, 0)),
        (nx.path_graph(4), [1, 1, 0], (3, 1, 0)),
        (nx.path_graph(4), pd.Series([1, -1, 0, 0, 1, 1]), (3, 1, 2)),
        (TYPED, {"user": [1], "item": [1, 0, 0], "shop": [0]}, (3, 1, 2)),
    ],
)
def test_the_forms_of_the_previous_partition(
    tmp_path, monkeypatch, caplog, graph, previous, counts
):
    monkeypatch.chdir(tmp_path)
    if isinstance(previous, str):
        YESTERDAY.save(previous)
    result = repartition(graph, previous, max_moved=0)
    assert (
        result.labels["user"][0] == 1 if graph is TYPED else result.labels.tolist() == [1, 1, 0, 0]
    )
    assert result.moved == 0
    assert "{} vertices are kept, {} are new, and {} are gone".format(*counts) in caplog.text


@pytest.mark.parametrize(
    ("previous", "options", "cause"),
    [
        ({1: 0, 2: 1}, {}, "were the ids read in the same way"),
        ([-1, -1], {}, "a block for none"),
        ([0, -2], {}, "previous"),
        ([0, 1], {"max_moved": 3}, "3% is 0.03"),
        ([0, 1], {"max_moved": float("nan")}, "share from 0 to 1"),
        ([0, 1], {"max_moved": None}, "share from 0 to 1"),
        ([0, 1], {"preset": "paper"}, "paper cannot be combined with repartitioning"),
        ([0, 7], {}, "k = 8 is more than"),
    ],
)
def test_bad_input_is_refused(previous, options, cause):
    with pytest.raises(InputError, match=cause):
        repartition(TODAY, previous, **options)


def test_other_results_know_of_no_moves():
    assert YESTERDAY.moved is None
    with pytest.raises(InputError, match="only a result of repartition"):
        YESTERDAY.moves()
