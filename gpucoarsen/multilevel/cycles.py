"""The partitioner behind `fast`, `default` and `strong`: it anneals the objective itself."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gpucoarsen.arrays import Constraints, Int32s, Int64s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.connectivity.finishing import (
    ConnectingFinisher,
    joined_on_a_coarse_level,
)
from gpucoarsen.multilevel.finishing import Finisher
from gpucoarsen.multilevel.hierarchy import Level, NetHierarchy, v_cycle
from gpucoarsen.multilevel.initial_partitioning.attempts import InitialPartitioner
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks, is_loose
from gpucoarsen.multilevel.initial_partitioning.starts import core_start, start_on
from gpucoarsen.multilevel.presets import Coarsening, Preset, careful
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.annealing import (
    Annealer,
    Candidate,
    NetLevel,
    Scored,
    by_rank,
)
from gpucoarsen.randomness import Stage, derive

_MOST_LOPSIDED_ARCS = 2**22  # that search is sequential
_NEAR_THE_BEST = 1.25  # see `_around_the_core`
_LARGE_PINS = 2**22  # see `Preset.least_coarse_gain`
_SLACK_UNDER_PENALTY, _CAREFUL_SLACK_UNDER_PENALTY = 0.1, 0.5  # see `_soft_bounds`
# Signs that a run has cut a community which it need not have cut: so many pins for each vertex, a
# total volume below this share of the nets' weight, and one volume so many times another.
_DENSE, _SMALL_BOUNDARY, _UNEVEN = 5, 0.15, 4
# A V-cycle coarsens faster and further than the first hierarchy, to move large clusters.
_CYCLE_GROWTH, _CYCLE_VERTICES_PER_BLOCK = 24, 20


class Multilevel:
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        self._problem, self._preset, self._watch = problem, preset, watch
        with watch.phase("coarsening"):
            nets = problem.traffic.nets(backend, problem.network, len(problem.limits))
            guide = problem.traffic.guide(backend, problem.network, nets)
        limits, floors = map(backend.upload, _soft_bounds(problem, _SLACK_UNDER_PENALTY))
        constraints = Constraints(problem.loads, problem.fixed, limits, floors)
        self._finest = Level(backend, guide, NetLevel(nets, constraints, problem.machine_of))
        self._net_weight = nets.total_weight() / max(len(nets.weights), 1)
        self._annealer = Annealer(problem, preset, self._net_weight)
        join = partial(joined_on_a_coarse_level, self._annealer.blocks_per_machine)
        self._mend = join if problem.connected else None

    def partition(self, key: int) -> Int32s:
        """The best of the independent runs and their combinations, improved by V-cycles."""
        best, coarse_gain = self._from_scratch(derive(key, Stage.START, 0))
        for member in range(1, self._preset.population):
            rival, _ = self._from_scratch(derive(key, Stage.START, member))
            best, rival = sorted([best, rival], key=by_rank)
            finest = self._fitted_to(best.labels)
            child = self._v_cycle(
                finest, best.labels, rival.labels, member, derive(key, Stage.START)
            )
            best = min(best, child, key=by_rank)
        best = min([best, *self._lopsided(key), *self._around_the_core(best, key)], key=by_rank)
        is_futile = (
            self._finest.pins >= _LARGE_PINS and coarse_gain < self._preset.least_coarse_gain
        )
        return self._cycle_on(best, key, is_futile and best.rank.balanced)

    def refine(self, labels: Int32s, key: int) -> Int32s:
        # Fitted nets favour the partition that they were fitted to, which may be a poor one here.
        first = self._v_cycle(self._finest, labels, labels, 0, derive(key, Stage.START))
        given = self._finisher.measured(self._finest, labels)
        if self._annealer.is_spoilt(given.rank, first.rank):
            labels = self._finisher.chained(self._finest, labels, key)
            second = self._v_cycle(self._finest, labels, labels, 1, derive(key, Stage.START))
            first = min(first, second, key=by_rank)
        return self._cycle_on(first, key)

    def evened(self, labels: Int32s, limits: Int64s, key: int) -> Int32s:
        """Within these tighter limits, if that costs nothing."""
        finisher, finest = self._finisher, self._finest
        with self._watch.phase("refinement"):
            evener = finisher.chained(finest, labels, key, limits)
            both = finisher.measured(finest, evener), finisher.measured(finest, labels)
        return min(both, key=by_rank).labels

    def _cycle_on(self, best: Candidate, key: int, is_futile: bool = False) -> Int32s:
        for number in range(self._preset.cycles):
            finest = self._fitted_to(best.labels)
            if is_futile and finest is self._finest:  # fitted nets would offer new gains
                break
            cycled = self._v_cycle(finest, best.labels, best.labels, number, key)
            best = min(best, cycled, key=by_rank)
        return self._delivered(best, self._finisher)

    def _delivered(self, best: Candidate, finisher: Finisher) -> Int32s:
        before = finisher.before_packing
        if before and self._annealer.is_spoilt(before, best.rank):
            self._watch.packing = best.rank.objective / max(before.objective, 1)
        return best.labels

    def _from_scratch(self, key: int) -> tuple[Candidate, float]:
        """One multilevel run: coarsening, initial partitioning, and refinement on the way up.

        Also the share of the initial partition's score that the coarse levels gained. A run that
        has gone wrong is followed by a careful one.
        """
        best, start, gain = self._run(self._finest, self._preset, key)
        if self._has_gone_wrong(start, best):
            tight = self._with_soft_bounds(self._finest, _CAREFUL_SLACK_UNDER_PENALTY)
            second, _, _ = self._run(tight, careful(self._preset), derive(key, Stage.START))
            best = min(best, second, key=by_rank)
            best = min(best, self._without_slack(best, key), key=by_rank)
        return best, gain

    def _without_slack(self, found: Candidate, key: int) -> Candidate:
        """Finished anew from even blocks.

        A block that is a little too heavy gives up a slice of some community. To become even, it
        must give up the rest too.
        """
        limits, totals = self._problem.limits.astype(object), found.totals.loads.sum(axis=0)
        even = (-(-limits * totals // np.maximum(limits.sum(axis=0), 1))).astype(np.int64)
        with self._watch.phase("refinement"):
            labels = self._finisher.chained(self._finest, found.labels, key, even)
            return self._finisher.finish(self._finest, labels, key)

    def _run(self, finest: Level, preset: Preset, key: int) -> tuple[Candidate, Scored, float]:
        """Its result, its initial partition, and the gain as in `_from_scratch`."""
        with self._watch.phase("coarsening"):
            hierarchy = NetHierarchy(
                finest,
                self._annealer,
                preset.coarsening,
                key,
                stop_at=preset.initial.vertices,
                mend=self._mend,
            )
        with self._watch.phase("initial"):
            start = InitialPartitioner(
                hierarchy.coarsest, self._annealer, preset.initial, finest.pins, key, self._mend
            ).best()
        with self._watch.phase("refinement"):
            reached = hierarchy.uncoarsen(start)
            gain = (start.score - reached.score) / max(start.score, 1)
            return self._finisher.finish(self._finest, reached.labels, key), start, gain

    def _has_gone_wrong(self, start: Scored, best: Candidate) -> bool:
        """Whether balance has cost far too much, or a community was cut without need."""
        annealer, volumes = self._annealer, best.totals.volumes
        if annealer.is_spoilt(annealer.rank(start.totals), best.rank):
            return True
        nets = self._finest.net_level.nets
        return (
            self._problem.objective.is_maximum  # any other leaves the volumes uneven anyway
            and self._finest.pins > _DENSE * len(best.labels)
            and int(volumes.sum()) < _SMALL_BOUNDARY * self._net_weight * len(nets.weights)
            and int(volumes.max()) > _UNEVEN * (int(volumes.min()) + self._net_weight)
        )

    def _with_soft_bounds(self, level: Level, share: float) -> Level:
        limits, floors = map(level.backend.upload, _soft_bounds(self._problem, share))
        return level.constrained(limits=limits, floors=floors)

    def _lopsided(self, key: int) -> list[Candidate]:
        """A start on the input itself, if the balance is loose.

        The best cut may then split off a part so small that it would vanish within one cluster.
        """
        graph = self._finest.graph
        total = int(self._problem.loads[:, 0].sum())
        if len(graph.neighbours) > _MOST_LOPSIDED_ARCS or not is_loose(
            total, self._problem.limits[:, 0]
        ):
            return []
        with self._watch.phase("initial"):
            labels = start_on(self._finest, self._annealer.blocks_per_machine, grown_blocks, key)
            return [self._finisher.finish(self._finest, labels, key)]

    def _around_the_core(self, best: Candidate, key: int) -> list[Candidate]:
        """A start on the input itself, which is refined only if it comes near the best.

        The best cut may part a dense core from its fringe. Clusters hide that cut, since each takes
        in the fringe of its core vertices.
        """
        if not self._preset.tries_the_core:
            return []
        with self._watch.phase("initial"):
            labels = core_start(self._finest, self._annealer.blocks_per_machine)
            found = self._finisher.measured(self._finest, labels)
            is_near = found.rank.objective < _NEAR_THE_BEST * best.rank.objective
            return [self._finisher.finish(self._finest, labels, key)] if is_near else []

    def _v_cycle(
        self, finest: Level, labels: Int32s, other: Int32s, number: int, key: int
    ) -> Candidate:
        settings = replace(for_cycles(self._preset.coarsening), rating="expansion2")
        key = derive(key, Stage.CYCLE, number)
        with self._watch.phase("refinement"):
            if self._problem.connected:
                finest = finest.without_evictions()
            labels = v_cycle(finest, self._annealer, settings, labels, other, key, self._mend)
            return self._finisher.finish(finest, labels, key)

    def _fitted_to(self, labels: Int32s) -> Level:
        """The finest level, with nets that are exact for these labels if the model has such."""
        (backend, guide, net_level), problem = self._finest, self._problem
        with self._watch.phase("refinement"):
            k = len(problem.limits)
            nets = problem.traffic.fitted_nets(backend, problem.network, labels, k)
        return Level(backend, guide, net_level._replace(nets=nets)) if nets else self._finest

    @cached_property
    def _finisher(self) -> Finisher:
        if self._problem.connected:
            graph = self._finest.backend.download(self._finest.graph)
            return ConnectingFinisher(self._problem, self._annealer, graph)
        return Finisher(self._problem, self._annealer)


def for_cycles(settings: Coarsening) -> Coarsening:
    return replace(settings, growth=_CYCLE_GROWTH, vertices_per_block=_CYCLE_VERTICES_PER_BLOCK)


def _soft_bounds(problem: Problem, share: float) -> tuple[Int64s, Int64s]:
    """The limits and the floors at which the penalty begins.

    With one constraint, those are the true ones. With several, a block can get stuck just over one
    limit, because every block that could take its excess is full in another constraint. So there
    the penalty begins when `share` of the slack is left, and a block that is stuck is still within
    its limit. The same goes for its floor.
    """
    limits, floors = problem.limits.copy(), problem.floors.copy()
    for constraint in range(limits.shape[1] if limits.shape[1] > 1 else 0):
        total = int(problem.loads[:, constraint].sum())
        for bounds in (limits, floors) if problem.floors_are_limits else (limits,):
            slack = 1 - total / max(sum(bounds[:, constraint].tolist()), 1)
            bounds[:, constraint] -= (bounds[:, constraint] * (slack * share)).astype("int64")
    return limits, floors
