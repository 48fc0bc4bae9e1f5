"""Blocks that a solver can use: connected, with few neighbours, and none nearly empty."""

from contextlib import suppress
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpucoarsen import (
    BalanceError,
    Graph,
    InputError,
    Sampling,
    evaluate,
    partition,
    refine,
    repartition,
)
from gpucoarsen.dask.running import ShardedRequest, partition_shards
from tests.graphs import web
from tests.shards import CLUSTER, sharded

GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
NETWORK = nx.powerlaw_cluster_graph(900, 3, 0.5, seed=1)
EXCHANGE = {"objective": "exchange"}


def pieces_by_networkx(network, labels, k):
    blocks = ([v for v in network if labels[v] == block] for block in range(k))
    return [nx.number_connected_components(network.subgraph(own)) for own in blocks]


def cost(result, message_cost):
    traffic = result.traffic() + message_cost * (result.traffic() > 0)
    return max(traffic.sum(axis=0).max(), traffic.sum(axis=1).max())


@pytest.mark.parametrize("preset", ["fast", "default", "paper"])
def test_no_block_falls_below_half_its_share_unless_the_imbalance_is_loose(preset):
    # The lone clique would make a block of a fifth of its share, without any traffic.
    network = nx.disjoint_union(nx.cycle_graph(1990), nx.complete_graph(10))
    search = {"objective": "cut", "preset": preset}
    assert partition(network, 40, 0.1, **search).block_weights.min() >= 25
    assert partition(network, 3, 0.5, objective="cut").block_weights.min() == 10


@pytest.mark.parametrize("network", [GRID, NETWORK, nx.star_graph(899), nx.empty_graph(900)])
@pytest.mark.parametrize("k", [7, (3, 4)])
def test_an_underload_is_a_limit(network, k):
    result = partition(network, k, 0.2, "volume", underload=0.01)
    assert result.balanced and result.block_weights.min() >= 0.99 * (900 // result.k)


def test_each_constraint_and_target_has_its_own_floor():
    options = {"balance": ["vertices", "edges"], "targets": [1, 2, 3], "underload": [0, 0.05]}
    loads = partition(NETWORK, 3, **options).block_loads
    assert loads[:, 0].tolist() == [150, 300, 450]
    assert (loads[:, 1] >= 0.95 * (loads[:, 1].sum() * np.array([1, 2, 3]) // 6)).all()


def test_only_a_floor_that_was_asked_for_decides_whether_a_partition_is_balanced():
    labels = np.minimum(np.arange(900) // 46, 19)
    assert evaluate(GRID, labels).balanced and not evaluate(GRID, labels, underload=0.4).balanced
    assert evaluate(GRID, labels, underload=0.43).balanced  # 26 against 25.65


def test_a_floor_that_cannot_be_met_is_named():
    path = Graph(nx.path_graph(3), vertex_weights=[5, 5, 1])
    with pytest.raises(BalanceError, match="at least 3; the nearest was 1"):
        partition(path, 3, 0.5, underload=0)


def test_floors_hold_on_shards():
    request = ShardedRequest(12, objective="volume", preset="fast", underload=0.01)
    assert partition_shards(CLUSTER, sharded(Graph(NETWORK)), request).block_weights.min() == 75


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"underload": 3}, "3% is 0.03"),
        ({"underload": -0.1}, "underload must be"),
        ({"underload": [0.1, 0.1]}, "underload has 2 numbers"),
        ({"connected": "yes"}, "connected"),
        ({"message_cost": -1}, "message_cost"),
        ({"message_cost": 10**7}, "message_cost"),
        ({"message_cost": 1, "k": 5000}, "at most 4,096"),
    ],
)
def test_bad_values(options, cause):
    with pytest.raises(InputError, match=cause):
        partition(GRID, **{"k": 2} | options)


@pytest.mark.parametrize("network", [GRID, NETWORK])
@pytest.mark.parametrize(
    "options",
    [
        {"preset": "fast"},
        {"k": (3, 4)},
        {"objective": "cut", "underload": 0.05},
        {"balance": ["vertices", "edges"], "imbalance": 0.1},
        {"message_cost": 30, "underload": 0.1},
        {"fixed": {100: 0, 130: 0, 800: 0, 465: 1, 700: 1}},
    ],
)
def test_connected_blocks(network, options):
    result = partition(network, **{"k": 12, "connected": True} | options)
    assert result.balanced and pieces_by_networkx(network, result.labels, 12) == [1] * 12
    assert all(result.labels[v] == block for v, block in options.get("fixed", {}).items())


