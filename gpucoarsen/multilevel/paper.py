"""The preset `paper`: multilevel bisection for the cut, recursively, then MCV postprocessing."""

import time
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Int32s, Int64s
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.jit.rows import sum_loads
from gpucoarsen.multilevel.balance.packing import pack
from gpucoarsen.multilevel.coarsening.levels import CoarseLevel, coarse_levels
from gpucoarsen.multilevel.initial_partitioning.growing import grow_bisection
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import bisect_recursively
from gpucoarsen.multilevel.presets import PaperPreset
from gpucoarsen.multilevel.problem import Problem, rank
from gpucoarsen.multilevel.progress import Stopwatch, describe_change, log_level, logs_levels
from gpucoarsen.multilevel.refinement.fm import improve_cut
from gpucoarsen.randomness import Stage, derive

_STARTS, _FM_PASSES, _FM_PATIENCE, _POSTPROCESSING_ROUNDS = 8, 8, 200, 20
# A coarsest level with this many times the vertices aimed at gets so many multilevel attempts.
_STALLED, _ATTEMPTS = 4, 16


class _Bisection(NamedTuple):
    overweight: int
    cut: int
    sides: Int32s


class PaperMethod:
    """Coarsening runs on the backend. FM and postprocessing are sequential, so on the host."""

    def __init__(
        self, backend: Backend, problem: Problem, preset: PaperPreset, watch: Stopwatch
    ) -> None:
        self._backend, self._problem, self._preset, self._watch = backend, problem, preset, watch
        self._graph: Csr = backend.download(problem.graph)

    def partition(self, key: int) -> Int32s:
        limits = self._problem.limits[:, 0]

        def bisect(part: Csr, blocks: range) -> Int32s:
            sides = _side_limits(int(part.vertex_weights.sum()), limits[blocks.start : blocks.stop])
            return self._bisect(part, sides, _key_of_part(key, len(limits), blocks))

        labels = bisect_recursively(self._graph, len(limits), bisect)
        return self.refine(self._backend.upload(labels), key)

    def refine(self, labels: Int32s, key: int) -> Int32s:
        backend, problem = self._backend, self._problem
        with self._watch.phase("postprocessing"):
            totals, _ = problem.traffic.measure(
                backend, problem.network, problem.loads, labels, len(problem.limits)
            )
            labels, sizes = backend.download(labels), backend.download(problem.network.sizes)
            fixed = backend.download(problem.fixed)
            constraints = Constraints(
                self._graph.vertex_weights.reshape(-1, 1), fixed, problem.limits, problem.floors
            )
            if not rank(problem, totals).balanced:
                labels = pack(constraints, labels, key)
            if problem.objective.is_maximum:
                rounds, key = _POSTPROCESSING_ROUNDS, derive(key, Stage.POSTPROCESSING)
                labels = backend.postprocess(self._graph, sizes, constraints, labels, rounds, key)
            if (sum_loads(constraints.loads, labels, len(problem.limits)) < problem.floors).any():
                labels = pack(constraints, labels, key)
            return backend.upload(labels)

    def _bisect(self, graph: Csr, limits: Int64s, key: int) -> Int32s:
        """One multilevel bisection: coarsen, bisect the coarsest level, and refine by FM."""
        backend, settings = self._backend, self._preset.coarsening
        with self._watch.phase("coarsening"):
            finest = self._problem.graph if graph is self._graph else backend.upload(graph)
            target = 2 * settings.vertices_per_block
            levels, started = [], time.perf_counter()
            for level in coarse_levels(backend, finest, settings, target, key):
                levels.append(backend.download(level))
                log_level("coarsened", *_size(level.graph), "", started)
                started = time.perf_counter()
        with self._watch.phase("initial"):
            started, coarsest = time.perf_counter(), levels[-1].graph if levels else graph
            has_stalled = len(coarsest.vertex_weights) > _STALLED * target
            start = (self._best_attempt if has_stalled else self._best_start)(coarsest, limits, key)
            _log_bisection("initial", coarsest, start.sides, limits, [start.cut], started)
        with self._watch.phase("refinement"):
            return self._uncoarsen(graph, levels, start, limits, key, is_logged=True).sides

    def _best_attempt(self, graph: Csr, limits: Int64s, key: int) -> _Bisection:
        """For a large level on which matching has stalled, as it does on stars.

        As in KaHIP, the initial partitioning is then a multilevel method of its own. Ours lets the
        leaves of a star merge with each other.
        """
        host, settings = self._backend.suited_to(0), self._preset.within_attempt

        def attempt(number: int) -> _Bisection:
            own_key, target = derive(key, Stage.CYCLE, number), 2 * settings.vertices_per_block
            levels = list(coarse_levels(host, graph, settings, target, own_key))
            start = self._best_start(levels[-1].graph if levels else graph, limits, own_key)
            return self._uncoarsen(graph, levels, start, limits, own_key, is_logged=False)

        return min(host.each(attempt, range(_ATTEMPTS), len(graph.neighbours)), key=_by_quality)

    def _uncoarsen(
        self,
        graph: Csr,
        levels: list[CoarseLevel],
        best: _Bisection,
        limits: Int64s,
        key: int,
        is_logged: bool,
    ) -> _Bisection:
        """Takes the levels off the list, and refines the bisection on each finer one."""
        while levels:
            started, sides = time.perf_counter(), best.sides[levels.pop().coarse_of]
            finer, before = levels[-1].graph if levels else graph, best.cut
            best = _improved(finer, sides, limits, derive(key, Stage.LOCAL_SEARCH, len(levels)))
            if is_logged:
                _log_bisection("refined", finer, sides, limits, [before, best.cut], started)
        return best

    def _best_start(self, graph: Csr, limits: Int64s, key: int) -> _Bisection:
        def start(number: int) -> _Bisection:
            own_key = derive(key, Stage.START, number)
            return _improved(graph, grow_bisection(graph, limits, own_key), limits, own_key)

        starts = self._backend.suited_to(0).each(start, range(_STARTS), len(graph.neighbours))
        return min(starts, key=_by_quality)


