"""What the search asks of an objective."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from gpucoarsen.arrays import Totals
from gpucoarsen.traffic.model import TrafficModel


class HaloPricing(NamedTuple):
    """A preset's prices for the largest halo, where the largest volume has the price 1."""

    per_block: float  # for the objective mcv, times k
    highest: float  # the limit on that product
    high_halo: float  # times the MCV; the price of a higher halo falls with the square
    lowest_peak: float  # for the objective exchange, of the largest volume too


class Objective(ABC):
    name: ClassVar[str]
    # The busiest block sets the figure, so a block's price must grow with its traffic.
    is_maximum: ClassVar[bool] = False
    # What a block receives counts as much as what it sends.
    counts_halos: ClassVar[bool] = False
    # The paper's method can lower it.
    in_paper: ClassVar[bool] = False
    # The model whose nets the search gets, if the figure is not one of the job's own traffic.
    own_traffic: ClassVar[TrafficModel | None] = None

    @abstractmethod
    def figure(self, totals: Totals, cut: int | None) -> int:
        """The number to lower. During the search `cut` is None, and the totals are the nets'."""

    def halo_price(self, pricing: HaloPricing, k: int, totals: Callable[[], Totals]) -> float:
        """For `Sweep.halo_price`. Calling `totals` waits for the device."""
        return 0.0
