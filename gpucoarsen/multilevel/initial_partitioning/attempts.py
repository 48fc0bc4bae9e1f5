"""Initial partitioning: many attempts on a small level, where the large-scale structure is decided.

1. An *attempt* coarsens that level further, in its own random way.
2. On its coarsest level it makes a few *starts*, by turns grown and random, and anneals them.
3. It refines the best start back up to the small level.
4. The best attempt is then combined with the runners-up, by V-cycles.

An attempt is cheap unless the level still holds most of the input's pins, as in a social network.
So the numbers of attempts and starts come from budgets of pins.
"""

import time
from dataclasses import replace
from functools import partial

from gpucoarsen.arrays import Int32s
from gpucoarsen.multilevel.balance.restoring import Rules, restored
from gpucoarsen.multilevel.hierarchy import Level, Mend, NetHierarchy, v_cycle
from gpucoarsen.multilevel.initial_partitioning.grown_blocks import grown_blocks
from gpucoarsen.multilevel.initial_partitioning.starts import scattered_start, start_on
from gpucoarsen.multilevel.presets import InitialPartitioning
from gpucoarsen.multilevel.refinement.annealing import Annealer, Scored
from gpucoarsen.randomness import Stage, derive

_LEAST_BUDGET = 4_000  # pins, so that a tiny graph can afford every attempt
# A larger input gets no larger budget, since a GPU leaves this work to the host. With many blocks
# the whole run is longer, and twice as many count.
_COUNTED_PINS, _MANY_BLOCKS = 2_000_000, 32
_MOST_ATTEMPTS, _MOST_STARTS, _COMBINING_ROUNDS = 12, 4, 2
# If the scores of the first attempts lie within this share of each other, the search ends.
_FIRST_ATTEMPTS, _LEAST_GAIN = 3, 0.01
# Where so many attempts fit, as in a web graph or a mesh, they are cheap and differ widely. Then
# each gets twice the sweeps, on nearly every level.
_THOROUGH_FROM, _THOROUGH_GAP = 6, 2.0
_THIN_BOUNDARY = 0.1  # cut nets hold less than this share of the input's pins