def _improved(graph: Csr, sides: Int32s, limits: Int64s, key: int) -> _Bisection:
    """By FM, which changes `sides` in place."""
    return _Bisection(*improve_cut(graph, sides, limits, _FM_PASSES, _FM_PATIENCE, key), sides)


def _by_quality(bisection: _Bisection) -> tuple[int, int]:
    return bisection.overweight, bisection.cut


def _size(graph: Csr) -> tuple[int, str]:
    return len(graph.vertex_weights), f"{len(graph.neighbours) // 2:,} edges"


def _log_bisection(
    step: str, graph: Csr, sides: Int32s, limits: Int64s, cuts: list[int], started: float
) -> None:
    if logs_levels():
        loads = np.bincount(sides, graph.vertex_weights, minlength=2)
        log_level(step, *_size(graph), describe_change(cuts, loads, limits), started)


def _key_of_part(key: int, k: int, blocks: range) -> int:
    """It is derived once for each bisection on the way from all k blocks to these."""
    whole = range(k)
    while whole != blocks:
        halves = whole[: len(whole) // 2], whole[len(whole) // 2 :]
        side = int(blocks.start in halves[1])
        key, whole = derive(key, Stage.BISECTION, side), halves[side]
    return key


def _side_limits(weight: int, limits: Int64s) -> Int64s:
    """Each side's share of the weight, and as much of its slack as this one bisection may use.

    These bisections make the final blocks, so they count in whole numbers, which never round.
    """
    halves = np.split(limits, [len(limits) // 2])
    capacities = [sum(half.tolist()) for half in halves]
    sides = []
    for half, capacity in zip(halves, capacities):
        share = -(-weight * capacity // max(sum(capacities), 1))
        bisections_left = 1 + (len(half) - 1).bit_length()
        sides.append(min(share + max(capacity - share, 0) // bisections_left, weight))
    return np.array(sides, np.int64)
