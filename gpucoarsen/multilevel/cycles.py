"""What the search, repartitioning and shards have in common: the input level, and cycles on it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gpucoarsen.arrays import Constraints, Int32s, Int64s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.connectivity.rounds import ConnectedBlocks, joined_on_a_coarse_level
from gpucoarsen.multilevel.finishing import Finisher
from gpucoarsen.multilevel.hierarchy import Level, v_cycle
from gpucoarsen.multilevel.presets import Coarsening, Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.annealing import Annealer, Candidate, NetLevel, by_rank
from gpucoarsen.randomness import Stage, derive

_NOTED_PACKING = 1.25  # the user hears of it if bin packing multiplies the objective by more
_SLACK_UNDER_PENALTY = 0.1  # see `_soft_bounds`
# A V-cycle coarsens faster and further than the first hierarchy, to move large clusters.
_CYCLE_GROWTH, _CYCLE_VERTICES_PER_BLOCK = 24, 20


class Cycles:
    def __init__(
        self,
        backend: Backend,
        problem: Problem,
        preset: Preset,
        watch: Stopwatch,
        annealer_of: Callable[[Problem, Preset, float], Annealer] = Annealer,
        has_edges: bool = True,
    ) -> None:
        self._problem, self._preset, self._watch = problem, preset, watch
        with watch.phase("coarsening"):
            nets = problem.traffic.nets(backend, problem.network, len(problem.limits))
            guide = problem.graph  # connected blocks need connected clusters
            if not problem.connected:
                guide = problem.traffic.guide(backend, problem.network, nets)
        limits, floors = map(backend.upload, _soft_bounds(problem))
        constraints = Constraints(problem.loads, problem.fixed, limits, floors)
        self.finest = Level(backend, guide, NetLevel(nets, constraints, problem.machine_of))
        net_weight = nets.total_weight() / max(len(nets.weights), 1)
        self.annealer = annealer_of(problem, preset, net_weight)
        self._connected = (
            ConnectedBlocks(backend.download(problem.graph)) if problem.connected else None
        )
        self.finisher = Finisher(self.annealer, self._connected, has_edges)
        join = partial(joined_on_a_coarse_level, self.annealer.blocks_per_machine)
        self.mend = join if problem.connected else None

    def v_cycle(
        self, finest: Level, labels: Int32s, other: Int32s, number: int, key: int
    ) -> Candidate:
        settings = replace(for_cycles(self._preset.coarsening), rating="expansion2")
        key = derive(key, Stage.CYCLE, number)
        with self._watch.phase("refinement"):
            if self._problem.connected:
                finest = finest.without_evictions()
            labels = v_cycle(finest, self.annealer, settings, labels, other, key, self.mend)
            return self.finish(finest, labels, key)

    def fitted_to(self, labels: Int32s) -> Level:
        """The finest level, with nets that are exact for these labels if the model has such."""
        (backend, guide, net_level), problem = self.finest, self._problem
        with self._watch.phase("refinement"):
            k = len(problem.limits)
            nets = problem.traffic.fitted_nets(backend, problem.network, labels, k)
        return Level(backend, guide, net_level._replace(nets=nets)) if nets else self.finest

    def finish(self, level: Level, labels: Int32s, key: int) -> Candidate:
        if self._connected:
            return self._connected.finish(self.finisher, level, labels, key)
        return self.finisher.finish(level, labels, key)

    def evened(self, labels: Int32s, limits: Int64s, key: int) -> Int32s:
        """Within these tighter limits, if that costs nothing."""
        finisher, finest = self.finisher, self.finest
        with self._watch.phase("refinement"):
            evener = finisher.balanced(finest, labels, key, limits=limits).labels
            both = finisher.measured(finest, evener), finisher.measured(finest, labels)
        return min(both, key=by_rank).labels

    def delivered(self, best: Candidate) -> Int32s:
        before, one_net = self.finisher.unpacked, self.annealer.net_weight
        if before is not None and best.rank.objective > _NOTED_PACKING * before + one_net:
            self._watch.packing = best.rank.objective / max(before, 1)
        return best.labels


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
