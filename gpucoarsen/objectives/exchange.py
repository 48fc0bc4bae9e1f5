"""The exchange: the most that any block sends or receives."""

from collections.abc import Callable

from gpucoarsen.arrays import Totals
from gpucoarsen.objectives.objective import Objective

_LOWEST_HEIGHT = 0.05  # of either price curve; see cpu_reference/prices.py


class Exchange(Objective):
    name = "exchange"
    is_maximum = True
    counts_halos = True

    def figure(self, totals: Totals, cut: int | None) -> int:
        return int(max(totals.volumes.max(), totals.halos.max()))

    def halo_price(self, k: int, totals: Callable[[], Totals]) -> float:
        return _LOWEST_HEIGHT
