"""What a move costs, as long as the partition is frozen.

A unit of a block's volume has a price that grows steeply towards the largest volume. This is what
lowers the maximum. Halos have such a curve too, and the objective sets the heights of the two:

mcv        the volumes' curve has height 1, and the halos' the height `halo_price`
exchange   both are parts of one curve, which has height 1 at the largest figure of either kind.
           Neither is lower than `halo_price`, so a halo that a hub holds up does not make the
           volumes free
others     every unit of volume has the same price, and halos have none

Load above a limit pays a quadratic penalty, in each constraint.
"""

from typing import NamedTuple

UNIT = 4096
FLOOR = 100  # even the quietest block's volume is worth saving


class Sweep(NamedTuple):
    key: int
    sub_rounds: int
    draws: int
    candidates: int
    sharpness: int
    exchange: bool
    halo_price: float
    temperature: float
    pressure: float
    clock: int
    evicts: bool
    devices: int = 2**31 - 1  # so many blocks in turn form a machine, which no vertex may leave


class Curve(NamedTuple):
    top: float
    sharpness: int
    height: float
    floor: int

    def price(self, figure: int) -> int:
        return int(_power(max(figure, 0) / self.top, self.sharpness) * self.height) + self.floor

    def cost_of_change(self, figure: int, change: int) -> int:
        """At the price half way."""
        return change * self.price(figure + change // 2)


class Prices:
    def __init__(
        self, sweep: Sweep, volumes: list[int], halos: list[int], loads: list[list[int]]
    ) -> None:
        k, tops = len(volumes), [float(max(*volumes, 1)), float(max(*halos, 1))]
        heights, floors = [1.0, sweep.halo_price], [FLOOR, 0]
        if sweep.sharpness == 0:
            heights, floors = [0.0, 0.0], [UNIT, 0]
        elif sweep.exchange:
            heights = [max(_power(t / max(tops), sweep.sharpness), sweep.halo_price) for t in tops]
            floors = [FLOOR, FLOOR]
        self.volume_curve, self.halo_curve = (
            Curve(top, sweep.sharpness, height * UNIT, floor)
            for top, height, floor in zip(tops, heights, floors)
        )
        self.volume = [self.volume_curve.price(volume) for volume in volumes]
        self.halo = [self.halo_curve.price(halo) for halo in halos]

        self.mean = float(sum(self.volume) + sum(self.halo)) / k
        self.temperature = sweep.temperature * self.mean
        pressure = sweep.pressure * self.mean * (float(sum(volumes) + k) / k)
        mean_loads = [float(max(sum(column), 1)) / k for column in zip(*loads)]
        self.pressures = [pressure / mean / mean for mean in mean_loads]

    def penalty(self, excess: list[int], load: list[int]) -> int:
        """The rise in the sum of pressure * overload ** 2 when a block gains `load`."""
        total = 0.0
        for pressure, over, gained in zip(self.pressures, excess, load):
            before, after = max(over, 0), max(over + gained, 0)
            total += pressure * (after - before) * (after + before)
        return int(min(total, 2.0**60))


def _power(share: float, sharpness: int) -> float:
    """share ** (2 ** sharpness), but at most 16."""
    for _ in range(sharpness):
        share = min(share * share, 16.0)
    return share
