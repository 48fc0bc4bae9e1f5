"""Sampled mini-batches, through the public functions."""

import pickle
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gpucoarsen import Graph, InputError, Sampling, evaluate, partition, refine
from gpucoarsen.graph.graph import data_of, graph_of
from gpucoarsen.graph.vertex_data.training_set import training_set
from gpucoarsen.traffic.sampling import model, rehearsal
from tests.graphs import web

WEB = web(3000, 15_000)
MASK = np.arange(3000) % 10 == 0
JOB = Sampling(MASK, (5, 3), 16)
PATH = Graph(nx.path_graph(6))


def counted(graph, labels, job, epochs):
    """[a, b]: the rows per epoch that b fetches from a, by a sampler of this test's own."""
    tails, random = graph.to_scipy().T.tolil().rows, Random(0)
    rows = np.zeros((labels.max() + 1,) * 2)
    for block in [*range(len(rows))] * epochs:
        seeds = np.flatnonzero(job.train & (labels == block)).tolist()
        random.shuffle(seeds)
        for first in range(0, len(seeds), job.batch_size):
            met = new = set(seeds[first : first + job.batch_size])
            for f in job.fanouts:
                new = {u for v in new for u in random.sample(tails[v], min(f, len(tails[v])))} - met
                met = met | new
            rows[:, block] += np.bincount(labels[list(met)], minlength=len(rows))
    np.fill_diagonal(rows, 0)
    return rows / epochs


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("fanouts", [(8, 2), (2, 8), (3, 3, 3)])
def test_the_figures_are_what_another_sampler_counts(monkeypatch, directed, fanouts):
    graph, job = Graph(WEB, directed=directed), Sampling(MASK, fanouts, 16)
    result = partition(graph, (2, 2), objective="exchange", preset="fast", sampling=job)
    assert result.estimated and "estimated" in repr(result)
    assert result.traffic().sum(axis=0) == pytest.approx(result.block_halos, abs=0.5)
    again = evaluate(graph, result.labels, sampling=job)
    assert again.block_halos.tolist() == result.block_halos.tolist()

    # A block here fetches so few rows that the usual estimate is off by several percent by chance.
    rows = counted(graph, result.labels, job, epochs=200)
    assert result.block_volumes == pytest.approx(rows.sum(axis=1), rel=0.15)
    monkeypatch.setattr(model, "_MEASURED_EXAMPLES", 10**6)
    monkeypatch.setattr(model, "_MOST_EPOCHS", 1000)
    precise = evaluate(graph, result, sampling=job)
    assert precise.block_volumes == pytest.approx(rows.sum(axis=1), rel=0.04)
    assert precise.block_halos == pytest.approx(rows.sum(axis=0), rel=0.04)
    between = [rows[:2, 2:].sum(), rows[2:, :2].sum()]
    assert precise.machines.block_volumes == pytest.approx(between, rel=0.04)


def test_all_neighbours_of_all_vertices_in_one_batch_are_the_halo():
    labels = np.arange(3000) % 5
    found = evaluate(WEB, labels, sampling=Sampling(np.ones(3000, bool), [-1], 10**9))
    assert found.block_volumes.tolist() == evaluate(WEB, labels).block_volumes.tolist()
    assert found.block_halos.tolist() == evaluate(WEB, labels).block_halos.tolist()


def test_a_row_is_fetched_once_for_each_batch():
    star, labels = Graph(nx.star_graph(10)), [0] + [1] * 10
    jobs = (Sampling(range(1, 11), [1], size) for size in (1, 3, 10))
    assert [evaluate(star, labels, sampling=job).exchange for job in jobs] == [10, 4, 1]


def test_it_beats_a_partition_for_halos_and_spreads_the_training_vertices():
    labels = partition(WEB, 8, objective="exchange", balance=["vertices", MASK]).labels
    unaware = evaluate(WEB, labels, sampling=JOB).exchange
    result = partition(WEB, 8, objective="exchange", sampling=JOB)
    assert result.exchange < 0.8 * unaware
    assert refine(WEB, labels, objective="exchange", sampling=JOB).exchange < 0.8 * unaware
    assert result.constraints == ("vertices", "training vertices")
    assert np.bincount(result.labels[MASK]).tolist() == [38] * 4 + [37] * 4
    assert pickle.loads(pickle.dumps(result)).estimated


