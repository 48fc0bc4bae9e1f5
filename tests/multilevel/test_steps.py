"""The search takes each of its steps. A missing one may cost too little for other tests to see."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from gpucoarsen import Graph, evaluate, partition
from gpucoarsen.arrays import Totals
from gpucoarsen.graph.generator import complex_network
from gpucoarsen.graph.graph import data_of
from gpucoarsen.multilevel import strategies
from gpucoarsen.multilevel.coarsening.levels import weight_limit
from gpucoarsen.multilevel.cycles import Cycles
from gpucoarsen.multilevel.hierarchy import NetHierarchy
from gpucoarsen.multilevel.initial_partitioning.attempts import InitialPartitioner
from gpucoarsen.multilevel.presets import FAST, Coarsening
from gpucoarsen.multilevel.problem import Problem, rank
from gpucoarsen.multilevel.refinement.annealing import Annealer
from gpucoarsen.multilevel.search import Search
from gpucoarsen.objectives import OBJECTIVES
from gpucoarsen.traffic.halo import Halo

NETWORK = complex_network(1500, 7000)


@pytest.fixture
def record(monkeypatch):
    """Gives a list that gains (arguments, result) at each call of a function."""

    def recording(owner, name):
        calls, function = [], getattr(owner, name)

        def spy(*given, **named):
            result = function(*given, **named)
            calls.append((given, result))
            return result

        monkeypatch.setattr(owner, name, spy)
        return calls

    return recording


def test_with_several_constraints_the_penalty_begins_below_the_limits(record):
    searches = record(Search, "partition")
    for balance in ("vertices", ["vertices", np.full(200, 2)]):
        partition(nx.path_graph(200), 2, 0.25, preset="fast", balance=balance)
    limits = [
        search.cycles.finest.net_level.constraints.limits[0].tolist() for (search, _), _ in searches
    ]
    assert limits == [[125], [123, 246]]  # a tenth of the slack, rounded down


def test_a_machine_leaves_some_slack_to_its_devices(record):
    searches = record(Search, "partition")
    partition(nx.path_graph(400), (2, 2), 0.1, preset="fast")
    limits = [search.cycles._problem.limits.ravel().tolist() for (search, _), _ in searches]
    assert limits == [[212] * 2, [110] * 4]


def test_a_v_cycle_that_does_harm_is_undone(monkeypatch, record):
    def spoilt(cycles, finest, labels, *_):
        worse = first[0][1][0].rank._replace(objective=10**6)
        return first[0][1][0]._replace(rank=worse, labels=np.arange(1500, dtype=np.int32) % 4)

    first = record(Search, "_from_scratch")
    monkeypatch.setattr(Cycles, "v_cycle", spoilt)
    assert partition(NETWORK, 4).labels.tolist() == first[0][1][0].labels.tolist()


def test_a_v_cycle_has_nets_that_are_exact_for_its_start(monkeypatch):
    v_cycle, seen = Cycles.v_cycle, []

    def spy(cycles, finest, labels, *rest):
        seen.append(
            (
                labels,
                finest.backend.refiner(finest.net_level.nets, finest.net_level.constraints, labels)
                .totals()
                .volumes,
            )
        )
        return v_cycle(cycles, finest, labels, *rest)

    monkeypatch.setattr(Cycles, "v_cycle", spy)
    partition(NETWORK, 4, partial_sums=True, backend="cpu")
    ((labels, volumes),) = seen
    assert volumes.sum() == evaluate(NETWORK, labels, partial_sums=True).total_volume


def test_a_start_whose_volume_is_low_only_by_overload_is_not_refined(monkeypatch, record):
    def overloaded(race):
        n = len(race.level.graph.vertex_weights)
        yield from filter(race.promises, [(np.arange(n) >= n - 40).astype(np.int32)])

    monkeypatch.setattr(strategies, "STRATEGIES", [strategies.Strategy(overloaded, False, 1.0)])
    refined = record(strategies, "gathered")
    partition(complex_network(2000, 10_000), 2, preset="fast")
    assert not refined


def test_strong_combines_its_two_runs(record):
    runs, calls = record(Search, "_from_scratch"), record(Cycles, "v_cycle")
    partition(NETWORK, 4, preset="strong")
    better, worse = sorted((run for _, (run, _) in runs), key=lambda run: run.rank)
    (_, _, labels, other, *_), _ = calls[0]
    assert labels is better.labels and other is worse.labels


def test_of_equal_maxima_the_lower_total_volume_wins():
    loads = np.ones((3, 1), np.int64)
    problem = Problem(None, loads, loads, 0 * loads, Halo(), OBJECTIVES["mcv"])
    even = Totals(**dict.fromkeys(Totals._fields, np.full(3, 5)))._replace(loads=loads)
    assert rank(problem, even._replace(volumes=np.array([5, 5, 4]))) < rank(problem, even)


def test_the_temperature_falls_to_zero_while_the_penalty_rises(record):
    sweeps = record(Annealer, "_sweep")
    partition(NETWORK, 2, preset="fast")
    annealed = [sweep for _, sweep in sweeps if sweep.exponent == 16]  # those of the input level
    assert len(annealed) >= FAST.finest.sweeps and annealed[-1].temperature == 0
    for earlier, later in pairwise(annealed):
        assert earlier.temperature > later.temperature
        assert earlier.penalty_weight < later.penalty_weight


def test_every_level_between_the_coarsest_and_the_input_is_refined(monkeypatch, record):
    refined, uncoarsen, passed = record(Annealer, "refined"), NetHierarchy.uncoarsen, []

    def spy(hierarchy, labels):
        between, first = [level for _, level in hierarchy._levels[-2:0:-1]], len(refined)
        labels = uncoarsen(hierarchy, labels)
        assert [id(given[2]) for given, _ in refined[first:]] == list(map(id, between))
        passed.extend(between)
        return labels

    monkeypatch.setattr(NetHierarchy, "uncoarsen", spy)
    partition(NETWORK, 2, threads=1)
    assert passed


def test_the_best_attempt_wins(monkeypatch, record):
    attempt, made = InitialPartitioner._attempt, []

    def rigged(partitioner, number):
        made.append(
            attempt(partitioner, number)._replace(score=[-1, -3, -2][number % 3] + number / 100)
        )
        return made[-1]

    monkeypatch.setattr(InitialPartitioner, "_attempt", rigged)
    chosen = record(InitialPartitioner, "best")
    partition(nx.grid_2d_graph(8, 8), 2, threads=1)
    assert len(made) >= 3 and chosen[0][1] is made[1]


@pytest.mark.parametrize(("growth", "limit"), [(4, 4), (100, 16), (None, 16)])
def test_a_cluster_outgrows_neither_its_level_nor_the_coarsest(growth, limit):
    path, settings = data_of(Graph(nx.path_graph(100))).csr, Coarsening(growth=growth)
    assert weight_limit(path, settings, total=100, target=10) == limit
