"""Initial partitioning: many attempts on a small level, where the large-scale structure is decided.

It is cheap to try many things here, unless the level still holds most of the input's pins, as in
a social network. So all effort is counted in pins.
"""

from functools import partial

from gpucoarsen.arrays import Array
from gpucoarsen.multilevel.hierarchy import Level, NetHierarchy, v_cycle
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks
from gpucoarsen.multilevel.initial_partitioning.starts import (
    scattered_start,
    start_in_machines,
)
from gpucoarsen.multilevel.presets import Coarsening, InitialPartitioning
from gpucoarsen.multilevel.refinement.annealing import Annealer, Scored
from gpucoarsen.randomness import Stage, derive


class InitialPartitioner:
    def __init__(
        self,
        level: Level,
        annealer: Annealer,
        settings: InitialPartitioning,
        input_pins: int,
        key: int,
    ) -> None:
        backend = level.backend.suited_to(level.pins)
        self._level = Level(backend, backend.upload(level.graph), backend.upload(level.hypergraph))
        budget = min(
            max(settings.budget * input_pins, settings.least_budget), settings.largest_budget
        )
        self._attempts = _affordable(budget, level, settings.most_attempts)
        if self._attempts >= settings.thorough_from:
            settings = settings.thorough()
        self._annealer, self._settings, self._key = annealer.using(settings.coarse), settings, key

    def best(self) -> Array:
        """Independent attempts, and then rounds that combine the best with the runners-up."""
        settings, attempts = self._settings, self._attempts
        each = partial(self._level.backend.each, entries=self._level.pins)
        first = min(attempts, settings.first_attempts)
        ranked = _ranked(each(self._attempt, range(first)))
        if first < attempts and _differ(ranked[0], ranked[-1], settings.least_gain):
            ranked = _ranked(ranked + each(self._attempt, range(first, attempts)))
        for number in range(min(settings.combining_rounds, len(ranked) - 1)):
            if not _differ(ranked[0], ranked[-1], settings.least_gain):
                break
            children = each(partial(self._child, ranked, number), range(attempts // 2))
            ranked = _ranked([_ranked(children)[0], *ranked])
        return ranked[0].labels

    def _attempt(self, number: int) -> Scored:
        level, key = self._level, derive(self._key, Stage.START, number)
        hierarchy = NetHierarchy(level, self._annealer, self._coarsening(number), key)
        budget = max(self._settings.start_budget * level.pins, self._settings.least_budget)
        count = _affordable(budget, hierarchy.coarsest, self._settings.most_starts)
        starts = hierarchy.coarsest.backend.each(
            partial(self._start, hierarchy.coarsest, key),
            range(number, number + count),
            3 * hierarchy.coarsest.pins,
        )
        # With many blocks, there may have been nothing to coarsen.
        if hierarchy.coarsest.hypergraph is level.hypergraph:
            return _ranked(starts)[0]
        labels = hierarchy.uncoarsen(_ranked(starts)[0].labels)
        return self._annealer.refined(level.backend, level.hypergraph, labels, key)

    def _start(self, level: Level, key: int, number: int) -> Scored:
        backend, key = level.backend, derive(key, Stage.START, number)
        graph, rules = backend.download(level.graph), backend.download(level.hypergraph.rules)
        start = scattered_start if number % 2 else grown_blocks
        labels = backend.upload(start_in_machines(graph, rules, self._annealer.devices, start, key))
        hot = self._settings.start_phases[number // 2 % len(self._settings.start_phases)]
        return self._annealer.refined(backend, level.hypergraph, labels, key, hot)

    def _child(self, ranked: list[Scored], round_number: int, number: int) -> Scored:
        level, key = self._level, derive(self._key, Stage.CYCLE, round_number, number)
        parents = ranked[0].labels, ranked[min(1 + round_number + number, len(ranked) - 1)].labels
        labels = v_cycle(level, self._annealer, self._coarsening(number), *parents, key)
        return self._annealer.refined(level.backend, level.hypergraph, labels, key)

    def _coarsening(self, number: int) -> Coarsening:
        return self._settings.coarsenings[number % len(self._settings.coarsenings)]


def _affordable(pins: float, level: Level, most: int) -> int:
    return max(1, min(round(pins / max(level.pins, 1)), most))


def _differ(best: Scored, worst: Scored, share: float) -> bool:
    return best.score < (1 - share) * worst.score


def _ranked(candidates: list[Scored]) -> list[Scored]:
    return sorted(candidates, key=lambda candidate: candidate.score)
