"""The partitioner behind `fast`, `default` and `strong`: it anneals the objective itself."""

from typing import NamedTuple

from gpucoarsen.backends.arrays import Array, Constraints, Nets
from gpucoarsen.backends.protocol import Backend
from gpucoarsen.presets import Preset
from gpucoarsen.problem import Problem, Rank
from gpucoarsen.progress import Stopwatch
from gpucoarsen.randomness import Stage, derive
from gpucoarsen.refinement.annealing import Annealer, NetLevel
from gpucoarsen.refinement.packing import pack
from gpucoarsen.search.fork import ForkSearch
from gpucoarsen.search.ladder import Ladder, Site, cross

_NET_WEIGHT_BITS = 30


class _Candidate(NamedTuple):
    rank: Rank
    labels: Array


class Multilevel:
    def __init__(
        self, backend: Backend, problem: Problem, preset: Preset, watch: Stopwatch
    ) -> None:
        self._preset, self._watch, self._limits = preset, watch, problem.limits
        with watch.phase("coarsening"):
            nets = _objective_nets(backend, problem)
        rules = Constraints(
            problem.loads, problem.fixed, backend.upload(_soft_limits(problem, preset))
        )
        self._top = Site(backend, problem.graph, NetLevel(nets, rules))
        self._annealer = Annealer(problem, preset, nets)

    def partition(self, key: int) -> Array:
        best = self._from_scratch(derive(key, Stage.START, 0))
        for member in range(1, self._preset.population):
            rival = self._from_scratch(derive(key, Stage.START, member))
            best, rival = sorted([best, rival], key=_by_rank)
            child = self._cross(best.labels, rival.labels, member, derive(key, Stage.START))
            best = min(best, child, key=_by_rank)
        return self._cycle_on(best, key)

    def refine(self, labels: Array, key: int) -> Array:
        return self._cycle_on(self._cross(labels, labels, 0, derive(key, Stage.START)), key)

    def _cycle_on(self, best: _Candidate, key: int) -> Array:
        for number in range(self._preset.cycles):
            best = min(best, self._cross(best.labels, best.labels, number, key), key=_by_rank)
        return best.labels

    def _from_scratch(self, key: int) -> _Candidate:
        top, preset = self._top, self._preset
        with self._watch.phase("coarsening"):
            ladder = Ladder(
                top, self._annealer, preset.coarsening, key, stop_at=preset.fork.vertices
            )
        with self._watch.phase("initial"):
            labels = ForkSearch(ladder.bottom, self._annealer, preset.fork, key).best(top.pins)
        with self._watch.phase("refinement"):
            return self._finish(ladder.climb(top.backend.upload(labels)), key)

    def _cross(self, labels: Array, other: Array, number: int, key: int) -> _Candidate:
        choices, key = self._preset.cycle_coarsenings, derive(key, Stage.CYCLE, number)
        with self._watch.phase("refinement"):
            settings = choices[number % len(choices)]
            return self._finish(cross(self._top, self._annealer, settings, labels, other, key), key)

    def _finish(self, labels: Array, key: int) -> _Candidate:
        (backend, _, level), annealer = self._top, self._annealer
        mover = backend.mover(*level, labels)
        annealer.anneal(mover, level, self._preset.finest, key)
        best = _Candidate(*annealer.polish(mover, level, key))
        if best.rank.balanced:
            return best
        rules = backend.download(level.rules)._replace(limits=self._limits)
        labels = pack(rules, backend.download(best.labels), key)
        return _Candidate(
            *annealer.polish(backend.mover(*level, backend.upload(labels)), level, key)
        )


def _soft_limits(problem: Problem, preset: Preset) -> Array:
    """Where the penalty begins: with several constraints, a little below the limits.

    Otherwise a block can stay just over one limit, because all others are full in another.
    """
    limits = problem.limits.copy()
    for constraint in range(limits.shape[1] if limits.shape[1] > 1 else 0):
        room = sum(limits[:, constraint].tolist())
        slack = 1 - int(problem.loads[:, constraint].sum()) / max(room, 1)
        limits[:, constraint] -= (limits[:, constraint] * (slack * preset.margin)).astype("int64")
    return limits


def _objective_nets(backend: Backend, problem: Problem) -> Nets:
    if problem.objective != "cut":
        return backend.volume_nets(problem.graph, problem.sizes)
    total = int(problem.graph.edge_weights.sum())
    return backend.cut_nets(problem.graph, max(total.bit_length() - _NET_WEIGHT_BITS, 0))


def _by_rank(candidate: _Candidate) -> Rank:
    return candidate.rank
