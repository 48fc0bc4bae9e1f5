"""The schedules of sweeps that refine one level."""

from dataclasses import replace
from math import frexp, ldexp, sqrt
from typing import NamedTuple

from gpucoarsen.arrays import Array, Constraints, Nets, Sweep, Totals
from gpucoarsen.backends.protocol import Backend, Refiner
from gpucoarsen.multilevel.presets import Phase, Preset
from gpucoarsen.multilevel.problem import Problem, Rank, overload, rank, smallest_blocks
from gpucoarsen.randomness import Stage, derive

_MAXIMA = "mcv", "exchange"  # the objectives that are a maximum over the blocks


class Hypergraph(NamedTuple):
    nets: Nets
    rules: Constraints


class Annealer:
    def __init__(self, problem: Problem, preset: Preset, net_weight: float) -> None:
        """`net_weight` is the mean on the finest level, which sets the scale of temperatures."""
        self._problem, self._preset = problem, preset
        self._k, self.load_factors = len(problem.limits), problem.load_factors
        self.smallest_blocks = smallest_blocks(problem.limits)
        self._net_weight = net_weight
        # Each of two blocks receives what the other sends, so their halos need no price.
        self._exchange = problem.objective == "exchange" and self._k > 2
        self._halo_price = 0.0
        if self._exchange:
            self._halo_price = preset.lowest_peak_price
        elif self._k > 2:
            self._halo_price = min(preset.halo_price_per_block * self._k, preset.highest_halo_price)
        bits = (self._k - 1).bit_length()
        doublings = min(bits, preset.most_doublings) - 1
        further = min(max(bits - preset.most_doublings, 0), preset.most_doublings)
        self._easing = 1 + preset.easing_per_doubling * doublings
        self._effort = 1 + preset.sweeps_per_doubling * doublings
        self._effort -= preset.sweeps_per_further_doubling * further

    def using(self, coarse: Phase) -> "Annealer":
        return Annealer(self._problem, replace(self._preset, coarse=coarse), self._net_weight)

    def refined(self, backend: Backend, hypergraph: Hypergraph, labels: Array, key: int) -> Refiner:
        refiner = backend.refiner(*hypergraph, labels)
        self.anneal(refiner, hypergraph, self._preset.coarse, key)
        return refiner

    def anneal(self, refiner: Refiner, hypergraph: Hypergraph, phase: Phase, key: int) -> None:
        preset, n = self._preset, len(hypergraph.rules.fixed)
        narrowness = _narrowness(refiner, hypergraph)
        boost = min(narrowness, preset.most_boost)
        count = int(phase.sweeps * self._effort * boost)
        heat = phase.temperature * sqrt(self._net_weight)
        low = min(phase.pressure[0] / self._easing, n / self._k * preset.first_pressure_per_vertex)
        high, sharpness = phase.pressure[1] * narrowness, phase.sharpness
        if len(self._problem.sizes) <= preset.tiny_vertices:
            low, sharpness = low / preset.tiny_easing, 1
        sweeps = []
        for number in range(count):
            done = (number + 1) / count
            pressure = _geometric(low, high, done * done)
            sweep_key = derive(key, Stage.SWEEP, n, number)
            sweep = self._sweep(n, sweep_key, sharpness, heat * (1 - done), pressure)
            # Eviction looks at all vertices, not just the boundary, so it gets no boost.
            sweeps.append(sweep._replace(evicts=(count - 1 - number) % int(boost) == 0))
        refiner.run(sweeps)

    def polish(self, refiner: Refiner, hypergraph: Hypergraph, key: int) -> tuple[Rank, Array]:
        """Greedy sweeps on the input graph, under a pressure that soon forbids overload."""
        phase = self._preset.finest
        best, labels = rank(self._problem, refiner.totals()), refiner.labels()
        pressure = phase.pressure[1] * _narrowness(refiner, hypergraph)
        for number in range(self._preset.balancing_sweeps):
            if number >= self._preset.polishing_sweeps and not best.overload:
                break
            pressure *= self._preset.pressure_step
            sweep_key = derive(key, Stage.POSTPROCESSING, number)
            refiner.run([self._sweep(len(labels), sweep_key, phase.sharpness + 2, 0.0, pressure)])
            reached = rank(self._problem, refiner.totals())
            if reached < best:
                best, labels = reached, refiner.labels()
        return best, labels

    def score(self, totals: Totals) -> float:
        """Compares coarse partitions, whose unevenness and overload finer levels can mend."""
        volume = float(totals.volumes.sum()) / self._k
        if self._problem.objective in _MAXIMA:
            volume += rank(self._problem, totals).objective
        excess = overload(self._problem, totals)
        return (volume + self._net_weight) * (1 + self._preset.initial.overload_penalty * excess)

    def _sweep(
        self, n: int, key: int, sharpness: int, temperature: float, pressure: float
    ) -> Sweep:
        preset = self._preset
        small = n <= preset.small_level_vertices
        return Sweep(
            key,
            preset.small_level_sub_rounds if small else preset.sub_rounds,
            preset.draws,
            min(preset.candidates, self._k - 1),
            sharpness if self._problem.objective in _MAXIMA else 0,
            self._exchange,
            self._halo_price,
            temperature,
            pressure,
            evicts=True,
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
