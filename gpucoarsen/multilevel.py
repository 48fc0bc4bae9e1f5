"""The partitioner behind `fast`, `default` and `strong`: the objective is exact on every level."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gpucoarsen.backends.arrays import Array, Constraints, Csr, Nets
from gpucoarsen.backends.protocol import Backend, Mover
from gpucoarsen.coarsening.levels import coarse_levels, restrict
from gpucoarsen.initial.starts import grown_start, scattered_start
from gpucoarsen.presets import Coarsening, Phase, Preset
from gpucoarsen.problem import Problem, Rank
from gpucoarsen.progress import Stopwatch
from gpucoarsen.randomness import Stage, derive
from gpucoarsen.refinement.annealing import Annealer, NetLevel
from gpucoarsen.refinement.packing import pack

_NET_WEIGHT_BITS = 30


class _Step(NamedTuple):
    level: NetLevel
    coarse_of: Array  # from the vertices of the step before


class _Candidate(NamedTuple):
    rank: Rank
    labels: Array


class Multilevel:
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        self._backend, self._problem, self._preset, self._watch = backend, problem, preset, watch
        with watch.phase("coarsening"):
            nets = _objective_nets(backend, problem)
        limits = backend.upload(problem.limits)
        self._finest = NetLevel(
            nets, Constraints(problem.graph.vertex_weights, problem.fixed, limits)
        )
        self._annealer = Annealer(problem, preset, nets)

    def partition(self, key: int) -> Array:
        best = self._from_scratch(derive(key, Stage.START, 0))
        for member in range(1, self._preset.population):
            rival = self._from_scratch(derive(key, Stage.START, member))
            best, rival = sorted([best, rival], key=_by_rank)
            child = self._cycle(best.labels, rival.labels, derive(key, Stage.CYCLE, -member))
            best = min(best, child, key=_by_rank)
        return self._cycle_on(best, key)

    def refine(self, labels: Array, key: int) -> Array:
        return self._cycle_on(self._cycle(labels, labels, key), key)

    def _cycle_on(self, best: _Candidate, key: int) -> Array:
        for cycle in range(self._preset.cycles):
            child = self._cycle(best.labels, best.labels, derive(key, Stage.CYCLE, cycle))
            best = min(best, child, key=_by_rank)
        return best.labels

    def _from_scratch(self, key: int) -> _Candidate:
        preset = self._preset
        with self._watch.phase("coarsening"):
            steps, graph = self._descend(
                self._backend,
                self._problem.graph,
                self._finest,
                preset.coarsening,
                self._problem.fixed + 1,
                key,
                preset.fork_vertices,
            )
        with self._watch.phase("initial"):
            labels = self._best_attempt(graph, steps[-1].level if steps else self._finest, key)
        return self._finish(steps[:-1], labels[steps[-1].coarse_of] if steps else labels, key)

    def _cycle(self, labels: Array, other: Array, key: int) -> _Candidate:
        """A V-cycle from `labels`, on a hierarchy that can express `other` as well."""
        backend, problem, xp = self._backend, self._problem, self._backend.xp
        with self._watch.phase("coarsening"):
            kinds = (labels.astype("int64") * len(problem.limits) + other) * 2 + (problem.fixed < 0)
            groups = xp.unique(kinds, return_inverse=True)[1].astype("int32")
            settings = self._preset.coarsening
            steps, _ = self._descend(backend, problem.graph, self._finest, settings, groups, key)
            for step in steps:
                labels = restrict(xp, labels, step.coarse_of, len(step.level.rules.fixed))
        return self._finish(steps, labels, key)

    def _descend(
        self,
        backend: Backend,
        graph: Csr,
        level: NetLevel,
        settings: Coarsening,
        groups: Array,
        key: int,
        stop_at: int = 0,
    ) -> tuple[list[_Step], Csr]:
        """The levels to refine on, from fine to coarse, and the coarsest graph."""
        limits = self._problem.limits
        # Unequal blocks need clusters that are fine enough for the smallest of them.
        blocks = max(len(limits), sum(limits.tolist()) // max(int(limits.min()), 1))
        target = settings.vertices_per_block * blocks
        steps: list[_Step] = []
        pending = None
        levels = coarse_levels(backend, graph, settings, target, key, groups, stop_at)
        for graph, coarse_of in levels:
            pending = coarse_of if pending is None else coarse_of[pending]
            if len(graph.vertex_weights) * self._preset.level_gap <= len(pending):
                steps.append(_step_down(backend, level, graph, pending))
                level, pending = steps[-1].level, None
        if pending is not None:
            steps.append(_step_down(backend, level, graph, pending))
        return steps, graph

    def _best_attempt(self, graph: Csr, fork: NetLevel, key: int) -> Array:
        """The best of several independent ways to partition the fork level."""
        preset = self._preset
        count = _affordable(preset.attempt_budget, self._finest, fork, preset.most_attempts)
        backend = self._backend.suited_to(len(fork.nets.pins.entries))
        graph, fork = backend.upload(graph), backend.upload(fork)

        def attempt(backend: Backend, number: int) -> tuple[float, Array]:
            settings = preset.attempt_coarsenings[number % len(preset.attempt_coarsenings)]
            own_key = derive(key, Stage.START, number)
            groups = fork.rules.fixed + 1
            steps, coarsest = self._descend(backend, graph, fork, settings, groups, own_key)
            bottom = steps[-1].level if steps else fork
            starts = _affordable(preset.start_budget, fork, bottom, preset.most_starts)
            labels = self._best_start(
                backend, coarsest, bottom, range(number, number + starts), own_key
            )
            if steps:
                labels = self._ascend(backend, steps[:-1], labels[steps[-1].coarse_of], own_key)
            mover = self._anneal(backend, fork, labels, own_key, preset.coarse)
            return self._annealer.score(mover.totals()), mover.labels()

        return self._backend.upload(_best_scored(backend.each(attempt, count)))

    def _best_start(
        self, backend: Backend, graph: Csr, level: NetLevel, numbers: range, key: int
    ) -> Array:
        limits = self._problem.limits
        graph, fixed = backend.download(graph), backend.download(level.rules.fixed)
        outcomes = []
        for number in numbers:
            own_key = derive(key, Stage.START, number)
            if number % 2:
                labels = scattered_start(graph.vertex_weights, limits, own_key)
            else:
                labels = grown_start(graph, limits, own_key)
            labels = backend.upload(np.where(fixed < 0, labels, fixed))
            phases = self._preset.start, self._preset.coarse
            mover = self._anneal(backend, level, labels, own_key, *phases)
            outcomes.append((self._annealer.score(mover.totals()), mover.labels()))
        return _best_scored(outcomes)

    def _ascend(self, backend: Backend, steps: list[_Step], labels: Array, key: int) -> Array:
        """Refine on each step, coarsest first, and project onto the level above them all."""
        while steps:
            level, coarse_of = steps.pop()
            mover = self._anneal(backend, level, labels, key, self._preset.coarse)
            labels = mover.labels()[coarse_of]
        return labels

    def _anneal(
        self, backend: Backend, level: NetLevel, labels: Array, key: int, *phases: Phase
    ) -> Mover:
        mover = backend.mover(*level, labels)
        for number, phase in enumerate(phases):
            self._annealer.anneal(mover, level, phase, derive(key, number))
        return mover

    def _finish(self, steps: list[_Step], labels: Array, key: int) -> _Candidate:
        backend, annealer = self._backend, self._annealer
        with self._watch.phase("refinement"):
            labels = self._ascend(backend, steps, labels, key)
            mover = self._anneal(backend, self._finest, labels, key, self._preset.finest)
            best = _Candidate(*annealer.polish(mover, self._finest, key))
            if best.rank.balanced:
                return best
            weights, fixed, limits = backend.download(self._finest.rules)
            labels = pack(weights, fixed, limits, backend.download(best.labels))
            mover = backend.mover(*self._finest, backend.upload(labels))
            return _Candidate(*annealer.polish(mover, self._finest, key))


def _objective_nets(backend: Backend, problem: Problem) -> Nets:
    if problem.objective != "cut":
        return backend.volume_nets(problem.graph, problem.sizes)
    total = int(problem.graph.edge_weights.sum())
    return backend.cut_nets(problem.graph, max(total.bit_length() - _NET_WEIGHT_BITS, 0))


def _step_down(backend: Backend, level: NetLevel, graph: Csr, coarse_of: Array) -> _Step:
    n = len(graph.vertex_weights)
    fixed = restrict(backend.xp, level.rules.fixed, coarse_of, n)
    rules = Constraints(graph.vertex_weights, fixed, level.rules.limits)
    return _Step(NetLevel(backend.contract_nets(level.nets, coarse_of, n), rules), coarse_of)


def _affordable(budget: float, fine: NetLevel, coarse: NetLevel, most: int) -> int:
    """How often the coarse level's pins fit into the budget, a multiple of the fine level's."""
    times = budget * len(fine.nets.pins.entries) / max(len(coarse.nets.pins.entries), 1)
    return max(1, min(round(times), most))


def _best_scored(outcomes: Iterable[tuple[float, Array]]) -> Array:
    return min(outcomes, key=lambda outcome: outcome[0])[1]


def _by_rank(candidate: _Candidate) -> Rank:
    return candidate.rank
