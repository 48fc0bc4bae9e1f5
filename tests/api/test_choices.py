"""Each option decides what it says it does, also where another choice would come close."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from gpucoarsen import Graph, coarsen, evaluate, partition, rate_edges, refine
from gpucoarsen.api import hardware, running
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.vertex_data.balance import Wish

NETWORK = complex_network(1500, 7000)


def test_several_runs_are_compared_by_the_objective():
    options = {"objective": "exchange", "preset": "fast"}
    runs = [partition(NETWORK, 12, seed=seed, **options) for seed in range(12)]
    first = next(
        seed
        for seed, (one, other) in enumerate(pairwise(runs))
        if (one.mcv - other.mcv) * (one.exchange - other.exchange) < 0
    )
    best = partition(NETWORK, 12, seed=first, runs=2, **options)
    assert best.exchange == min(run.exchange for run in runs[first : first + 2])


def test_refine_gives_up_mcv_for_a_lower_exchange():
    given = partition(NETWORK, 12, preset="strong")
    refined = refine(NETWORK, given, objective="exchange")
    assert refined.exchange < given.exchange and refined.mcv > given.mcv


@pytest.mark.parametrize(("imbalance", "most"), [(0.03, 103), (0.29, 129), (0.15, 115), (0, 100)])
def test_the_imbalance_is_the_decimal_number_that_was_typed(imbalance, most):
    path = Graph(nx.path_graph(200))
    verdicts = [evaluate(path, np.arange(200) < n, imbalance=imbalance) for n in (most, most + 1)]
    assert [result.balanced for result in verdicts] == [True, False]


def test_each_preset_refines_in_its_own_way():
    given = np.arange(1500) % 4
    results = [refine(NETWORK, given, preset=preset) for preset in ("fast", "default", "strong")]
    assert len({result.labels.tobytes() for result in results}) == 3


def test_the_trees_and_the_seed_reach_the_rating():
    options = [{}, {"trees": 3}, {"seed": 1}]
    assert len({coarsen(NETWORK, **given).clusters().tobytes() for given in options}) == 3
    assert len({rate_edges(NETWORK, **given).data.tobytes() for given in options}) == 3


@pytest.mark.parametrize(("ratio", "size"), [(0.29, 29), (0.296, 30), (0.001, 1)])
def test_a_ratio_gives_the_nearest_size(ratio, size):
    assert coarsen(nx.path_graph(100), ratio=ratio).levels[-1].num_vertices == size


def test_the_permutation_keeps_the_order_within_a_block():
    result = evaluate(NETWORK, np.arange(1500) % 2)
    assert result.permutation.tolist() == [*range(0, 1500, 2), *range(1, 1500, 2)]


def test_the_cut_is_in_the_units_of_the_input():
    path = Graph.from_edges([(0, 1), (1, 2)], weights=[0.25, 1.5])
    assert evaluate(path, [0, 1, 1]).edge_cut == 0.25


def test_the_threads_that_were_asked_for_are_used(monkeypatch):
    asked, make = [], hardware.cpu_backend
    monkeypatch.setattr(hardware, "cpu_backend", lambda count: asked.append(count) or make(count))
    evaluate(NETWORK, np.arange(1500) % 2, backend="cpu", threads=3)
    assert asked == [3]


def test_only_the_wish_that_was_missed_gets_more_room(monkeypatch):
    limits, run = [], running._run

    def spy(problem, *rest):
        limits.append(problem.limits[0].tolist())
        return run(problem, *rest)

    monkeypatch.setattr(running, "_run", spy)
    uneven = 10 * (np.arange(100) < 3)  # one of two blocks must take 20 of these 30
    partition(nx.path_graph(100), 2, balance=["vertices", Wish(uneven), Wish(np.full(100, 2))])
    assert limits[0] == [51, 15, 103] and limits[-1] == [51, 22, 103]
