"""The annealer for repartitioning. After each sweep, it sets the price of a move anew.

The price rises while too much has moved, and falls while the allowance is not used up. When it
rises, the moves that gained least are the first to be undone.
"""

from gpucoarsen.arrays import Int32s, Sweep, Totals, to_host
from gpucoarsen.backends.protocol import Refiner
from gpucoarsen.multilevel.presets import Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.refinement.annealing import (
    FINEST_EXPONENT,
    FULL_DECAY,
    Annealer,
    Candidate,
    NetLevel,
)
from gpucoarsen.multilevel.repartitioning.allowance import Allowance
from gpucoarsen.randomness import Stage, derive

# Prices are in mean net weights, for a vertex of the mean size. Even the lowest keeps a vertex from
# moving without a gain. Above the highest, the search would scatter vertices to save a few moves.
_LOWEST_PRICE, _HIGHEST_PRICE = 1 / 64, 4.0
# The first price is this over the share that may move.
_FIRST_PRICE = 0.012
_AIM = 0.97  # of what may move beyond the forced moves
_LEAST_STEP, _MOST_STEP = 0.7, 1.5  # the factor by which one sweep may change the price
# The closing sweeps raise the price by this factor more. Their penalty on overload is moderate, so
# that a vertex can return to a full block, which then gives up another.
_MOST_CLOSING_SWEEPS, _CLOSING_STEP, _CLOSING_PENALTY = 12, 1.2, 300.0


class SteeringAnnealer(Annealer):
    undoes_levels = False  # sending vertices back makes the objective worse on purpose

    def __init__(
        self, problem: Problem, preset: Preset, net_weight: float, allowance: Allowance
    ) -> None:
        super().__init__(problem, preset, net_weight)
        self._allowance, whole = allowance, max(int(allowance.weights.sum()), 1)
        self._aim = allowance.forced + _AIM * (allowance.limit - allowance.forced)
        self._unit = net_weight * max(int((allowance.weights > 0).sum()), 1) / whole
        self._price = min(_FIRST_PRICE * whole / max(allowance.limit, 1), _HIGHEST_PRICE)

    def polish(self, refiner: Refiner, net_level: NetLevel, key: int) -> Candidate:
        """First, greedy sweeps at ever higher prices send back the moves that gained least."""
        given = self.candidate(refiner.labels(), refiner.totals())
        for number in range(_MOST_CLOSING_SWEEPS):
            sweep_key, decay = derive(key, Stage.RETURNING, number), refiner.decay + FULL_DECAY
            sweep = self._sweep(sweep_key, FINEST_EXPONENT, 0.0, _CLOSING_PENALTY, decay)
            sweep = sweep._replace(
                halo_price=self._price_of_halos(refiner), evicts=net_level.evicts
            )
            self._run(refiner, net_level, [sweep])
            if _moved(refiner, net_level) <= self._allowance.limit:
                break
            self._price *= _CLOSING_STEP
        return min(super().polish(refiner, net_level, key), given, key=lambda own: own.rank)

    def candidate(self, labels: Int32s, totals: Totals) -> Candidate:
        rank = self.rank(totals)._replace(surplus_moves=self._allowance.surplus(to_host(labels)))
        return Candidate(rank, labels, totals)

    def _run(self, refiner: Refiner, net_level: NetLevel, sweeps: list[Sweep]) -> None:
        """A greedy sweep ends a phase, so it never lowers the price."""
        for sweep in sweeps:
            refiner.run([sweep._replace(move_price=self._price * self._unit)])
            step = (_moved(refiner, net_level) + 1) / (self._aim + 1)
            step = min(max(step, _LEAST_STEP if sweep.temperature else 1.0), _MOST_STEP)
            self._price = min(max(self._price * step, _LOWEST_PRICE), _HIGHEST_PRICE)


def _moved(refiner: Refiner, net_level: NetLevel) -> int:
    constraints = net_level.constraints
    return int((constraints.move_weights * (refiner.labels() != constraints.old_blocks)).sum())
