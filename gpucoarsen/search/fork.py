"""The partition of a small level, where the large-scale structure is decided.

It is cheap to try many things here, unless the level still holds most of the input's pins, as in
a social network. So all effort is counted in pins.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.backends.protocol import Mover
from gpucoarsen.initial.starts import grown_start, scattered_start, weight_limits
from gpucoarsen.presets import Coarsening, Fork
from gpucoarsen.randomness import Stage, derive
from gpucoarsen.refinement.annealing import Annealer
from gpucoarsen.search.ladder import Ladder, Site, cross


class _Scored(NamedTuple):
    score: float
    cut_pins: int
    labels: Array


class ForkSearch:
    def __init__(self, site: Site, annealer: Annealer, settings: Fork, key: int) -> None:
        backend = site.backend.suited_to(site.pins)
        self._site = Site(backend, backend.upload(site.graph), backend.upload(site.level))
        self._annealer, self._settings, self._key = annealer.using(settings.coarse), settings, key

    def best(self, input_pins: int) -> Array:
        """Independent attempts, and then rounds that cross the best with the runners-up."""
        settings, each = self._settings, self._site.backend.each
        budget = min(settings.budget * input_pins, settings.largest_budget)
        attempts = _affordable(budget, self._site, settings.most_attempts)
        ranked = _ranked(each(self._attempt, range(attempts)))
        if ranked[0].cut_pins < settings.narrow * self._site.pins:
            ranked = _ranked(ranked + each(self._attempt, range(attempts, settings.most_attempts)))
            attempts = settings.most_attempts
        for number in range(settings.crossing_rounds if attempts > 2 else 0):
            children = each(partial(self._child, ranked, number), range(attempts // 2))
            ranked = _ranked([_ranked(children)[0], *ranked])
        return ranked[0].labels

    def _attempt(self, number: int) -> _Scored:
        site, key = self._site, derive(self._key, Stage.START, number)
        ladder = Ladder(site, self._annealer, self._coarsening(number), key)
        budget = self._settings.start_budget * site.pins
        count = _affordable(budget, ladder.bottom, self._settings.most_starts)
        starts = site.backend.each(
            partial(self._start, ladder.bottom, key), range(number, number + count)
        )
        if ladder.bottom.level is site.level:  # with many blocks, there is nothing to coarsen
            return _ranked(starts)[0]
        labels = ladder.climb(_ranked(starts)[0].labels)
        return self._scored(self._annealer.refined(site.backend, site.level, labels, key))

    def _start(self, site: Site, key: int, number: int) -> _Scored:
        backend, key = site.backend, derive(key, Stage.START, number)
        graph, rules = backend.download(site.graph), backend.download(site.level.rules)
        fixed, limits = rules.fixed, weight_limits(graph.vertex_weights, rules)
        if number % 2:
            labels = scattered_start(graph.vertex_weights, limits, key)
        else:
            labels = grown_start(graph, limits, self._settings, key)
        mover = backend.mover(*site.level, backend.upload(np.where(fixed < 0, labels, fixed)))
        hot = self._settings.start_phases[number // 2 % len(self._settings.start_phases)]
        for step, phase in enumerate([hot, self._settings.coarse]):
            self._annealer.anneal(mover, site.level, phase, derive(key, step))
        return self._scored(mover)

    def _child(self, ranked: list[_Scored], round_number: int, number: int) -> _Scored:
        site, key = self._site, derive(self._key, Stage.CYCLE, round_number, number)
        parents = ranked[0].labels, ranked[1 + round_number + number].labels
        labels = cross(site, self._annealer, self._coarsening(number), *parents, key)
        return self._scored(self._annealer.refined(site.backend, site.level, labels, key))

    def _coarsening(self, number: int) -> Coarsening:
        return self._settings.coarsenings[number % len(self._settings.coarsenings)]

    def _scored(self, mover: Mover) -> _Scored:
        return _Scored(self._annealer.score(mover.totals()), mover.cut_pins(), mover.labels())


def _affordable(pins: float, site: Site, most: int) -> int:
    return max(1, min(round(pins / max(site.pins, 1)), most))


def _ranked(candidates: list[_Scored]) -> list[_Scored]:
    return sorted(candidates, key=lambda candidate: candidate.score)
