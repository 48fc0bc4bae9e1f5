"""Each option decides what it says it does, also where another choice would come close."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from gpucoarsen import Graph, evaluate, partition, refine
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.multilevel.cycles import Multilevel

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


def test_with_several_constraints_the_penalty_begins_below_the_limits(monkeypatch):
    seen, run = [], Multilevel.partition

    def spy(search, key):
        seen.append(search._finest.hypergraph.rules.limits[0].tolist())
        return run(search, key)

    monkeypatch.setattr(Multilevel, "partition", spy)
    for balance in ("vertices", ["vertices", np.full(200, 2)]):
        partition(nx.path_graph(200), 2, 0.25, preset="fast", balance=balance)
    assert seen == [[125], [123, 246]]  # a tenth of the slack, rounded down
