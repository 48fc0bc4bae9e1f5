"""The maximum communication volume: the most that any block sends."""

from collections.abc import Callable

from gpucoarsen.arrays import Totals
from gpucoarsen.objectives.objective import Objective

_HALO_PRICE_PER_BLOCK = 0.024
_HIGH_HALO = 1.5  # times the MCV. Above this, a halo's price falls with the square of its size


class Mcv(Objective):
    name = "mcv"
    is_maximum = True
    in_paper = True

    def figure(self, totals: Totals, cut: int | None) -> int:
        return int(totals.volumes.max())

    def halo_price(self, k: int, totals: Callable[[], Totals]) -> float:
        """A low price, so that halos do not grow for nothing.

        A hub's halo may lie far above the MCV, and trying to lower it would cost much volume.
        """
        now = totals()
        share = _HIGH_HALO * int(now.volumes.max()) / max(int(now.halos.max()), 1)
        return min(_HALO_PRICE_PER_BLOCK * k, 1.0) * min(share * share, 1.0)
