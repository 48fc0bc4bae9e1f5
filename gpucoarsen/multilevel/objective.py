"""What the search asks of an objective. gpucoarsen/objectives.py has the objectives themselves."""

from collections.abc import Callable
from typing import NamedTuple

from gpucoarsen.arrays import Totals
from gpucoarsen.traffic.model import TrafficModel


def _no_price(k: int, totals: Callable[[], Totals]) -> float:
    return 0.0


class Objective(NamedTuple):
    # The number to lower, from the blocks' totals and the edge cut. During the search the cut is
    # None, and the totals are those of the nets.
    figure: Callable[[Totals, int | None], int]
    # The busiest block sets the figure, so a block's price must grow with its traffic.
    is_maximum: bool = False
    # What a block receives counts as much as what it sends.
    counts_halos: bool = False
    # The largest halo's price among k blocks, where that of the largest volume is 1. The second
    # argument fetches the totals, which waits for the device.
    halo_price: Callable[[int, Callable[[], Totals]], float] = _no_price
    # The model whose nets the search gets, if the figure is not one of the job's own traffic.
    own_traffic: TrafficModel | None = None
