"""Several balance constraints at once, and the packing that is tried before a BalanceError."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpucoarsen import BalanceError, Graph, coarsen, evaluate, partition, read_graph, refine
from gpucoarsen.api.balancing import _representatives
from gpucoarsen.api.request import Request
from gpucoarsen.api.task import task_of
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from tests.graphs import randoms

NETWORK = complex_network(5000, 25_000)
DEGREES = np.diff(NETWORK.to_scipy().indptr)
MASK = np.arange(5000) % 11 == 0


def path(weights):
    ends = np.arange(len(weights))
    return Graph.from_edges(ends[:-1], ends[1:], vertex_weights=weights)


def check_limits(result, columns, percents=3, shares=None):
    k = len(result.block_volumes)
    loads = np.array([np.bincount(result.labels, column, k) for column in columns], int).T
    shares = np.ones(k, int) if shares is None else np.array(shares)
    even = -(-shares[:, None] * loads.sum(axis=0) // shares.sum())
    assert result.balanced and result.block_loads.tolist() == loads.tolist()
    assert (loads <= even * (100 + np.array(percents)) // 100).all()
    assert result.block_weights.tolist() == loads[:, 0].tolist()


@pytest.mark.parametrize("objective", ["mcv", "exchange", "volume", "cut"])
def test_every_objective_with_targets_and_fixed_vertices(objective):
    fixed, shares = np.where(np.arange(5000) % 50 == 0, np.arange(5000) % 3, -1), [1, 1, 2, 4]
    options = {"balance": ["vertices", "edges", MASK], "targets": shares, "fixed": fixed}
    options |= {"objective": objective, "preset": "fast", "imbalance": [0.03, 0.01, 0.0]}
    for result in partition(NETWORK, 4, **options), refine(NETWORK, fixed * 0, k=4, **options):
        check_limits(result, [np.ones(5000), DEGREES, MASK], [3, 1, 0], shares)
        assert (result.labels == fixed)[fixed >= 0].all()


@pytest.mark.parametrize("preset", ["fast", "default", "strong"])
def test_sixteen_classes_that_follow_the_communities(preset):
    classes = partition(NETWORK, 16, preset="fast").labels
    columns = [np.ones(5000), *(classes == number for number in range(16))]
    result = partition(NETWORK, 5, preset=preset, balance=["vertices", *columns[1:]])
    check_limits(result, columns)
    assert result.mcv < 0.8 * evaluate(NETWORK, np.arange(5000) % 5).mcv


def test_a_second_constraint_costs_little_exchange():
    one, two = (
        partition(NETWORK, 8, objective="exchange", balance=balance).exchange
        for balance in ("vertices", ["vertices", "edges"])
    )
    assert two < 1.1 * one


def test_constraints_that_are_empty_rare_or_real():
    rare, real = np.arange(5000) < 3, np.arange(5000) % 4 / 4
    result = partition(NETWORK, 8, preset="fast", balance=["vertices", 0 * real, rare, real])
    assert result.block_loads.sum(axis=0).tolist() == [5000, 0, 3, 1875]
    assert (result.block_loads.max(axis=0) <= [643, 0, 1, 241.41]).all()
    assert result.block_weights.dtype == np.int64


def test_vertex_weights_with_a_column_per_constraint():
    weights = np.column_stack([np.ones(5000, int), MASK])
    graph = Graph(NETWORK, vertex_weights=weights)
    assert graph.vertex_weights.tolist() == weights.tolist()
    check_limits(partition(graph, 6, preset="fast"), weights.T)
    for imbalance, percents in (([0, 0.2], [0, 0, 20]), ([0, 0.1, 0.2], [0, 10, 20])):
        result = partition(graph, 6, imbalance, preset="fast", balance=["vertices", "edges"])
        check_limits(result, [*weights.T, DEGREES], percents)


def test_a_hierarchy_keeps_and_caps_every_column(tmp_path):
    weights = np.column_stack([np.ones(5000, int), DEGREES, MASK])
    hierarchy = coarsen(Graph(NETWORK, vertex_weights=weights), size=200, preset="fast")
    coarsest = hierarchy.levels[-1].vertex_weights
    assert len(coarsest) <= 200 and coarsest.tolist() == hierarchy.restrict(weights).tolist()
    assert (coarsest.max(axis=0) <= weights.sum(axis=0) / 25).all()
    hierarchy.save(tmp_path)
    saved = read_graph(tmp_path / f"level{len(hierarchy.maps)}.graph", constraint="all")
    assert saved.vertex_weights.tolist() == coarsest.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"balance": ["vertices", [0, 9, 0, 1]]}, r"balance\[1\]: vertex 1 weighs 9, but no block"),
        (
            {"balance": ["vertices", "edges"], "fixed": [-1, 0, 0, -1]},
            "balance edges: the vertices fixed to block 0 weigh 4",
        ),
        ({"balance": ["vertices", [2, 2, 2, 0]]}, r"balance\[1\]: found no way.*at most 3 while"),
    ],
)
def test_an_error_names_the_constraint_and_the_cause(options, message):
    with pytest.raises(BalanceError, match=message):
        partition(path([1] * 4), 2, preset="fast", **options)


@settings(max_examples=2 * settings().max_examples)
@given(st.lists(st.tuples(*[st.integers(0, 4)] * 2), min_size=3, max_size=7), st.integers(2, 3))
def test_an_error_means_that_no_partition_meets_all_limits(rows, k):
    loads = np.array(rows)
    limits = 120 * -(-loads.sum(axis=0) // k) // 100
    choices = (
        np.array(c) for c in itertools.product(range(k), repeat=len(rows)) if len(set(c)) == k
    )
    if any((np.eye(k)[c].T @ loads <= limits).all() for c in choices):
        check_limits(partition(path(loads), k, 0.2, preset="fast"), loads.T, 20)
    else:
        with pytest.raises(BalanceError, match="cannot balance vertex_weights"):
            partition(path(loads), k, 0.2, preset="fast")


@pytest.mark.parametrize("preset", ["fast", "default", "paper"])
def test_a_packing_with_no_room_to_spare(preset):
    weights = [5] * 12 + [4] * 18 + [3] * 12
    assert partition(path(weights), 12, preset=preset).block_weights.tolist() == [14] * 12


@given(randoms, st.integers(4, 30), st.integers(1, 2))
def test_planted_packings_are_found(random, k, constraints):
    def pieces():
        return np.diff([0, *sorted(random.sample(range(1, 20), 3 + 2 * constraints)), 20])

    blocks = [np.column_stack([pieces() for _ in range(constraints)]) for _ in range(k)]
    loads = np.concatenate(blocks).tolist()
    random.shuffle(loads)
    assert (partition(path(loads), k, 0, preset="fast").block_loads == 20).all()


def test_a_block_that_lacks_a_node_type_gets_one_of_low_degree():
    edges = [(buyer, shop) for buyer in range(8) for shop in (20, 21)] + [(0, 22), (0, 23)]
    graph = data_of(Graph.from_edges(edges, num_vertices=24)).with_types({"buyer": 20, "shop": 4})
    problem = task_of(graph, Request(2)).problem
    labels = np.array([0] * 8 + [1] * 12 + [0] * 4, np.int32)
    assert _representatives(graph, problem, labels)[20:].tolist() == [-1, -1, 0, 1]