@pytest.mark.parametrize("most", [4000, 300], ids=["some nets", "some training vertices"])
def test_the_rehearsal_keeps_to_its_bound(monkeypatch, most):
    pins, rehearsed = [], rehearsal._nets_of

    def counting(*arguments):
        owned, rows = rehearsed(*arguments)
        pins.append(len(rows.entries))
        return owned, rows

    monkeypatch.setattr(rehearsal, "MOST_PINS", most)
    monkeypatch.setattr(rehearsal, "_nets_of", counting)
    graph, job = Graph(WEB, directed=False), Sampling(MASK, (15, 10), 16)
    result = partition(graph, 4, preset="fast", sampling=job)
    assert 0.6 * most < pins[0] < 1.4 * most
    assert result.total_volume == pytest.approx(
        counted(graph, result.labels, job, 4).sum(), rel=0.05
    )


NAMED = Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d")])
TYPED = graph_of(data_of(PATH).with_types({"user": 4, "item": 2}))


@pytest.mark.parametrize(
    ("graph", "train", "vertices", "edges"),
    [
        (PATH, [False, True, False, False, True, False], [1, 4], []),
        (PATH, np.array([0, 1, 0, 0, 1, 0], np.uint8), [1, 4], []),
        (PATH, {4, 1}, [1, 4], []),
        (PATH, [1, 0], [0, 1], []),
        (PATH, np.array([[0, 2, 0], [1, 1, 1]]), [], [(0, 1), (2, 1), (0, 1)]),
        (PATH, [(0, 1), (2, 3)], [], [(0, 1), (2, 3)]),
        (NAMED, ["d", "a"], [0, 3], []),
        (NAMED, [3, 0], [0, 3], []),
        (NAMED, {"c": True, "a": False}, [2], []),
        (NAMED, pd.Series({"d": True, "a": False}), [3], []),
        (NAMED, pd.Series(["d", "b"]), [1, 3], []),
        (NAMED, [("a", "b"), ("d", "c"), ("b", "c")], [], [(0, 1), (3, 2), (1, 2)]),
        (Graph.from_edges([(10, 20), (20, 30)]), [30], [2], []),
        (Graph(nx.grid_2d_graph(2, 2)), [(0, 1), (1, 1)], [1, 3], []),
        (TYPED, {"item": [1], "user": [True, False, False, False]}, [0, 5], []),
        (TYPED, {("user", "buys", "item"): [[0, 3, 2], [1, 1, 0]]}, [], [(0, 5), (3, 5), (2, 4)]),
    ],
)
def test_the_forms_of_a_training_set(graph, train, vertices, edges):
    groups = training_set(data_of(graph), train).groups
    assert [v for group in groups if group.sources is None for v in group.owners] == vertices
    assert [e for g in groups if g.sources is not None for e in zip(g.sources, g.owners)] == edges


def test_numbers_that_may_be_ids_or_positions_get_a_notice(caplog):
    (group,) = training_set(data_of(Graph.from_edges([(1, 2), (2, 3)])), [1]).groups
    assert group.owners.tolist() == [0]
    assert "taken as the graph's ids" in caplog.text


def test_training_edges_are_spread_evenly():
    edges = np.array(WEB.to_scipy().nonzero())[:, :2000]
    result = partition(WEB, 4, preset="fast", sampling=Sampling(edges))
    assert result.constraints[-1] == "training edges"
    assert np.bincount(result.labels[edges[1]]).tolist() == [500] * 4


@pytest.mark.parametrize(
    ("k", "targets", "counts"),
    [
        ((2, 4), None, [38, 38, 37, 37] * 2),
        ((7, 2), None, [22, 21] * 6 + [21, 21]),
        (3, [1, 2, 4], [43, 86, 171]),
    ],
)
def test_the_shares_are_exact_for_machines_first_and_follow_the_targets(k, targets, counts):
    result = partition(WEB, k, preset="fast", targets=targets, sampling=JOB)
    assert np.bincount(result.labels[MASK]).tolist() == counts


def test_each_node_type_has_exact_shares_of_its_own():
    graph = graph_of(data_of(Graph(WEB)).with_types({"user": 2000, "item": 1000}))
    train = {"user": np.arange(203), "item": np.arange(102)}
    labels = partition(graph, 4, preset="fast", sampling=Sampling(train, (3,), 8)).labels
    assert np.bincount(labels["user"][:203]).tolist() == [51, 51, 51, 50]
    assert np.bincount(labels["item"][:102]).tolist() == [26, 26, 25, 25]


