"""Directed graphs and partial sums, through the public functions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gpucoarsen import Graph, InputError, coarsen, evaluate, partition, refine
from tests.graphs import check_result, public, randoms, small_digraphs, small_graphs, web

WEB = web(3000, 15_000)
JOBS = pytest.mark.parametrize(
    ("directed", "partial_sums"), [(True, False), (False, True), (True, True)]
)


def product_by_shards(shards, x):
    """Each vertex's weighted sum of x over its arcs' tails, and the rows sent from a to b."""
    messages, moved = {}, np.zeros((len(shards),) * 2, int)
    for block, shard in enumerate(shards):
        own = x[shard.vertices]
        for other, numbers in shard.sends.items():
            messages["rows", block, other] = own[numbers]
        for other, (terms, sums) in shard.sum_edges.items():
            messages["sums", block, other] = np.bincount(
                sums, own[terms] * shard.sum_weights[other]
            )
    for (_, block, other), message in messages.items():
        moved[block, other] += len(message)
    product = np.zeros(len(x))
    for block, shard in enumerate(shards):
        halo = [messages.pop(("rows", owner, block)) for owner in shard.halo]
        known, (sources, targets) = np.concatenate([x[shard.vertices], *halo]), shard.edge_index
        np.add.at(product, shard.vertices[targets], known[sources] * shard.edge_weights)
        for sender, targets in shard.sum_targets.items():
            assert shard.vertices[targets].tolist() == shards[sender].sum_heads[block].tolist()
            product[shard.vertices[targets]] += messages.pop(("sums", sender, block))
    assert not messages
    return product, moved


@pytest.mark.parametrize("partial_sums", [False, True])
@pytest.mark.parametrize("graphs", [small_graphs, small_digraphs], ids=["undirected", "directed"])
@given(data=st.data(), random=randoms)
def test_the_plans_carry_out_a_product_and_move_the_rows_reported(
    graphs, partial_sums, data, random
):
    graph = public(data.draw(graphs))
    n = graph.num_vertices
    k = random.randint(1, min(n, 5))
    labels = [random.randrange(k) for _ in range(n)]
    result = evaluate(graph, labels, k=k, partial_sums=partial_sums)
    shards, x = [result.shard(block) for block in range(k)], 1 + np.sqrt(np.arange(n))
    product, moved = product_by_shards(shards, x)
    assert product == pytest.approx(graph.to_scipy().T @ x, rel=1e-12)
    assert moved.sum(axis=1).tolist() == result.block_volumes.tolist()
    assert moved.sum(axis=0).tolist() == result.block_halos.tolist()
    assert moved.tolist() == result.traffic().tolist()
    for block, shard in enumerate(shards):
        assert result.halo(block).tolist() == sorted(v for h in shard.halo.values() for v in h)


@given(
    small_graphs | small_digraphs,
    st.sampled_from([1, 2, 3, 40]),
    st.sampled_from(["mcv", "exchange", "volume"]),
    st.booleans(),
)
def test_every_result_is_balanced_and_exact(graph, k, objective, partial_sums):
    n = len(graph.vertices)
    graph, k = type(graph)(graph.adjacency, [1] * n, graph.directed), min(k, n)
    result = partition(public(graph), k, objective=objective, partial_sums=partial_sums)
    check_result(graph, result, k, partial_sums=partial_sums)


@JOBS
def test_a_partition_for_the_job_beats_one_for_halos_and_refine_closes_in(directed, partial_sums):
    graph = Graph(WEB, directed=directed)
    options = {"objective": "exchange", "partial_sums": partial_sums}
    labels = partition(Graph(WEB, directed=False), 8, objective="exchange").labels
    unaware = evaluate(graph, labels, partial_sums=partial_sums).exchange
    assert partition(graph, 8, **options).exchange < 0.95 * unaware
    assert refine(graph, labels, **options).exchange < 0.95 * unaware


@JOBS
def test_constraints_targets_and_fixed_vertices(directed, partial_sums):
    graph, marked = Graph(WEB, directed=directed), np.arange(3000) % 9 == 0
    rules = {"balance": ["vertices", "edges", marked], "targets": [1, 1, 2]}
    result = partition(graph, 3, fixed={0: 2, 5: 0}, partial_sums=partial_sums, **rules)
    assert result.labels[[0, 5]].tolist() == [2, 0]
    arcs_in = np.bincount(graph.to_scipy().indices, minlength=3000)
    loads = np.eye(3)[result.labels].T @ np.column_stack([np.ones(3000), arcs_in, marked])
    for block, shard in enumerate(map(result.shard, range(3 * partial_sums))):
        loads[block, 1] = len(shard.edge_weights) + sum(map(len, shard.sum_weights.values()))
    assert result.block_loads.tolist() == loads.tolist()
    assert (loads <= 1.03 * np.ceil(np.outer([0.25, 0.25, 0.5], loads.sum(axis=0)))).all()


def test_a_row_travels_only_along_its_arcs_and_counts_for_its_size():
    graph = Graph.from_edges([(0, 1), (0, 2), (3, 2)], vertex_sizes=[5, 1, 1, 7], directed=True)
    result = evaluate(graph, [0, 1, 2, 1])
    assert (result.block_volumes.tolist(), result.block_halos.tolist()) == ([10, 7, 0], [0, 5, 12])
    assert [result.halo(block).tolist() for block in range(3)] == [[], [0], [0, 3]]


def test_a_hub_gets_one_sum_from_each_block():
    star = sparse.coo_array((np.ones(999), (np.arange(1, 1000), np.zeros(999, int))), (1000, 1000))
    assert partition(Graph(star, directed=True), 4, partial_sums=True).total_volume == 3


@pytest.mark.parametrize(
    ("directed", "options", "cause"),
    [
        (True, {"objective": "cut"}, "cut cannot be combined with directed.*leave out"),
        (True, {"preset": "paper"}, "paper cannot be combined with directed graphs"),
        (
            False,
            {"partial_sums": True, "objective": "cut"},
            "cut cannot be combined with partial sums",
        ),
        (
            False,
            {"partial_sums": True, "preset": "paper"},
            "paper cannot be combined with partial sums",
        ),
        (False, {"partial_sums": "no"}, "partial_sums must be"),
    ],
)
def test_options_that_do_not_go_together_are_refused(directed, options, cause):
    graph = Graph.from_edges([(0, 1), (1, 2)], directed=directed)
    with pytest.raises(InputError, match=cause):
        partition(graph, 2, **options)
    with pytest.raises(InputError, match=cause):
        refine(graph, [0, 0, 1], **options)


def test_sums_of_rows_of_several_sizes_and_directed_coarsening_are_refused():
    with pytest.raises(InputError, match="vertex sizes"):
        evaluate(Graph.from_edges([(0, 1)], vertex_sizes=[1, 2]), [0, 1], partial_sums=True)
    with pytest.raises(InputError, match="needs an undirected graph"):
        coarsen(WEB)
