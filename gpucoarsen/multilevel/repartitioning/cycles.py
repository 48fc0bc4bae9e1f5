"""V-cycles from the old partition. No cluster holds vertices of two old blocks."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from gpucoarsen.arrays import Flags, Int32s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.jit.rows import hashes
from gpucoarsen.multilevel.cycles import Cycles, for_cycles
from gpucoarsen.multilevel.finishing import gathered
from gpucoarsen.multilevel.hierarchy import Level, NetHierarchy, common_groups
from gpucoarsen.multilevel.presets import Phase, Preset
from gpucoarsen.multilevel.problem import Problem, Rank
from gpucoarsen.multilevel.progress import Stopwatch
from gpucoarsen.multilevel.refinement.annealing import Candidate, by_rank
from gpucoarsen.multilevel.repartitioning.allowance import allowance_of, depths_of, kept_within
from gpucoarsen.multilevel.repartitioning.fewest_moves import fewest_moves
from gpucoarsen.multilevel.repartitioning.steering import SteeringAnnealer
from gpucoarsen.randomness import Stage, derive

_MORE_SWEEPS = 3  # on the input, so that the price has time to settle
_MOST_LEFT = 0.8  # of the total volume; see `_gathered`
_TIDYING = Phase(1, 0.06, (30.0, 300.0))


class Repartitioner:
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        finest = replace(preset.finest, sweeps=preset.finest.sweeps + _MORE_SWEEPS)
        preset = replace(preset, finest=finest, least_sweep_gain=0.0)
        self._backend, self._problem, self._preset, self._watch = backend, problem, preset, watch
        self._k, self._allowance = len(problem.limits), allowance_of(problem)
        steering = partial(SteeringAnnealer, allowance=self._allowance)
        self._cycles = cycles = Cycles(backend, problem, preset, watch, steering)
        self._finest, self._annealer = cycles.finest, cast(SteeringAnnealer, cycles.annealer)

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
            finest = self._priced(self._cycles.fitted_to(best.labels), best.labels)
            old_blocks = finest.net_level.constraints.old_blocks
            cycled = self._cycles.v_cycle(finest, best.labels, old_blocks, number, key)
            best = min(best, cycled, key=by_rank)
        found = [best, *self._compact(start % self._k, key)]
        found += [tidied, *self._gathered(start, key)] if tidied else []
        # Moves can be taken back, so one that moved too much may still win if its traffic is low.
        best, lightest = min(found, key=by_rank), min(found, key=_by_rank_without_moves)
        for own in [best] if lightest is best else [best, lightest]:
            if own.rank.surplus_moves:
                best = min(best, self._with_fewer_moves(start, own, key), key=by_rank)
        if tidied and not self._allowance.forced and best.rank.objective >= tidied.rank.objective:
            # The cycles may have gained nothing. Then it is better to move just the new vertices.
            best = min(
                self._keeping(self._allowance.old_blocks >= 0, start, key), best, key=by_rank
            )
        return self._cycles.delivered(best)

    def _with_fewer_moves(self, start: Int32s, best: Candidate, key: int) -> Candidate:
        """The last resort: so many vertices are fixed to their old blocks that the rest may move.

        That keeps the promise if the blocks' excess fits into the others. Where it does not, an
        integer program finds the moves that are needed.
        """
        allowance, download = self._allowance, self._backend.download
        staying, wanted = partial(kept_within, self._problem, self._finest), download(best.labels)
        best = min(best, self._keeping(staying(allowance, wanted), best.labels, key), key=by_rank)
        if not best.rank.surplus_moves:
            return best
        depths = depths_of(self._finest, allowance, download(start % self._k))
        labels = fewest_moves(self._problem, allowance, wanted, depths)
        if labels is None:
            return best
        stays = staying(allowance, wanted, needed=labels != allowance.old_blocks)
        return min(best, self._keeping(stays, self._backend.upload(labels), key), key=by_rank)

    def _gathered(self, labels: Int32s, key: int) -> list[Candidate]:
        """A start without misplaced vertices, if greedy sweeps show that there are many."""
        net_weight = self._annealer.net_weight
        annealer = SteeringAnnealer(self._problem, self._preset, net_weight, self._allowance)
        level = self._priced(self._finest, labels)
        with self._watch.phase("refinement"):
            if annealer.descended(level.backend, level.net_level, labels, key)[1] > _MOST_LEFT:
                return []
            return [self._cycles.finish(level, gathered(annealer, level, labels, key), key)]

    def _compact(self, start: Int32s, key: int) -> list[Candidate]:
        """Where annealing would scatter vertices, a start that moved compact pieces races it.

        The direct route moves the fewest. Chains of neighbours cut less, if so much may move.
        """
        finisher, level = self._cycles.finisher, self._finest
        if not finisher.has_thin_boundary(level, start):
            return []
        routed = (finisher.balanced(level, start, key, directly=way) for way in (True, False))
        best = min((finisher.measured(level, own.labels) for own in routed), key=by_rank)
        level = self._priced(level, best.labels).without_evictions()
        old_blocks = level.net_level.constraints.old_blocks
        return [best, self._cycles.v_cycle(level, best.labels, old_blocks, -2, key)]

    def _tidied(self, labels: Int32s, key: int) -> Candidate:
        """A short phase on the input, before a misplaced vertex can vanish into a cluster.

        With an overloaded block it is left out, since coarse levels shed load in compact pieces.
        """
        level = self._priced(self._finest, labels).net_level
        with self._watch.phase("refinement"):
            refiner = self._annealer.refiner(self._backend, level, labels)
            if self._annealer.rank(refiner.totals()).balanced:
                self._annealer.anneal(refiner, level, _TIDYING, key)
            found = self._annealer.candidate(refiner.labels(), refiner.totals())
            return self._cycles.finisher.with_strays(self._finest, found)

    def _first_cycle(self, labels: Int32s, is_reshaped: bool, key: int) -> Candidate:
        """If blocks come or go, the coarsest level starts from a high temperature.

        The clusters of a block that is gone begin in random blocks. A new block begins
        empty, and overload in the others fills it.
        """
        finest, annealer = self._priced(self._finest, labels), self._annealer
        settings = self._preset
        with self._watch.phase("coarsening"):
            groups = common_groups(finest, labels, finest.net_level.constraints.old_blocks)
            hierarchy = NetHierarchy(finest, annealer, for_cycles(settings.coarsening), key, groups)
        with self._watch.phase("initial"):
            (backend, _, level), given = hierarchy.coarsest, hierarchy.restrict(labels)
            random = (hashes(key, np.arange(len(given))) % self._k).astype(np.int32)
            given = backend.xp.where(given < self._k, given, backend.upload(random))
            hot = [settings.initial.start] if is_reshaped else []
            start = annealer.refined(backend, level, given, key, *hot)
        annealer.keep_excess_out()
        with self._watch.phase("refinement"):
            return self._cycles.finish(finest, hierarchy.uncoarsen(start).labels, key)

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
            return self._cycles.finish(finest, backend.xp.where(fixed < 0, labels, fixed), key)


def _by_rank_without_moves(found: Candidate) -> Rank:
    return found.rank._replace(surplus_moves=0)