def test_a_batch_of_edges_meets_both_ends_and_its_negative_samples():
    star, labels = Graph(nx.star_graph(99)), [0] + [1] * 99
    to_leaves = [(0, leaf) for leaf in range(1, 100)]
    jobs = (Sampling(to_leaves, [0], size) for size in (1, 10, 99))
    assert [evaluate(star, labels, sampling=job).exchange for job in jobs] == [99, 10, 1]
    # The hub's block fetches each edge's source, and nearly all of its negative samples.
    job = Sampling([edge[::-1] for edge in to_leaves], [0], 1, negatives=2)
    assert evaluate(star, labels, sampling=job).exchange == pytest.approx(99 * 2.95, rel=0.01)


def test_hot_rows_are_the_foreign_rows_that_most_batches_meet():
    # Block 1 trains on 3 to 8. All of those see 2, three of them see 0, and only 9 sees 1.
    edges = [(2, v) for v in range(3, 9)] + [(0, 3), (0, 4), (0, 5), (1, 9), (3, 4)]
    labels, job = [0] * 3 + [1] * 7, Sampling(range(3, 9), [-1], 1)
    result = evaluate(Graph.from_edges(edges), labels, sampling=job)
    assert [result.hot_rows(1, count).tolist() for count in (0, 1, 5)] == [[], [2], [2, 0]]
    assert result.hot_rows(0, 5).tolist() == []
    with pytest.raises(InputError, match="sampling"):
        evaluate(Graph.from_edges(edges), labels).hot_rows(1, 5)


def test_a_machines_hot_rows_lie_on_other_machines():
    result = partition(WEB, (2, 2), preset="fast", sampling=JOB)
    assert set(result.labels[result.machines.hot_rows(0, 100)]) == {2, 3}
    assert set(result.labels[result.hot_rows(0, 300)]) == {1, 2, 3}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"negatives": 1}, "negatives are for link prediction"),
        ({"negatives": -1}, "negatives must be at least 0"),
        ({"fanouts": {"cites": (5, 5)}}, "this graph has no edge types"),
        ({"fanouts": {"cites": (5, 5), "writes": (5,)}}, "as many hops for each edge type"),
    ],
)
def test_bad_keywords_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        partition(PATH, 2, sampling=Sampling([1], **options))


@pytest.mark.parametrize(
    ("graph", "job", "options", "cause"),
    [
        (PATH, ([True] * 5,), {}, "mask of length 5"),
        (PATH, ([False] * 6,), {}, "no training vertices"),
        (PATH, ([],), {}, "no training vertices"),
        (PATH, ([6],), {}, "the vertex 6"),
        (PATH, (np.ones((6, 3), bool),), {}, "one mask"),
        (PATH, ([1], (5, -2)), {}, "fanout must be at least -1"),
        (PATH, ([1], 5), {}, "a number per hop"),
        (PATH, ([1], [5], 0), {}, "batch_size must be at least 1"),
        (PATH, ([1],), {"objective": "cut"}, "cut cannot be combined with sampling"),
        (PATH, ([1],), {"preset": "paper"}, "paper cannot be combined with sampling"),
        (PATH, ([1],), {"partial_sums": True}, "partial sums"),
        (Graph(PATH, vertex_sizes=[2] * 6), ([1],), {}, "vertex sizes"),
        (Graph(nx.path_graph(2)), ([0, 1],), {}, "a mask or a list"),
        (NAMED, (["z"],), {}, "the vertex 'z'"),
        (TYPED, ({"shop": [0]},), {}, "node type 'shop'"),
        (TYPED, ({"item": [2]},), {}, "outside the range 0 to 1"),
    ],
)
def test_bad_jobs_are_refused(graph, job, options, cause):
    with pytest.raises(InputError, match=cause):
        partition(graph, 2, sampling=Sampling(*job), **options)


def test_partition_and_evaluate_agree_on_balance_and_both_tell_of_uneven_training(caplog):
    path, job = Graph(nx.path_graph(12)), Sampling([0, 1, 2, 3])
    result = partition(path, 2, fixed=dict.fromkeys(range(4), 0), sampling=job)
    assert "cannot balance training vertices: the nearest found has 4" in caplog.text
    caplog.clear()
    assert result.balanced and evaluate(path, result, sampling=job).balanced
    assert "training vertices are uneven: a block has 4, against a limit of 2" in caplog.text
