"""Inputs on which restoring the balance can multiply the traffic. See bench/cliffs.py."""

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse

from bench.known_answers import SMALL_KNOWN
from gpucoarsen import Graph, Sampling, partition, read_graph, refine, repartition
from gpucoarsen.arrays import Constraints
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from gpucoarsen.graph.graph import data_of
from gpucoarsen.multilevel.balance.chains import Route, rebalanced
from gpucoarsen.multilevel.balance.swaps import swapped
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


def test_blocks_of_roads_fetch_their_share_of_edges_in_whole_regions():
    # The roads get denser from one end to the other. A block's rim has about 140 vertices.
    ends = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(400, 400)).edges)
    is_kept = np.random.default_rng(0).random(len(ends)) < 0.5 + 0.4 * (ends[:, 0] / 400**2) ** 2
    roads = Graph.from_edges(ends[is_kept], num_vertices=400**2)
    options = {"objective": "exchange", "balance": ["vertices", "edges"]}
    assert max(partition(roads, (4, 4), seed=seed, **options).exchange for seed in (1, 2)) < 250


def test_no_hub_of_a_web_graph_is_moved_to_balance_a_coarse_level(data):
    web = read_graph(next(data.glob("graphs/networks/web-Stanford.*")))
    options = {"objective": "exchange", "balance": ["vertices", "edges"]}
    assert max(partition(web, 2, seed=seed, **options).exchange for seed in (2, 3)) < 2000


def test_the_last_training_vertices_of_a_web_graph_are_not_scattered(data):
    web = read_graph(next(data.glob("graphs/networks/web-Stanford.*")))
    job = Sampling(np.arange(web.num_vertices) % 10 == 0, (15, 10), 128, like_dgl=True)
    assert partition(web, 32, objective="exchange", sampling=job, seed=6).exchange < 2600


def test_a_region_of_roads_that_grows_heavy_is_shed_in_whole_pieces():
    streets = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(250, 250)).edges)
    is_built = np.random.default_rng(0).random(len(streets)) < 0.6
    roads = Graph.from_edges(streets[is_built], num_vertices=250**2)
    old, regions = (partition(roads, k, objective="exchange", seed=k) for k in (32, 16))
    for region in range(4):
        heavier = Graph(roads, vertex_weights=np.where(regions.labels == region, 3, 1))
        new = repartition(heavier, old.labels, max_moved=0, objective="exchange", seed=region)
        assert new.exchange < 2.2 * old.exchange


def test_new_blocks_in_a_ring_get_whole_cliques():
    ring, options = Graph(nx.ring_of_cliques(256, 50)), {"objective": "exchange", "seed": 0}
    grown = repartition(ring, partition(ring, 26, **options), 32, max_moved=0.3, **options)
    assert grown.exchange <= 8


def test_moves_are_taken_back_from_the_start_with_the_least_traffic_too(data):
    roads = read_graph(next(data.glob("graphs/other/road-NY.*")))
    old = partition(roads, 8, objective="exchange").labels
    assert repartition(roads, old, 10, max_moved=0, objective="exchange", seed=1).exchange < 900


def test_swaps_mend_two_constraints_within_each_machine():
    # Each block is full of vertices, so no single move helps. Those of a machine weigh alike.
    weights, labels = np.array([3, 3, 1, 1] * 2), np.repeat(np.arange(4, dtype=np.int32), 2)
    loads, limits = np.column_stack([np.ones_like(weights), weights]), np.tile([2, 4], (4, 1))
    constraints = Constraints(loads, np.full_like(labels, -1), limits, 0 * limits)
    for key in range(8):
        after = swapped(constraints, labels, 2, key)
        assert np.bincount(after, weights).tolist() == [4] * 4
        assert (after // 2 == labels // 2).all()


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
    request = ShardedRequest(100, objective="volume", preset="fast")
    assert partition_shards(CLUSTER, sharded(graph), request).total_volume <= 360


def test_a_notice_names_the_imbalance_if_bin_packing_spoils_the_partition(caplog):
    # Each block needs as many heavy vertices from one end as light ones from the other.
    path, balance = nx.path_graph(200), ["vertices", np.arange(200)]
    partition(path, 10, 0.95, balance=balance)
    assert "bin packing" not in caplog.text
    assert partition(path, 10, 0, balance=balance).balanced
    assert "bin packing" in caplog.text and "a larger imbalance" in caplog.text


@pytest.mark.parametrize("preset", ["fast", "default"])
@pytest.mark.parametrize("case", SMALL_KNOWN)
def test_the_worst_seed_comes_near_the_known_answer(case, preset):
    run, known = SMALL_KNOWN[case]
    assert max(run(seed=seed, preset=preset) for seed in range(4)) <= 1.25 * known + 2


def fewest_moves_by_program(weights, old, limit, k):
    """A flag for each vertex and block."""
    n, stays = len(old), np.eye(k)[old].reshape(-1)
    one_block = sparse.kron(sparse.eye(n), np.ones(k)), 1, 1
    within = sparse.kron(weights[None, :], sparse.eye(k)), 1, limit
    found = optimize.milp(1 - stays, constraints=[one_block, within], integrality=1, bounds=(0, 1))
    return None if found.x is None else round(found.fun)


@pytest.mark.parametrize("seed", range(16))
def test_max_moved_is_kept_wherever_an_integer_program_can(seed, caplog):
    random, grid, k = np.random.default_rng(seed), nx.grid_2d_graph(10, 10), 4 + seed % 3
    weights = np.minimum(random.zipf(1.6, 100), 30)
    old = partition(Graph(grid, vertex_weights=weights), k, preset="fast").labels
    weights = weights * (1 + (old == 0))
    limit = int(1.03 * -(-weights.sum() // k))
    forced = sum(
        np.searchsorted(np.cumsum([0, *np.sort(own)[::-1]]), own.sum() - limit)
        for own in (weights[old == block] for block in range(k))
    )
    allowed = fewest_moves_by_program(weights, old, limit, k)
    share = (allowed - forced + 0.5) / 100
    result = repartition(Graph(grid, vertex_weights=weights), old, max_moved=share, seed=seed)
    assert result.balanced and result.moved == allowed and "more moved" not in caplog.text
