"""What the search asks of an objective."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from gpucoarsen.arrays import Totals
from gpucoarsen.traffic.model import TrafficModel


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

    def halo_price(self, k: int, totals: Callable[[], Totals]) -> float:
        """The largest halo's price, where that of the largest volume is 1.

        Calling `totals` waits for the device.
        """
        return 0.0
