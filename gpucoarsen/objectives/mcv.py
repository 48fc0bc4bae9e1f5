"""The maximum communication volume: the most that any block sends."""

from collections.abc import Callable

from gpucoarsen.arrays import Totals
from gpucoarsen.objectives.objective import HaloPricing, Objective


class Mcv(Objective):
    name = "mcv"
    is_maximum = True
    in_paper = True

    def figure(self, totals: Totals, cut: int | None) -> int:
        return int(totals.volumes.max())

    def halo_price(self, pricing: HaloPricing, k: int, totals: Callable[[], Totals]) -> float:
        """A low price, so that halos do not grow for nothing.

        A hub can hold a halo far above the MCV. At the full price, that would cost much volume.
        """
        now = totals()
        share = pricing.high_halo * int(now.volumes.max()) / max(int(now.halos.max()), 1)
        return min(pricing.per_block * k, pricing.highest) * min(share * share, 1.0)