class InitialPartitioner:
    def __init__(
        self,
        level: Level,
        annealer: Annealer,
        settings: InitialPartitioning,
        finest: Level,
        key: int,
        mend: Mend | None = None,
    ) -> None:
        """It plans `settings.budget * finest.pins / level.pins` attempts, within the bounds.

        `mend` is as in `NetHierarchy`. Attempts are then compared with what mending costs them.
        """
        level, self._mend = level.without_evictions() if mend else level, mend
        backend = level.backend.suited_to(level.pins)
        self._level = Level(backend, backend.upload(level.graph), backend.upload(level.net_level))
        counted = _COUNTED_PINS * (2 if annealer.smallest_blocks > _MANY_BLOCKS else 1)
        budget = settings.budget * min(finest.pins, counted)
        self._attempts = _affordable(budget, level, _MOST_ATTEMPTS)
        if self._attempts >= _THOROUGH_FROM:
            settings = replace(
                settings,
                coarse=replace(settings.coarse, sweeps=2 * settings.coarse.sweeps),
                coarsening=replace(settings.coarsening, level_gap=_THOROUGH_GAP),
            )
        self._annealer, self._log = annealer.for_attempts(settings), annealer.log
        self._settings, self._key = settings, key
        has_several_constraints = annealer.problem.loads.shape[1] > 1
        self._thin_volume = (
            annealer.net_weight * _thin_boundary(finest)
            if has_several_constraints and not mend
            else 0
        )

    def best(self) -> Scored:
        """The one with the lowest `Annealer.score`, of all attempts and their combinations."""
        each, attempts = partial(self._level.backend.each, entries=self._level.pins), self._attempts
        started, first = time.perf_counter(), min(attempts, _FIRST_ATTEMPTS)
        ranked = _ranked(each(self._attempt, range(first)))
        if first < attempts and _differ(ranked):
            ranked = _ranked(ranked + each(self._attempt, range(first, attempts)))
        for number in range(min(_COMBINING_ROUNDS, len(ranked) - 1)):
            if not _differ(ranked):
                break
            children = each(partial(self._combined, ranked, number), range(attempts // 2))
            ranked = _ranked([_ranked(children)[0], *ranked])
        self._log.refined("initial", self._level.pins, None, ranked[0].totals, started)
        return ranked[0]

    def _attempt(self, number: int) -> Scored:
        """Steps 1 to 3. Its starts may together have as many pins as the level itself, at most."""
        level, key = self._level, derive(self._key, Stage.START, number)
        ratings = self._settings.ratings
        coarsening = replace(self._settings.coarsening, rating=ratings[number % len(ratings)])
        hierarchy = NetHierarchy(level, self._annealer, coarsening, key, mend=self._mend)
        budget = min(self._settings.budget, 1.0) * level.pins
        count = _affordable(budget, hierarchy.coarsest, _MOST_STARTS)
        starts = hierarchy.coarsest.backend.each(
            partial(self._start, hierarchy.coarsest, key),
            range(number, number + count),
            3 * hierarchy.coarsest.pins,
        )
        # With many blocks, there may have been nothing to coarsen.
        if hierarchy.coarsest.net_level is level.net_level:
            return _ranked(starts)[0]
        return self._refined(hierarchy.uncoarsen(_ranked(starts)[0]).labels, key)

    def _start(self, level: Level, key: int, number: int) -> Scored:
        """Makes k blocks on the host, and anneals them from a high temperature."""
        backend, key = level.backend, derive(key, Stage.START, number)
        # Grown blocks have a low cut. Random ones are even in all constraints, and in volume.
        start = scattered_start if number % 2 else grown_blocks
        labels = start_on(level, self._annealer.blocks_per_machine, start, key)
        return self._annealer.refined(backend, level.net_level, labels, key, self._settings.start)

    def _combined(self, ranked: list[Scored], round_number: int, number: int) -> Scored:
        """The best partition, improved by what one of the runners-up does differently."""
        level, key = self._level, derive(self._key, Stage.CYCLE, round_number, number)
        parents = ranked[0].labels, ranked[min(1 + round_number + number, len(ranked) - 1)].labels
        labels = v_cycle(
            level, self._annealer, self._settings.coarsening, *parents, key, self._mend
        )
        return self._refined(labels, key)

    def _refined(self, labels: Int32s, key: int) -> Scored:
        level, net_level = self._level, self._level.net_level
        if self._mend:
            net_level, labels = self._mend(level, labels)
        found = self._annealer.refined(level.backend, net_level, labels, key)
        return (
            self._balanced(found, key) if found.totals.volumes.sum() < self._thin_volume else found
        )

    def _balanced(self, found: Scored, key: int) -> Scored:
        """With several constraints, a block may need a part of a region that is far away.

        Finer levels would fetch that in single vertices, which multiplies a thin boundary.
        """
        (backend, graph, net_level), annealer = self._level, self._annealer
        graph, constraints, labels = backend.download((graph, net_level.constraints, found.labels))
        rules = Rules(graph, constraints, annealer.blocks_per_machine, swaps=True)
        labels = backend.upload(restored(rules, labels, key).labels)
        totals = annealer.refiner(backend, net_level, labels).totals()
        return Scored(annealer.score(totals), labels, totals)


def _thin_boundary(finest: Level) -> float:
    """The most cut nets that count as thin. Large nets are the likeliest to be cut.

    So a boundary with hubs in it is never thin: finer levels can move all their neighbours.
    """
    offsets = finest.net_level.nets.pins.offsets
    sizes = offsets[1:] - offsets[:-1] + 1
    return _THIN_BOUNDARY * int(sizes.sum()) ** 2 / max(int((sizes * sizes).sum()), 1)


def _affordable(budget: float, level: Level, most: int) -> int:
    """How many times a budget of pins pays for this level."""
    return max(1, min(round(max(budget, _LEAST_BUDGET) / max(level.pins, 1)), most))


def _differ(ranked: list[Scored]) -> bool:
    return ranked[0].score < (1 - _LEAST_GAIN) * ranked[-1].score


def _ranked(candidates: list[Scored]) -> list[Scored]:
    return sorted(candidates, key=lambda candidate: candidate.score)
