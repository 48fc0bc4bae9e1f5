"""The annealer for repartitioning. After each sweep, it sets the price of a move anew.

The price rises while too much has moved, and falls while the allowance is not used up. Overload
counts as moved, since it must still move. When the price rises, the moves that gained least are the
first to be undone.
"""

from gpucoarsen.arrays import Int32s, Sweep, Totals, to_host
from gpucoarsen.backends.protocol import Refiner
from gpucoarsen.multilevel.presets import Preset
from gpucoarsen.multilevel.problem import Problem
from gpucoarsen.multilevel.refinement.annealing import Annealer, Candidate, NetLevel
from gpucoarsen.multilevel.repartitioning.allowance import Allowance

# Prices are in mean net weights, for a vertex of the mean size. Even the lowest keeps a vertex from
# moving without a gain. Above the highest, the search would scatter vertices to save a few moves.
_LOWEST_PRICE, _HIGHEST_PRICE = 1 / 64, 4.0
# The first price is this over the share that may move.
_FIRST_PRICE = 0.012
_AIM = 0.97  # of what may move beyond the forced moves
_MOST_STEP = 1.5  # the factor by which one sweep may raise the price
_FIRM_PENALTY = 300.0  # see `keep_excess_out`


class SteeringAnnealer(Annealer):
    undoes_levels = False  # sending vertices back makes the objective worse on purpose

    def __init__(
        self, problem: Problem, preset: Preset, net_weight: float, allowance: Allowance
    ) -> None:
        super().__init__(problem, preset, net_weight)
        whole = max(int(allowance.weights.sum()), 1)
        self._allowance, self._whole, self._least_penalty = allowance, whole, 0.0
        self._aim = allowance.forced + _AIM * (allowance.limit - allowance.forced)
        self._unit = net_weight * max(int((allowance.weights > 0).sum()), 1) / whole
        self._price = min(_FIRST_PRICE * whole / max(allowance.limit, 1), _HIGHEST_PRICE)

    def keep_excess_out(self) -> None:
        """Call it once the overloaded blocks have shed their excess.

        At the low penalty with which a phase begins, the price would send all of that home. It
        would then leave again in smaller pieces.
        """
        self._least_penalty = _FIRM_PENALTY if self._allowance.forced else 0.0

    def candidate(self, labels: Int32s, totals: Totals) -> Candidate:
        rank = self.rank(totals)._replace(surplus_moves=self._allowance.surplus(to_host(labels)))
        return Candidate(rank, labels, totals)

    def _run(self, refiner: Refiner, net_level: NetLevel, sweeps: list[Sweep]) -> None:
        """A greedy sweep ends a phase, so it never lowers the price."""
        for sweep in sweeps:
            penalty = max(sweep.penalty_weight, self._least_penalty)
            price = self._price * self._unit
            refiner.run([sweep._replace(move_price=price, penalty_weight=penalty)])
            excess = self.rank(refiner.totals()).overload * self._whole
            step = (_moved(refiner, net_level) + excess + 1) / (self._aim + 1)
            step = min(step if sweep.temperature else max(step, 1.0), _MOST_STEP)
            self._price = min(max(self._price * step, _LOWEST_PRICE), _HIGHEST_PRICE)


def _moved(refiner: Refiner, net_level: NetLevel) -> int:
    constraints = net_level.constraints
    return int((constraints.move_weights * (refiner.labels() != constraints.old_blocks)).sum())
