"""The partitioner behind `fast`, `default` and `strong`: it anneals the objective itself."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gpucoarsen.arrays import Constraints, Int32s, Int64s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.connectivity.rounds import ConnectedBlocks, joined_on_a_coarse_level
from gpucoarsen.multilevel.finishing import Finisher
from gpucoarsen.multilevel.hierarchy import Level, NetHierarchy, v_cycle
from gpucoarsen.multilevel.initial_partitioning.attempts import InitialPartitioner
from gpucoarsen.multilevel.presets import Coarsening, Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.annealing import (
    Annealer,
    Candidate,
    NetLevel,
    by_rank,
)
from gpucoarsen.multilevel.strategies import winner
from gpucoarsen.randomness import Stage, derive

_LARGE_PINS = 2**22  # see `Preset.least_coarse_gain`
_NOTED_PACKING = 1.25  # the user hears of it if bin packing multiplies the objective by more
_SLACK_UNDER_PENALTY = 0.1  # see `_soft_bounds`
# A V-cycle coarsens faster and further than the first hierarchy, to move large clusters.
_CYCLE_GROWTH, _CYCLE_VERTICES_PER_BLOCK = 24, 20


class Multilevel:
    def __init__(
        self,
        backend: Backend,
        problem: Problem,
        preset: Preset,
        watch: Stopwatch,
        annealer_of: Callable[[Problem, Preset, float], Annealer] = Annealer,
    ) -> None:
        self._problem, self._preset, self._watch = problem, preset, watch
        with watch.phase("coarsening"):
            nets = problem.traffic.nets(backend, problem.network, len(problem.limits))
            guide = problem.graph  # connected blocks need connected clusters
            if not problem.connected:
                guide = problem.traffic.guide(backend, problem.network, nets)
        limits, floors = map(backend.upload, _soft_bounds(problem))
        constraints = Constraints(problem.loads, problem.fixed, limits, floors)
        self._finest = Level(backend, guide, NetLevel(nets, constraints, problem.machine_of))
        self._net_weight = nets.total_weight() / max(len(nets.weights), 1)
        self._annealer = annealer_of(problem, preset, self._net_weight)
        self._connected = (
            ConnectedBlocks(backend.download(problem.graph)) if problem.connected else None
        )
        self._finisher = Finisher(self._annealer, self._connected)
        join = partial(joined_on_a_coarse_level, self._annealer.blocks_per_machine)
        self._mend = join if problem.connected else None

    def partition(self, key: int) -> Int32s:
        """The best of the independent runs and their combinations, improved by V-cycles."""
        best, coarse_gain = self._from_scratch(key, 0)
        for member in range(1, self._preset.population):
            rival, _ = self._from_scratch(key, member)
            best, rival = sorted([best, rival], key=by_rank)
            finest = self._fitted_to(best.labels)
            child = self._v_cycle(
                finest, best.labels, rival.labels, member, derive(key, Stage.START)
            )
            best = min(best, child, key=by_rank)
        is_futile = (
            self._finest.pins >= _LARGE_PINS and coarse_gain < self._preset.least_coarse_gain
        )
        return self._cycle_on(best, key, is_futile and best.rank.balanced)

    def refine(self, labels: Int32s, key: int) -> Int32s:
        # Fitted nets favour the partition that they were fitted to, which may be a poor one here.
        starts = [labels]
        if self._finisher.has_thin_boundary(self._finest, labels):
            starts.append(self._finisher.balanced(self._finest, labels, key).labels)
        cycled = (
            self._v_cycle(self._finest, start, start, number, derive(key, Stage.START))
            for number, start in enumerate(starts)
        )
        return self._cycle_on(min(cycled, key=by_rank), key)

    def evened(self, labels: Int32s, limits: Int64s, key: int) -> Int32s:
        """Within these tighter limits, if that costs nothing."""
        finisher, finest = self._finisher, self._finest
        with self._watch.phase("refinement"):
            evener = finisher.balanced(finest, labels, key, limits=limits).labels
            both = finisher.measured(finest, evener), finisher.measured(finest, labels)
        return min(both, key=by_rank).labels

    def _cycle_on(self, best: Candidate, key: int, is_futile: bool = False) -> Int32s:
        for number in range(self._preset.cycles):
            finest = self._fitted_to(best.labels)
            if is_futile and finest is self._finest:  # fitted nets would offer new gains
                break
            cycled = self._v_cycle(finest, best.labels, best.labels, number, key)
            best = min(best, cycled, key=by_rank)
        return self._delivered(best)

    def _delivered(self, best: Candidate) -> Int32s:
        before = self._finisher.unpacked
        if before is not None and best.rank.objective > _NOTED_PACKING * before + self._net_weight:
            self._watch.packing = best.rank.objective / max(before, 1)
        return best.labels

    def _from_scratch(self, key: int, member: int) -> tuple[Candidate, float]:
        """One multilevel run: coarsening, initial partitioning, and refinement on the way up.

        Also the share of the initial partition's total volume that the coarse levels gained.
        The other strategies race the first run.
        """
        finest, annealer, initial = self._finest, self._annealer, self._preset.initial
        own_key, coarsening = derive(key, Stage.START, member), self._preset.coarsening
        with self._watch.phase("coarsening"):
            hierarchy = NetHierarchy(
                finest, annealer, coarsening, own_key, stop_at=initial.vertices, mend=self._mend
            )
        with self._watch.phase("initial"):
            start = InitialPartitioner(
                hierarchy.coarsest, annealer, initial, finest, own_key, self._mend
            ).best()
            small = hierarchy.coarsest, hierarchy.coarsest_of()
        with self._watch.phase("refinement"):
            reached = hierarchy.uncoarsen(start)
            best = self._finish(finest, reached.labels, own_key)
            if not member:
                best = winner(best, finest, *small, annealer, self._finish, key)
        before, after = (int(own.totals.volumes.sum()) for own in (start, reached))
        return best, (before - after) / max(before, 1)

    def _v_cycle(
        self, finest: Level, labels: Int32s, other: Int32s, number: int, key: int
    ) -> Candidate:
        settings = replace(for_cycles(self._preset.coarsening), rating="expansion2")
        key = derive(key, Stage.CYCLE, number)
        with self._watch.phase("refinement"):
            if self._problem.connected:
                finest = finest.without_evictions()
            labels = v_cycle(finest, self._annealer, settings, labels, other, key, self._mend)
            return self._finish(finest, labels, key)

    def _fitted_to(self, labels: Int32s) -> Level:
        """The finest level, with nets that are exact for these labels if the model has such."""
        (backend, guide, net_level), problem = self._finest, self._problem
        with self._watch.phase("refinement"):
            k = len(problem.limits)
            nets = problem.traffic.fitted_nets(backend, problem.network, labels, k)
        return Level(backend, guide, net_level._replace(nets=nets)) if nets else self._finest

    def _finish(self, level: Level, labels: Int32s, key: int) -> Candidate:
        if self._connected:
            return self._connected.finish(self._finisher, level, labels, key)
        return self._finisher.finish(level, labels, key)


def for_cycles(settings: Coarsening) -> Coarsening:
    return replace(settings, growth=_CYCLE_GROWTH, vertices_per_block=_CYCLE_VERTICES_PER_BLOCK)


def _soft_bounds(problem: Problem) -> tuple[Int64s, Int64s]:
    """The limits and the floors at which the penalty begins.

    With one constraint, those are the true ones. With several, a block can get stuck just over one
    limit, because every block that could take its excess is full in another constraint. So there
    the penalty begins when a part of the slack is left, and a block that is stuck is still within
    its limit. The same goes for its floor.
    """
    limits, floors = problem.limits.copy(), problem.floors.copy()
    for constraint in range(limits.shape[1] if limits.shape[1] > 1 else 0):
        total = int(problem.loads[:, constraint].sum())
        for bounds in (limits, floors) if problem.floors_are_limits else (limits,):
            slack = 1 - total / max(sum(bounds[:, constraint].tolist()), 1)
            bounds[:, constraint] -= (
                bounds[:, constraint] * (slack * _SLACK_UNDER_PENALTY)
            ).astype("int64")
    return limits, floors
