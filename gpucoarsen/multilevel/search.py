"""The search behind `fast`, `default` and `strong`: it anneals the objective itself."""

from gpucoarsen.arrays import Int32s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.multilevel.cycles import Cycles
from gpucoarsen.multilevel.hierarchy import NetHierarchy
from gpucoarsen.multilevel.initial_partitioning.attempts import InitialPartitioner
from gpucoarsen.multilevel.presets import Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.annealing import Candidate, by_rank
from gpucoarsen.multilevel.strategies import winner
from gpucoarsen.randomness import Stage, derive

_LARGE_PINS = 2**22  # see `Preset.least_coarse_gain`


class Search:
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        self._preset, self._watch = preset, watch
        self.cycles = Cycles(backend, problem, preset, watch)

    def partition(self, key: int) -> Int32s:
        """The best of the independent runs and their combinations, improved by V-cycles."""
        cycles = self.cycles
        best, coarse_gain = self._from_scratch(key, 0)
        for member in range(1, self._preset.population):
            rival, _ = self._from_scratch(key, member)
            best, rival = sorted([best, rival], key=by_rank)
            finest = cycles.fitted_to(best.labels)
            child = cycles.v_cycle(
                finest, best.labels, rival.labels, member, derive(key, Stage.START)
            )
            best = min(best, child, key=by_rank)
        is_futile = (
            cycles.finest.pins >= _LARGE_PINS and coarse_gain < self._preset.least_coarse_gain
        )
        return self._cycle_on(best, key, is_futile and best.rank.balanced)

    def refine(self, labels: Int32s, key: int) -> Int32s:
        # Fitted nets favour the partition that they were fitted to, which may be a poor one here.
        cycles, finest, starts = self.cycles, self.cycles.finest, [labels]
        if cycles.finisher.has_thin_boundary(finest, labels):
            starts.append(cycles.finisher.balanced(finest, labels, key).labels)
        cycled = (
            cycles.v_cycle(finest, start, start, number, derive(key, Stage.START))
            for number, start in enumerate(starts)
        )
        return self._cycle_on(min(cycled, key=by_rank), key)

    def _from_scratch(self, key: int, member: int) -> tuple[Candidate, float]:
        """One multilevel run: coarsening, initial partitioning, and refinement on the way up.

        Also the share of the initial partition's total volume that the coarse levels gained.
        The other strategies race the first run.
        """
        cycles, coarsening, initial = self.cycles, self._preset.coarsening, self._preset.initial
        finest, annealer, own_key = cycles.finest, cycles.annealer, derive(key, Stage.START, member)
        with self._watch.phase("coarsening"):
            hierarchy = NetHierarchy(
                finest, annealer, coarsening, own_key, stop_at=initial.vertices, mend=cycles.mend
            )
        with self._watch.phase("initial"):
            start = InitialPartitioner(
                hierarchy.coarsest, annealer, initial, finest, own_key, cycles.mend
            ).best()
            small = hierarchy.coarsest, hierarchy.coarsest_of()
        with self._watch.phase("refinement"):
            reached = hierarchy.uncoarsen(start)
            best = cycles.finish(finest, reached.labels, own_key)
            if not member:
                best = winner(best, finest, *small, annealer, cycles.finish, key)
        before, after = (int(own.totals.volumes.sum()) for own in (start, reached))
        return best, (before - after) / max(before, 1)

    def _cycle_on(self, best: Candidate, key: int, is_futile: bool = False) -> Int32s:
        cycles = self.cycles
        for number in range(self._preset.cycles):
            finest = cycles.fitted_to(best.labels)
            if is_futile and finest is cycles.finest:  # fitted nets would offer new gains
                break
            cycled = cycles.v_cycle(finest, best.labels, best.labels, number, key)
            best = min(best, cycled, key=by_rank)
        return cycles.delivered(best)
