"""The schedules of sweeps that refine one level. cpu_reference/refinement.py defines a sweep."""

import time
from dataclasses import replace
from math import frexp, inf, ldexp, sqrt
from typing import NamedTuple

from gpucoarsen.arrays import Constraints, Int32s, Nets, Sweep, Totals
from gpucoarsen.backends.protocol import RefinementStages, Refiner
from gpucoarsen.multilevel.presets import InitialPartitioning, Phase, Preset
from gpucoarsen.multilevel.problem import Problem, Rank, rank, smallest_blocks
from gpucoarsen.multilevel.progress import LevelLog
from gpucoarsen.randomness import Stage, derive

# A block's price grows with this power of its volume. Coarse levels take a low one, because finer
# levels can still even out the volumes.
_COARSE_EXPONENT, _FINEST_EXPONENT, _POLISHING_EXPONENT = 8, 16, 64
_DRAWS, _CANDIDATES = 12, 4  # see `Sweep`
_DECAY = 160  # of the cached losses, in each sweep
_FULL_DECAY = 2**20  # so large that every vertex has its turn again
_LEAST_DESCENT = 0.9  # a sweep that leaves more than this share of the volume is the last
# Each doubling of k from 2 to 32 brings more sweeps, and a lower first penalty weight.
_MOST_DOUBLINGS, _EASING_PER_DOUBLING = 4, 0.5
# Past so many blocks, nearly all vertices are active and sweeps are slow. So there are fewer.
_MANY_BLOCKS = 1024
_MOST_BOOST = 4.0
# Small blocks are full at once. So that they can still trade vertices, the first penalty weight is
# at most this much for each vertex of a block.
_FIRST_WEIGHT_PER_VERTEX = 0.25
# In a tiny graph, one move changes a volume so much that its price drops to almost nothing. No gain
# would then outweigh any penalty. So it gets a flatter price curve, and more sweeps.
_TINY_VERTICES, _TINY_EXPONENT, _TINY_SWEEPS = 30, 2, 16
# If a further constraint has no slack, every block is always full in it, and each move overloads
# one. So that vertices can move at all, the first penalty weight is divided by this.
_EXACT_EASING = 6
_WATCHED_PINS = 1_000_000  # only so large a level ever skips sweeps
_MOST_POLISHING_SWEEPS, _POLISHING_STEP = 24, 8.0
_OVERLOAD_COST = 30.0  # between coarse partitions, 1% of overload counts as 30% of volume


class NetLevel(NamedTuple):
    """All that refinement needs of a level."""

    nets: Nets
    constraints: Constraints
    machine_of: Int32s | None = None  # as in `Problem`
    evicts: bool = True  # as in `Sweep`

    @property
    def pins(self) -> int:
        return len(self.nets.pins.entries)


class Scored(NamedTuple):
    score: float
    labels: Int32s
    totals: Totals


class Candidate(NamedTuple):
    """A partition of the input level."""

    rank: Rank
    labels: Int32s
    totals: Totals


class Polished(NamedTuple):
    best: Candidate
    unpressed: Candidate | None  # the best before the penalties rose, if they had to


def by_rank(candidate: Candidate) -> Rank:
    return candidate.rank


