"""V-cycles from the old partition. No cluster holds vertices of two old blocks."""

from dataclasses import replace
from functools import partial

import numpy as np

from gpucoarsen.arrays import Flags, Int32s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.jit.rows import hashes
from gpucoarsen.multilevel.cycles import Multilevel, for_cycles
from gpucoarsen.multilevel.hierarchy import Level, NetHierarchy, common_groups
from gpucoarsen.multilevel.presets import Phase, Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.annealing import Candidate, by_rank
from gpucoarsen.multilevel.repartitioning.allowance import allowance_of, kept_within
from gpucoarsen.multilevel.repartitioning.steering import SteeringAnnealer
from gpucoarsen.randomness import Stage, derive

_MORE_SWEEPS = 3  # on the input, so that the price has time to settle
_HOT_STARTS = 4
_TIDYING = Phase(1, 0.06, (30.0, 300.0))


class Repartitioner(Multilevel):
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        finest = replace(preset.finest, sweeps=preset.finest.sweeps + _MORE_SWEEPS)
        preset = replace(preset, finest=finest, least_sweep_gain=0.0)
        super().__init__(backend, problem, preset, watch)
        self._backend = backend
        self._k = len(problem.limits)
        self._allowance = allowance_of(problem)
        self._annealer = SteeringAnnealer(problem, preset, self._net_weight, self._allowance)

    def refine(self, labels: Int32s, key: int) -> Int32s:
        """In `labels`, a new vertex may have -1, and a block from k on no longer exists."""
        backend = self._backend
        with self._watch.phase("initial"):
            start = backend.place(self._finest.graph, labels, self._k, key)
        is_reshaped = (
            int(start.max()) >= self._k or not backend.xp.bincount(start, None, self._k).all()
        )
        tidied = None if is_reshaped else self._tidied(start, derive(key, Stage.LOCAL_SEARCH))
        first_key = derive(key, Stage.START)
        best = self._first_cycle(tidied.labels if tidied else start, is_reshaped, first_key)
        # The first cycle counts as one of the preset's, unless blocks came or went.
        for number in range(self._preset.cycles - (not is_reshaped)):
            finest = self._priced(self._fitted_to(best.labels), best.labels)
            old_blocks = finest.net_level.constraints.old_blocks
            best = min(
                best, self._v_cycle(finest, best.labels, old_blocks, number, key), key=by_rank
            )
        best = min([best, *self._compact(start, best, key)], key=by_rank)
        if best.rank.surplus_moves:
            best = self._with_fewer_moves(start, best, key)
        if tidied and not self._allowance.forced and best.rank.objective >= tidied.rank.objective:
            # The cycles may have gained nothing. Then it is better to move just the new vertices.
            best = min(
                self._keeping(self._allowance.old_blocks >= 0, start, key), best, key=by_rank
            )
        return self._delivered(best, self._finisher)

    def _with_fewer_moves(self, start: Int32s, best: Candidate, key: int) -> Candidate:
        """The last resort: so many vertices are fixed to their old blocks that the rest may move.

        That keeps the promise, unless other rules need more moves than the blocks' excess. Then
        only the excess leaves at first, and chains find the moves that are still needed.
        """
        allowance, download = self._allowance, self._backend.download
        staying, wanted = partial(kept_within, self._problem, self._finest), download(best.labels)
        best = min(best, self._keeping(staying(allowance, wanted), best.labels, key), key=by_rank)
        if not best.rank.surplus_moves:
            return best
        start, least = start % self._k, allowance._replace(limit=allowance.forced)
        labels = self._keeping(staying(least, download(start)), start, key).labels
        with self._watch.phase("refinement"):
            labels = self._finisher.chained(self._finest, labels, key, directly=True)
        stays = staying(allowance, wanted, needed=download(labels) != allowance.old_blocks)
        return min(best, self._keeping(stays, labels, key), key=by_rank)

    def _compact(self, start: Int32s, best: Candidate, key: int) -> list[Candidate]:
        """Other ways to balance, if the first has scattered vertices. They move compact pieces."""
        finisher, found = self._finisher, []
        start = start % self._k
        if self._annealer.is_spoilt(finisher.measured(self._finest, start).rank, best.rank):
            for directly in (True, False):
                labels = finisher.chained(self._finest, start, key, directly=directly)
                finest = self._priced(self._finest, labels).without_evictions()
                old_blocks = finest.net_level.constraints.old_blocks
                found.append(finisher.measured(finest, labels))
                found.append(self._v_cycle(finest, labels, old_blocks, -1 - directly, key))
        return found

    def _tidied(self, labels: Int32s, key: int) -> Candidate:
        """A short phase on the input, before a misplaced vertex can vanish into a cluster.

        With an overloaded block it is left out, since coarse levels shed load in compact pieces.
        """
        level = self._priced(self._finest, labels).net_level
        with self._watch.phase("refinement"):
            refiner = self._annealer.refiner(self._backend, level, labels)
            if self._annealer.rank(refiner.totals()).balanced:
                self._annealer.anneal(refiner, level, _TIDYING, key)
            return self._annealer.candidate(refiner.labels(), refiner.totals())

    def _first_cycle(self, labels: Int32s, is_reshaped: bool, key: int) -> Candidate:
        """If blocks come or go, the coarsest level gets several starts from a high temperature.

        In each, the clusters of a block that is gone begin in random blocks. A new block begins
        empty, and overload in the others fills it.
        """
        finest = self._priced(self._finest, labels)
        annealer = self._annealer
        settings = self._preset
        with self._watch.phase("coarsening"):
            groups = common_groups(finest, labels, finest.net_level.constraints.old_blocks)
            hierarchy = NetHierarchy(finest, annealer, for_cycles(settings.coarsening), key, groups)
        with self._watch.phase("initial"):
            (backend, _, level), given = hierarchy.coarsest, hierarchy.restrict(labels)
            hot, starts = [settings.initial.start] * is_reshaped, []
            for own_key in (derive(key, number) for number in range(_HOT_STARTS if hot else 1)):
                random = (hashes(own_key, np.arange(len(given))) % self._k).astype(np.int32)
                start = backend.xp.where(given < self._k, given, backend.upload(random))
                starts.append(annealer.refined(backend, level, start, own_key, *hot))
        with self._watch.phase("refinement"):
            labels = hierarchy.uncoarsen(min(starts, key=lambda start: start.score)).labels
            return self._finisher.finish(finest, labels, key)

    def _priced(self, level: Level, labels: Int32s) -> Level:
        """A vertex whose moves are free counts as being from its present block, to merge there."""
        old_blocks = self._backend.upload(self._allowance.old_blocks)
        weights = self._backend.upload(self._allowance.weights)
        old_blocks = self._backend.xp.where(old_blocks < 0, labels % self._k, old_blocks)
        return level.constrained(old_blocks=old_blocks, move_weights=weights)

    def _keeping(self, stays: Flags, labels: Int32s, key: int) -> Candidate:
        """Refines the input level, with these vertices fixed to their old blocks."""
        backend, allowance = self._backend, self._allowance
        fixed = backend.download(self._problem.fixed)
        fixed = backend.upload(np.where(stays & (fixed < 0), allowance.old_blocks, fixed))
        finest = self._priced(self._finest, labels).constrained(fixed=fixed)
        with self._watch.phase("refinement"):
            return self._finisher.finish(finest, backend.xp.where(fixed < 0, labels, fixed), key)
