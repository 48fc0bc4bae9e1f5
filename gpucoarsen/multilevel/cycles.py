"""The partitioner behind `fast`, `default` and `strong`: it anneals the objective itself."""

import time
from dataclasses import replace

from gpucoarsen.arrays import Constraints, Int32s, Int64s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.hierarchy import Level, NetHierarchy, v_cycle
from gpucoarsen.multilevel.initial_partitioning.attempts import InitialPartitioner
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks, is_loose
from gpucoarsen.multilevel.initial_partitioning.starts import start_on
from gpucoarsen.multilevel.presets import Coarsening, Preset
from gpucoarsen.multilevel.problem import Problem, Rank
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.annealing import Annealer, Candidate, NetLevel
from gpucoarsen.multilevel.refinement.packing import pack
from gpucoarsen.randomness import Stage, derive

_MOST_LOPSIDED_ARCS = 2**22  # that search is sequential
_LARGE_PINS = 2**22  # see `Preset.least_coarse_gain`
# With several constraints, the penalty on overload begins before a block reaches its limit. It
# begins when only this share of the block's slack is left.
_SLACK_UNDER_PENALTY = 0.1
# A V-cycle coarsens faster and further than the first hierarchy, to move large clusters.
_CYCLE_GROWTH, _CYCLE_VERTICES_PER_BLOCK = 24, 20


class Multilevel:
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        self._problem, self._preset, self._watch = problem, preset, watch
        with watch.phase("coarsening"):
            nets = problem.traffic.nets(backend, problem.network, len(problem.limits))
            guide = problem.traffic.guide(backend, problem.network)
        constraints = Constraints(
            problem.loads, problem.fixed, backend.upload(_soft_limits(problem))
        )
        self._finest = Level(backend, guide, NetLevel(nets, constraints, problem.machine_of))
        self._net_weight = nets.total_weight() / max(len(nets.weights), 1)
        self._annealer = Annealer(problem, preset, self._net_weight)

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
        best = min([best, *self._lopsided(key)], key=by_rank)
        is_futile = (
            self._finest.pins >= _LARGE_PINS and coarse_gain < self._preset.least_coarse_gain
        )
        return self._cycle_on(best, key, is_futile and best.rank.balanced)

    def refine(self, labels: Int32s, key: int) -> Int32s:
        # Fitted nets favour the partition that they were fitted to, which may be a poor one here.
        first = self._v_cycle(self._finest, labels, labels, 0, derive(key, Stage.START))
        return self._cycle_on(first, key)

    def _cycle_on(self, best: Candidate, key: int, is_futile: bool = False) -> Int32s:
        for number in range(self._preset.cycles):
            finest = self._fitted_to(best.labels)
            if is_futile and finest is self._finest:  # fitted nets would offer new gains
                break
            cycled = self._v_cycle(finest, best.labels, best.labels, number, key)
            best = min(best, cycled, key=by_rank)
        return best.labels

    def _from_scratch(self, key: int) -> tuple[Candidate, float]:
        """One multilevel run: coarsening, initial partitioning, and refinement on the way up.

        Also the share of the initial partition's score that the coarse levels gained.
        """
        finest, preset = self._finest, self._preset
        with self._watch.phase("coarsening"):
            hierarchy = NetHierarchy(
                finest, self._annealer, preset.coarsening, key, stop_at=preset.initial.vertices
            )
        with self._watch.phase("initial"):
            start = InitialPartitioner(
                hierarchy.coarsest, self._annealer, preset.initial, finest.pins, key
            ).best()
        with self._watch.phase("refinement"):
            reached = hierarchy.uncoarsen(start)
            gain = (start.score - reached.score) / max(start.score, 1)
            return self._finish(finest, reached.labels, key), gain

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
            return [self._finish(self._finest, labels, key)]

    def _v_cycle(
        self, finest: Level, labels: Int32s, other: Int32s, number: int, key: int
    ) -> Candidate:
        settings = replace(for_cycles(self._preset.coarsening), rating="expansion2")
        key = derive(key, Stage.CYCLE, number)
        with self._watch.phase("refinement"):
            labels = v_cycle(finest, self._annealer, settings, labels, other, key)
            return self._finish(finest, labels, key)

    def _fitted_to(self, labels: Int32s) -> Level:
        """The finest level, with nets that are exact for these labels if the model has such."""
        (backend, guide, net_level), problem = self._finest, self._problem
        with self._watch.phase("refinement"):
            k = len(problem.limits)
            nets = problem.traffic.fitted_nets(backend, problem.network, labels, k)
        return Level(backend, guide, net_level._replace(nets=nets)) if nets else self._finest

    def _finish(self, finest: Level, labels: Int32s, key: int) -> Candidate:
        """Anneals the input level and balances it. Bin packing is the last resort."""
        (backend, _, net_level), annealer = finest, self._annealer
        started, (nets, constraints, _) = time.perf_counter(), net_level
        refiner = backend.refiner(nets, constraints, labels)
        given = annealer.candidate(labels, refiner.totals())
        annealer.anneal(refiner, net_level, self._preset.finest, key)
        # On a small graph, annealing may leave a perfect partition and never find it again.
        best = min(annealer.polish(refiner, net_level, key), given, key=by_rank)
        annealer.log.refined("input", finest.pins, given.totals, best.totals, started)
        if best.rank.balanced:
            return best
        started = time.perf_counter()
        on_host = backend.download(constraints)._replace(limits=self._problem.limits)
        labels = backend.upload(pack(on_host, backend.download(best.labels), key))
        packed = annealer.polish(backend.refiner(nets, constraints, labels), net_level, key)
        annealer.log.refined("packed", finest.pins, best.totals, packed.totals, started)
        return packed


def for_cycles(settings: Coarsening) -> Coarsening:
    return replace(settings, growth=_CYCLE_GROWTH, vertices_per_block=_CYCLE_VERTICES_PER_BLOCK)


def _soft_limits(problem: Problem) -> Int64s:
    """The loads at which the penalty begins.

    With one constraint, those are the limits. With several, a block can get stuck just over one
    limit, because every block that could take its excess is full in another constraint. So there
    the penalty begins a little earlier, and a block that is stuck is still within its limit.
    """
    limits = problem.limits.copy()
    for constraint in range(limits.shape[1] if limits.shape[1] > 1 else 0):
        room = sum(limits[:, constraint].tolist())
        slack = 1 - int(problem.loads[:, constraint].sum()) / max(room, 1)
        limits[:, constraint] -= (limits[:, constraint] * (slack * _SLACK_UNDER_PENALTY)).astype(
            "int64"
        )
    return limits


def by_rank(candidate: Candidate) -> Rank:
    return candidate.rank