class Annealer:
    """Plans the sweeps for every level of one problem. A backend's `Refiner` makes them."""

    undoes_levels = True  # whether a coarse level's annealing is undone if it gains nothing

    def __init__(
        self, problem: Problem, preset: Preset, net_weight: float, is_silent: bool = False
    ) -> None:
        """`net_weight` is the mean on the finest level, which sets the scale of temperatures."""
        self.problem, self._objective, self.preset = problem, problem.objective, preset
        self._k, self.load_factors = len(problem.limits), problem.load_factors
        self.smallest_blocks = smallest_blocks(problem.limits)
        self._message_cost = problem.traffic.in_rows_of_nets(problem.message_cost)
        self.log = LevelLog(problem, is_silent)
        self.blocks_per_machine = self._k // problem.machines  # those that a vertex can choose from
        self.net_weight, self._decay = net_weight, int(_DECAY * sqrt(net_weight)) + 1
        # Each of two blocks receives what the other sends, so their halos need no price.
        self._prices_halos = self._k > 2
        self._has_exact_shares = any(
            sum(problem.limits[:, constraint].tolist()) == int(problem.loads[:, constraint].sum())
            for constraint in range(1, problem.limits.shape[1])
        )
        doublings = min((self._k - 1).bit_length() - 1, _MOST_DOUBLINGS)
        self._easing = 1 + _EASING_PER_DOUBLING * doublings
        self._sweep_factor = 1 + preset.more_sweeps * doublings**2 / _MOST_DOUBLINGS**2
        self._sweep_factor *= sqrt(min(_MANY_BLOCKS / self._k, 1))

    def for_attempts(self, settings: InitialPartitioning) -> "Annealer":
        """It logs no level, since attempts run side by side."""
        preset = replace(self.preset, coarse=settings.coarse)
        return Annealer(self.problem, preset, self.net_weight, is_silent=True)

    def refiner(self, backend: RefinementStages, net_level: NetLevel, labels: Int32s) -> Refiner:
        return backend.refiner(net_level.nets, net_level.constraints, labels, self._message_cost)

    def refined(
        self,
        backend: RefinementStages,
        net_level: NetLevel,
        labels: Int32s,
        key: int,
        *first: Phase,
    ) -> Scored:
        """Anneals a coarse level, after any `first` phases. If nothing gains, it is undone."""
        started = time.perf_counter()
        refiner = self.refiner(backend, net_level, labels)
        given = refiner.totals()
        for step, phase in enumerate([*first, self.preset.coarse]):
            self.anneal(refiner, net_level, phase, derive(key, step), _COARSE_EXPONENT)
        reached = refiner.totals()
        has_gained = self.rank(reached).gains_anything_over(self.rank(given))
        if first and self.rank(given).is_even:  # so much heat can ruin a start that was good
            has_gained &= self.score(reached) <= self.score(given)
        if has_gained or not self.undoes_levels:
            kept = Scored(self.score(reached), refiner.labels(), reached)
        else:
            kept = Scored(self.score(given), labels, given)
        self.log.refined("refined", net_level.pins, given, kept.totals, started)
        return kept

    def anneal(
        self,
        refiner: Refiner,
        net_level: NetLevel,
        phase: Phase,
        key: int,
        exponent: int = _FINEST_EXPONENT,
    ) -> None:
        """Runs one phase. With f for the level's `_boundary_factor`, it makes

            sweeps = phase.sweeps * (a factor that grows with k) * clamp(f / boost_from, 1, 4)

        Once the share t of them is done, a sweep has

            temperature = phase.temperature * sqrt(mean net weight) * (1 - t)
            penalty weight = low * (high / low) ** (t * t)

        `low` is the phase's first penalty weight, which is lowered for many or small blocks, and
        for exact shares. `high` is its last one, times f.
        """
        preset, n = self.preset, len(net_level.constraints.fixed)
        factor = _boundary_factor(refiner, net_level)
        boost = min(max(factor / preset.boost_from, 1), _MOST_BOOST)
        count = max(int(phase.sweeps * self._sweep_factor * boost), 1)
        halo_price = self._price_of_halos(refiner)
        temperature = phase.temperature * sqrt(self.net_weight)
        low = min(phase.penalty_weights[0] / self._easing, n / self._k * _FIRST_WEIGHT_PER_VERTEX)
        high = phase.penalty_weights[1] * factor
        low /= _EXACT_EASING if self._has_exact_shares else 1
        if len(self.problem.loads) <= _TINY_VERTICES:
            exponent, count = _TINY_EXPONENT, max(count, _TINY_SWEEPS)

        def sweep(number: int, decay: int) -> Sweep:
            done, sweep_key = (number + 1) / count, derive(key, Stage.SWEEP, n, number)
            weight = _geometric(low, high, done * done)
            made = self._sweep(sweep_key, exponent, temperature * (1 - done), weight, decay)
            # Any vertex may be evicted, so a sweep that evicts must visit all, and not only the
            # boundary. A boosted level has `boost` times the sweeps because its boundary is cheap.
            # So of each `boost` sweeps only the last may evict.
            evicts = net_level.evicts and (count - 1 - number) % int(boost) == 0
            return made._replace(halo_price=halo_price, evicts=evicts)

        if not preset.least_sweep_gain or net_level.pins < _WATCHED_PINS:
            sweeps = [sweep(i, refiner.decay + (i + 1) * self._decay) for i in range(count)]
            self._run(refiner, net_level, sweeps)
            return
        # After each sweep that changes next to nothing, twice as much of the schedule is skipped.
        number, stride, score = -1, 1, self.score(refiner.totals())
        while number < count - 1:
            number = min(number + stride, count - 1)
            self._run(refiner, net_level, [sweep(number, refiner.decay + self._decay)])
            before, score = score, self.score(refiner.totals())
            settled = abs(before - score) * factor < preset.least_sweep_gain * before
            stride = 2 * stride if settled else 1

    def polish(self, refiner: Refiner, net_level: NetLevel, key: int) -> Polished:
        """One greedy sweep on the input, and more with rising penalties until it is balanced."""
        best, unpressed = self.candidate(refiner.labels(), refiner.totals()), None
        weight = self.preset.finest.penalty_weights[1] * _boundary_factor(refiner, net_level)
        for number in range(_MOST_POLISHING_SWEEPS if net_level.evicts else 1):
            if number == 1:
                unpressed = best
            weight *= _POLISHING_STEP
            sweep_key = derive(key, Stage.POSTPROCESSING, number)
            decay = refiner.decay + self._decay
            sweep = self._sweep(sweep_key, _POLISHING_EXPONENT, 0.0, weight, decay)
            sweep = sweep._replace(
                halo_price=self._price_of_halos(refiner), evicts=net_level.evicts
            )
            self._run(refiner, net_level, [sweep])
            best = min(best, self.candidate(refiner.labels(), refiner.totals()), key=by_rank)
            if not best.rank.overload:
                break
        return Polished(best, unpressed)

    def descended(
        self, backend: RefinementStages, net_level: NetLevel, labels: Int32s, key: int
    ) -> tuple[Int32s, float]:
        """Greedy sweeps on the total volume, until one gains little. Also the share left."""
        refiner, volumes = self.refiner(backend, net_level, labels), [inf]
        while (volume := int(refiner.totals().volumes.sum())) < _LEAST_DESCENT * volumes[-1]:
            volumes.append(volume)
            sweep_key, decay = derive(key, Stage.SWEEP, volume), refiner.decay + _FULL_DECAY
            sweep = self._sweep(sweep_key, 0, temperature=0.0, penalty_weight=1.0, decay=decay)
            self._run(refiner, net_level, [sweep._replace(evicts=False)])
        return refiner.labels(), volume / max(*volumes[1:], 1)

    def candidate(self, labels: Int32s, totals: Totals) -> Candidate:
        return Candidate(self.rank(totals), labels, totals)

    def rank(self, totals: Totals) -> Rank:
        return rank(self.problem, totals)

    def score(self, totals: Totals) -> float:
        """Compares coarse partitions. Lower is better. It is

            (mean volume + objective + w) * (1 + c * overload) + overload² * w * vertices

        where w is the mean net weight and c is `_OVERLOAD_COST`. The objective counts only if it is
        a maximum. The mean counts because finer levels can even out the volumes. They can mend a
        little overload too. But much of it means scattering vertices, which the last term stands
        for. Underload counts as overload.
        """
        own = self.rank(totals)
        overload = own.overload + own.underload
        volume = own.tie_break / self._k + (own.objective if self._objective.is_maximum else 0)
        mended = (volume + self.net_weight) * mending_factor(own)
        return mended + overload * overload * self.net_weight * len(self.problem.loads)

    def _run(self, refiner: Refiner, net_level: NetLevel, sweeps: list[Sweep]) -> None:
        refiner.run(sweeps)

    def _price_of_halos(self, refiner: Refiner) -> float:
        return self._objective.halo_price(self._k, refiner.totals) if self._prices_halos else 0.0

    def _sweep(
        self, key: int, exponent: int, temperature: float, penalty_weight: float, decay: int
    ) -> Sweep:
        return Sweep(
            key=key,
            sub_rounds=self.preset.sub_rounds,
            draws=_DRAWS,
            candidates=min(_CANDIDATES, self.blocks_per_machine - 1),
            exponent=exponent if self._objective.is_maximum else 0,
            exchange=self._objective.counts_halos and self._prices_halos,
            halo_price=0.0,
            temperature=temperature,
            penalty_weight=penalty_weight,
            decay=decay,
            evicts=True,
            blocks_per_machine=self.blocks_per_machine,
        )


def mending_factor(rank: Rank) -> float:
    """By how much finer levels may multiply the volume when they restore balance."""
    return 1 + _OVERLOAD_COST * (rank.overload + rank.underload)


def _boundary_factor(refiner: Refiner, net_level: NetLevel) -> float:
    """(pins / pins in cut nets) ** 1.5, which is near 1 in a social network and large in a mesh.

    A small boundary is cheap to sweep, so it gets more sweeps. But few vertices can cross it, so
    overload is hard to undo and needs a higher penalty.
    """
    ratio = max(net_level.pins, 1) / max(refiner.cut_pins(), 1)
    return ratio * sqrt(ratio)


def _geometric(low: float, high: float, share: float) -> float:
    """About low * (high / low) ** share, without `pow`, whose last bit differs among machines."""
    fraction, exponent = frexp(high / low)
    doublings = (exponent + 2 * fraction - 2) * share
    return ldexp(low * (1 + doublings % 1), int(doublings))