@given(st.integers(0, 10**6), st.integers(2, 5), st.sampled_from([0.06, 0.12, 0.3]))
def test_each_block_has_at_most_one_piece_in_each_component(seed, k, density):
    network = nx.gnp_random_graph(24, density, seed)
    with suppress(BalanceError):
        labels = partition(network, k, 0.2, preset="fast", seed=seed, connected=True).labels
        for component in nx.connected_components(network):
            assert max(pieces_by_networkx(network.subgraph(component), labels, k)) == 1


def test_small_components_and_lone_vertices_go_where_there_is_room():
    network = nx.disjoint_union_all([GRID, *[nx.path_graph(7)] * 30, nx.empty_graph(90)])
    result = partition(network, 8, 0, connected=True)
    assert result.block_weights.tolist() == [150] * 8
    assert max(pieces_by_networkx(GRID, result.labels, 8)) == 1


def test_a_machine_with_too_few_vertices_for_its_devices_takes_some_from_another():
    for seed in range(6):
        result = partition(nx.grid_2d_graph(3, 3), (2, 4), 0.9, "volume", seed=seed, connected=True)
        assert result.pieces().tolist() == [1] * 8


def test_an_error_says_why_blocks_cannot_be_connected():
    with pytest.raises(BalanceError, match=r"vertex 0 and .* only through it weigh 40, .* only 11"):
        partition(nx.star_graph(40), 4, connected=True)
    with pytest.raises(BalanceError, match="no free path joins"):
        partition(nx.path_graph(8), 2, 0.5, connected=True, fixed={0: 0, 3: 1, 7: 0})


def test_a_vertex_is_not_blamed_for_parts_that_could_be_blocks():
    with pytest.raises(BalanceError) as error:
        partition(nx.path_graph(90), 3, connected=True, fixed={0: 1, 5: 0})
    assert "only through it" not in str(error.value)


def test_refining_joins_pieces_and_never_harms_connected_blocks():
    stripes = np.arange(900) // 90 % 5
    assert evaluate(GRID, stripes).pieces().tolist() == [2] * 5
    joined = refine(GRID, stripes, connected=True, **EXCHANGE)
    assert joined.pieces().tolist() == [1] * 5
    again = refine(GRID, joined, connected=True, seed=1, **EXCHANGE)
    assert again.exchange <= joined.exchange and again.pieces().max() == 1


@pytest.mark.parametrize(("network", "share"), [*product([GRID, NETWORK], [0, 0.03])])
def test_repartitioning_keeps_connected_blocks_within_its_promise(network, share):
    shapes = {"connected": True, "message_cost": 10, "underload": 0.3}
    old = partition(network.subgraph(range(885)), 6, 0.01, **shapes)
    result = repartition(network, old, max_moved=share, imbalance=0.15, **shapes)
    assert result.pieces().max() == 1 and result.moved <= share * 885


@pytest.mark.parametrize("objective", ["mcv", "exchange", "volume"])
def test_a_message_cost_buys_fewer_neighbours_and_leaves_the_figures_in_rows(objective):
    graph = web(3000, 5000)
    plain = partition(graph, 48, objective=objective)
    result = partition(graph, 48, objective=objective, message_cost=100)
    assert result.block_messages.sum() < 0.8 * plain.block_messages.sum()
    assert result.block_volumes.tolist() == evaluate(graph, result).block_volumes.tolist()


def test_refining_compares_partitions_with_their_messages():
    graph = nx.grid_graph([14, 14, 14])
    plain = partition(graph, 48, **EXCHANGE)
    result = refine(graph, plain, message_cost=100, **EXCHANGE)
    assert result.exchange > plain.exchange and cost(result, 100) < 0.9 * cost(plain, 100)


@pytest.mark.parametrize("job", [{}, {"partial_sums": True}, {"sampling": Sampling(range(30))}])
@pytest.mark.parametrize("directed", [False, True])
def test_the_messages_are_the_entries_of_the_traffic_matrix(job, directed):
    result = partition(Graph(web(300, 500), directed=directed), (4, 6), preset="fast", **job)
    for level in (result, result.machines):
        assert level.block_messages.tolist() == (level.traffic() > 0).sum(axis=1).tolist()


def test_messages_on_shards_and_of_rows_without_a_size():
    result = partition_shards(CLUSTER, sharded(Graph(GRID)), ShardedRequest(9, preset="fast"))
    assert result.block_messages.tolist() == (result.traffic() > 0).sum(axis=1).tolist()
    silent = Graph(nx.path_graph(3), vertex_sizes=[1, 0, 1])
    assert evaluate(silent, [0, 1, 2]).block_messages.tolist() == [1, 0, 1]
