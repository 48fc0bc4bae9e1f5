"""Inputs on which restoring the balance can multiply the traffic. See bench/cliffs.py."""

import networkx as nx
import numpy as np
import pytest

from gpucoarsen import Graph, partition, refine
from gpucoarsen.arrays import Constraints
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from gpucoarsen.graph.graph import data_of
from gpucoarsen.multilevel.refinement.chains import Route, rebalanced
from tests.shards import CLUSTER, sharded

RING = Graph(nx.ring_of_cliques(256, 20))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options", [{"k": (4, 8)}, {"k": 32, "balance": ["vertices", "edges"]}, {"connected": True}]
)
def test_no_clique_of_a_ring_is_cut(options, seed):
    assert partition(RING, **{"k": 32} | options, objective="exchange", seed=seed).exchange <= 8


def exchanges_if_connected(graph, k, seeds):
    runs = (partition(graph, k, objective="exchange", connected=True, seed=seed) for seed in seeds)
    return {run.exchange for run in runs}


def test_connected_machines_hand_over_whole_cliques():
    assert exchanges_if_connected(Graph(nx.ring_of_cliques(256, 30)), (4, 8), range(3, 7)) == {2}


def test_a_block_that_is_just_too_heavy_gives_up_a_whole_community():
    # A block has room for 32 of these communities, and for all but 8 vertices of another.
    chain = nx.disjoint_union_all(nx.random_regular_graph(10, 200, seed) for seed in range(128))
    chain.add_edges_from((v - 1, v) for v in range(200, 25_600, 200))
    assert exchanges_if_connected(Graph(chain), 4, range(4)) == {2}


def test_an_empty_block_is_filled_with_whole_cliques():
    merged = np.maximum(np.arange(5120) // 160, 1)
    assert refine(RING, merged, k=32, objective="exchange").exchange <= 8


def chained(sizes, limit, floor, route):
    path, k = data_of(Graph(nx.path_graph(sum(sizes)))).csr, len(sizes)
    labels, bounds = np.repeat(np.arange(k, dtype=np.int32), sizes), np.ones((k, 1), np.int64)
    loads = path.vertex_weights.reshape(-1, 1)
    constraints = Constraints(loads, np.full_like(labels, -1), limit * bounds, floor * bounds)
    return labels, rebalanced(path, constraints, labels, route, key=0)


@pytest.mark.parametrize(("limit", "floor"), [(10, 0), (20, 10)])
def test_load_passes_along_a_chain_of_blocks(limit, floor):
    _, labels = chained([14, 10, 10, 6], limit, floor, Route(4))
    assert labels.tolist() == np.repeat(range(4), 10).tolist()


def test_the_direct_route_moves_only_the_excess_and_in_one_piece():
    before, labels = chained([14, 10, 10, 6], 10, 0, Route(4, directly=True))
    assert np.flatnonzero(before != labels).tolist() in ([0, 1, 2, 3], [10, 11, 12, 13])


def test_no_chain_leaves_its_machine():
    before, labels = chained([14, 10, 10, 6], 10, 0, Route(2))
    assert (labels // 2 == before // 2).all()


def test_vertices_that_are_known_to_exist_do_not_spread_a_clique_over_all_blocks():
    graph = Graph.from_edges(list(nx.complete_graph(120).edges), num_vertices=4000)
    request = ShardedRequest(100, objective="volume", preset="fast", num_vertices=4000)
    assert partition_shards(CLUSTER, sharded(graph), request).total_volume <= 360


def test_a_notice_names_the_imbalance_if_bin_packing_spoils_the_partition(caplog):
    # Each block needs as many heavy vertices from one end as light ones from the other.
    path, balance = nx.path_graph(200), ["vertices", np.arange(200)]
    partition(path, 10, 0.95, balance=balance)
    assert "bin packing" not in caplog.text
    assert partition(path, 10, 0, balance=balance).balanced
    assert "bin packing" in caplog.text and "a larger imbalance" in caplog.text
