"""The schedules of sweeps that refine one level."""

from dataclasses import replace
from math import frexp, ldexp, sqrt
from operator import le
from typing import NamedTuple

from gpucoarsen.arrays import Array, Constraints, Nets, Sweep, Totals
from gpucoarsen.backends.protocol import Backend, Refiner
from gpucoarsen.multilevel.presets import Phase, Preset
from gpucoarsen.multilevel.problem import Problem, Rank, rank, smallest_blocks
from gpucoarsen.randomness import Stage, derive

# With more blocks, nearly every vertex is on a boundary and few rest. So there are fewer sweeps.
_MANY_BLOCKS = 1024


class Hypergraph(NamedTuple):
    nets: Nets
    rules: Constraints


class Scored(NamedTuple):
    score: float
    labels: Array


class Annealer:
    def __init__(self, problem: Problem, preset: Preset, net_weight: float) -> None:
        """`net_weight` is the mean on the finest level, which sets the scale of temperatures."""
        self._problem, self._objective, self._preset = problem, problem.objective, preset
        self._k, self.load_factors = len(problem.limits), problem.load_factors
        self.smallest_blocks = smallest_blocks(problem.limits)
        self.devices = self._k // problem.machines  # the blocks that a vertex can choose from
        self._net_weight, self._drift = net_weight, int(preset.drift * sqrt(net_weight)) + 1
        # Each of two blocks receives what the other sends, so their halos need no price.
        self._prices_halos = self._k > 2
        doublings = min((self._k - 1).bit_length(), preset.most_doublings) - 1
        self._easing = 1 + preset.easing_per_doubling * doublings
        self._effort = 1 + preset.more_sweeps * doublings**2 / (preset.most_doublings - 1) ** 2
        self._effort *= sqrt(min(_MANY_BLOCKS / self._k, 1))

    def using(self, coarse: Phase) -> "Annealer":
        return Annealer(self._problem, replace(self._preset, coarse=coarse), self._net_weight)

    def refined(
        self, backend: Backend, hypergraph: Hypergraph, labels: Array, key: int, *first: Phase
    ) -> Scored:
        """Anneals a coarse level, after any `first` phases. If nothing gains, it is undone."""
        refiner = backend.refiner(*hypergraph, labels)
        given = refiner.totals()
        for step, phase in enumerate([*first, self._preset.coarse]):
            self.anneal(refiner, hypergraph, phase, derive(key, step))
        reached = refiner.totals()
        before, after = self.rank(given), self.rank(reached)
        if all(map(le, before, after)):
            return Scored(self.score(given), labels)
        return Scored(self.score(reached), refiner.labels())

    def anneal(self, refiner: Refiner, hypergraph: Hypergraph, phase: Phase, key: int) -> None:
        preset, n = self._preset, len(hypergraph.rules.fixed)
        narrowness = _narrowness(refiner, hypergraph)
        boost = min(max(narrowness / preset.boost_from, 1), preset.most_boost)
        count = max(int(phase.sweeps * self._effort * boost), 1)
        halo_price = self._price_of_halos(refiner)
        heat = phase.temperature * sqrt(self._net_weight)
        low = min(phase.pressure[0] / self._easing, n / self._k * preset.first_pressure_per_vertex)
        high, sharpness = phase.pressure[1] * narrowness, phase.sharpness
        if len(self._problem.loads) <= preset.tiny_vertices:
            low, sharpness, count = low / preset.tiny_easing, 1, max(count, preset.tiny_sweeps)
            heat = max(heat, preset.tiny_temperature * sqrt(self._net_weight))

        def sweep(number: int, clock: int) -> Sweep:
            done = (number + 1) / count
            pressure = _geometric(low, high, done * done)
            sweep_key = derive(key, Stage.SWEEP, n, number)
            made = self._sweep(n, sweep_key, sharpness, heat * (1 - done), pressure, clock)
            # Eviction looks at all vertices, not just the boundary, so it gets no boost.
            return made._replace(
                halo_price=halo_price, evicts=(count - 1 - number) % int(boost) == 0
            )

        if len(hypergraph.nets.pins.entries) < preset.watched_pins:
            refiner.run([sweep(i, refiner.clock + (i + 1) * self._drift) for i in range(count)])
            return
        # While sweeps change next to nothing, the schedule advances in ever longer strides.
        number, stride, score = -1, 1, self.score(refiner.totals())
        while number < count - 1:
            number = min(number + stride, count - 1)
            refiner.run([sweep(number, refiner.clock + self._drift)])
            before, score = score, self.score(refiner.totals())
            settled = abs(before - score) * narrowness < preset.least_sweep_gain * before
            stride = 2 * stride if settled else 1

    def polish(self, refiner: Refiner, hypergraph: Hypergraph, key: int) -> tuple[Rank, Array]:
        """Greedy sweeps on the input graph, under a pressure that soon forbids overload."""
        phase = self._preset.finest
        best, labels = self.rank(refiner.totals()), refiner.labels()
        pressure = phase.pressure[1] * _narrowness(refiner, hypergraph)
        for number in range(self._preset.balancing_sweeps):
            if number >= self._preset.polishing_sweeps and not best.overload:
                break
            pressure *= self._preset.pressure_step
            sweep_key = derive(key, Stage.POSTPROCESSING, number)
            sharpness, clock = phase.sharpness + 2, refiner.clock + self._drift
            sweep = self._sweep(len(labels), sweep_key, sharpness, 0.0, pressure, clock)
            refiner.run([sweep._replace(halo_price=self._price_of_halos(refiner))])
            reached = self.rank(refiner.totals())
            if reached < best:
                best, labels = reached, refiner.labels()
        return best, labels

    def rank(self, totals: Totals) -> Rank:
        return rank(self._problem, totals)

    def score(self, totals: Totals) -> float:
        """Compares coarse partitions, whose unevenness and overload finer levels can mend."""
        _, excess, objective, total = self.rank(totals)
        volume = total / self._k + (objective if self._objective.is_maximum else 0)
        mended = (volume + self._net_weight) * (1 + self._preset.initial.overload_penalty * excess)
        # Much overload can be mended only by scattering vertices, however low the volume was.
        return mended + excess * excess * self._net_weight * len(self._problem.loads)

    def _price_of_halos(self, refiner: Refiner) -> float:
        if not self._prices_halos:
            return 0.0
        return self._objective.halo_price(self._preset.halo_pricing, self._k, refiner.totals)

    def _sweep(
        self, n: int, key: int, sharpness: int, temperature: float, pressure: float, clock: int
    ) -> Sweep:
        preset = self._preset
        small = n <= preset.small_level_vertices
        return Sweep(
            key,
            preset.small_level_sub_rounds if small else preset.sub_rounds,
            preset.draws,
            min(preset.candidates, self.devices - 1),
            sharpness if self._objective.is_maximum else 0,
            self._objective.counts_halos and self._prices_halos,
            0.0,
            temperature,
            pressure,
            clock,
            evicts=True,
            devices=self.devices,
        )


def _narrowness(refiner: Refiner, hypergraph: Hypergraph) -> float:
    """(pins / pins in cut nets) ** 1.5, which is near 1 in a social network and large in a mesh.

    A narrow boundary is cheap to sweep, and it can give back only a little overload.
    """
    ratio = max(len(hypergraph.nets.pins.entries), 1) / max(refiner.cut_pins(), 1)
    return ratio * sqrt(ratio)


def _geometric(low: float, high: float, share: float) -> float:
    """About low * (high / low) ** share, without `pow`, whose last bit differs among machines."""
    fraction, exponent = frexp(high / low)
    doublings = (exponent + 2 * fraction - 2) * share
    return ldexp(low * (1 + doublings % 1), int(doublings))
