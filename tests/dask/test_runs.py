"""Whole runs on a graph in shards. test_on_a_cluster.py has those on a real cluster."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen import BalanceError, InputError, evaluate, partition
from gpucoarsen.dask.backend.cluster import InProcess
from gpucoarsen.dask.backend.shards import RowShard
from gpucoarsen.dask.cycle import _ShardedCycle
from gpucoarsen.dask.running import ShardedRequest, default_central_edges, partition_shards
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.verification.cases import SHAPES
from tests.graphs import check_result, public, shaped, shaped_graphs, web
from tests.shards import CLUSTER, sharded

NETWORK = complex_network(8000, 50_000)


def run(graph, k, shards=3, cluster=CLUSTER, **options):
    return partition_shards(cluster, sharded(graph, shards), ShardedRequest(k, **options))


@given(
    shaped_graphs(st.integers(1, 40) | st.integers(200, 400), vertex_weights=["equal"]),
    st.sampled_from([1, 2, 3, 40]),
    st.sampled_from([1, 7, 100]),
    st.sampled_from(["mcv", "exchange", "volume"]),
)
def test_every_result_is_balanced_and_exact_however_little_the_client_holds(
    graph, k, edges, objective
):
    k = min(k, len(graph.vertices))
    check_result(graph, run(public(graph), k, central_edges=edges, objective=objective), k)


@pytest.mark.parametrize("shape", SHAPES)
def test_labels_do_not_depend_on_the_shards(shape):
    graph = public(shaped(shape, 1500, "small"))
    one, many = (run(graph, 5, shards, central_edges=200).labels.tolist() for shards in (1, 11))
    assert one == many


@pytest.mark.parametrize(("k", "objective"), [(2, "mcv"), (8, "mcv"), (8, "exchange"), (40, "mcv")])
def test_quality_is_near_that_in_memory(k, objective):
    ours, theirs = (
        sum(
            getattr(method(NETWORK, k, preset="fast", objective=objective, seed=s), objective)
            for s in range(3)
        )
        for method in (run, partition)
    )
    assert ours < 1.1 * theirs


def test_a_directed_graph_gets_its_own_figures_and_a_partition_for_them():
    graph, options = web(8000, 50_000), {"objective": "exchange", "balance": ["vertices", "edges"]}
    found = run(graph, 8, **options)
    recount = evaluate(graph, found.labels, balance=options["balance"])
    for figure in ("block_volumes", "block_halos", "block_loads", "edge_cut", "balanced"):
        assert np.array_equal(getattr(found, figure), getattr(recount, figure))
    assert found.halo(3).tolist() == recount.halo(3).tolist()
    assert found.labels.tolist() == run(graph, 8, shards=7, **options).labels.tolist()
    assert found.exchange < 1.1 * partition(graph, 8, preset="fast", **options).exchange


@pytest.mark.parametrize("edges", [None, 500])
def test_the_client_never_gets_more_than_the_central_edges(edges):
    class Counting(InProcess):
        entries = 0

        def gather(self, results):
            self.entries += sum(len(r.entries) for r in results if isinstance(r, RowShard))
            return super().gather(results)

    cluster = Counting()
    run(NETWORK, 8, cluster=cluster, central_edges=edges)
    allowed = 2 * (edges or NETWORK.num_edges // 8)
    assert allowed / 2 < cluster.entries <= allowed


def test_the_default_central_graph_grows_only_with_the_vertices():
    assert default_central_edges(100, 800, 32) == 1024
    assert default_central_edges(10**6, 8 * 10**6, 1032) == 4 * 10**6
    assert default_central_edges(10**6, 8 * 10**6, 8) == 10**6
    assert default_central_edges(10**9, 30 * 10**9, 8) == 5 * 10**8


def test_a_graph_that_the_client_may_hold_gets_the_labels_of_partition(monkeypatch):
    monkeypatch.delattr(_ShardedCycle, "partition")
    found = run(NETWORK, 4, central_edges=NETWORK.num_edges, seed=3)
    assert found.labels.tolist() == partition(NETWORK, 4, seed=3).labels.tolist()


def test_constraints_targets_and_fixed_vertices():
    random = np.random.default_rng(0)
    fixed = np.where(random.random(8000) < 0.02, random.integers(4, size=8000), -1)
    rules = {
        "balance": ["vertices", "edges", random.random(8000) < 0.1],
        "targets": [1, 1, 2, 3],
        "imbalance": [0.03, 0.05, 0.1],
    }
    result = run(NETWORK, 4, objective="exchange", fixed=fixed, **rules)
    recount = evaluate(NETWORK, result.labels, **rules)
    assert recount.balanced and result.block_loads.tolist() == recount.block_loads.tolist()
    assert result.labels[fixed >= 0].tolist() == fixed[fixed >= 0].tolist()
    in_memory = partition(NETWORK, 4, objective="exchange", preset="fast", fixed=fixed, **rules)
    assert result.exchange == recount.exchange < 1.1 * in_memory.exchange


def test_runs_keep_the_best_seed():
    each = [run(NETWORK, 4, seed=seed, preset="fast") for seed in (5, 6, 7)]
    best = min(each, key=lambda result: (result.mcv, result.total_volume))
    assert run(NETWORK, 4, seed=5, runs=3, preset="fast").labels.tolist() == best.labels.tolist()


@pytest.mark.parametrize("k", [3, 300])
def test_a_result_has_halos_and_traffic_but_no_edges(k):
    result = run(NETWORK, k, preset="fast")
    assert len(pickle.dumps(result)) < 80 * 8000 + 2 * result.total_volume
    recount = evaluate(NETWORK, result.labels)
    assert result.halo(k - 1).tolist() == recount.halo(k - 1).tolist()
    assert result.traffic().tolist() == recount.traffic().tolist()
    with pytest.raises(InputError, match="has no edges"):
        result.shard(0)


def test_the_central_graph_on_the_gpu_gives_the_same_labels(cuda, monkeypatch):
    monkeypatch.setattr("gpucoarsen.backends.cuda.backend.HOST_ENTRIES", 500)
    graph = complex_network(600, 3000)
    on_gpu, on_cpu = (run(graph, 2, preset="fast", backend=name) for name in ("cuda", "cpu"))
    assert on_gpu.labels.tolist() == on_cpu.labels.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "cut"}, "objective cut: that needs the whole graph"),
        ({"preset": "paper"}, "paper cannot be combined with a graph in shards"),
        ({"k": 40_000}, "k must be at most 32,768"),
        ({"central_edges": 0}, "central_edges must be at least 1"),
        ({"backend": "gpu"}, "backend must be auto, cpu"),
    ],
)
def test_options_are_refused_before_the_graph_is_read(options, message):
    with pytest.raises(InputError, match=message):
        ShardedRequest(**{"k": 2, **options})


def test_impossible_balance_is_an_error():
    with pytest.raises(BalanceError, match="cannot balance edges: vertex 50"):
        run(public(shaped("star", 100)), 4, balance="edges")


@pytest.mark.parametrize("k", [4, 32])
def test_each_block_gets_exactly_its_share_of_the_training_vertices(k):
    graph, train = complex_network(6000, 24_000), np.arange(0, 6000, 9)
    exact, near = (
        partition_shards(
            CLUSTER, sharded(graph), ShardedRequest(k, objective="exchange", **options)
        )
        for options in ({"train": train}, {"balance": ["vertices", np.arange(6000) % 9 == 0]})
    )
    shares = [len(share) for share in np.array_split(train, k)]
    assert np.bincount(exact.labels[train]).tolist() == shares
    assert exact.exchange < 1.1 * near.exchange
