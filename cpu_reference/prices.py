"""What a move costs, as long as the partition is frozen.

One more unit of volume in block b has the price

    height * (volume of b / largest volume) ** exponent + floor

So the busiest block pays by far the most, and that is what lowers the maximum. Halos have such a
curve too. The objective sets the heights of the two, here in multiples of UNIT:

mcv        The volumes' curve has the height 1, and the halos' the height `halo_price`.
exchange   Both are parts of one curve, which has the height 1 at the largest figure of either
           kind. But neither height falls below `halo_price`. Otherwise the halo of a hub, which no
           move can lower, would make all volume free.
others     Every unit of volume has the price 1, and halos cost nothing.

In each constraint, a block also pays for its load above the limit, and for what it lacks to
its floor:

    penalty_weight * mean price * (mean volume + 1) * (overload² + underload²) / mean load²

In repartitioning, each vertex that lies outside its old block pays too:

    move_price * mean price * its move weight
"""

from typing import NamedTuple

UNIT = 4096
FLOOR = 100  # even the quietest block's volume is worth saving


class Sweep(NamedTuple):
    key: int
    sub_rounds: int
    draws: int
    candidates: int
    exponent: int
    exchange: bool
    halo_price: float
    temperature: float
    penalty_weight: float
    decay: int
    evicts: bool
    blocks_per_machine: int = 2**31 - 1  # no vertex may leave its machine
    move_price: float = 0.0


class Curve(NamedTuple):
    top: float
    exponent: int
    height: float
    floor: int

    def price(self, figure: int) -> int:
        return int(_power(max(figure, 0) / self.top, self.exponent) * self.height) + self.floor

    def cost_of_change(self, figure: int, change: int) -> int:
        """The change, times the price at the figure half way through it."""
        return change * self.price(figure + change // 2)


class Prices:
    def __init__(
        self, sweep: Sweep, volumes: list[int], halos: list[int], loads: list[list[int]]
    ) -> None:
        k, tops = len(volumes), [float(max(*volumes, 1)), float(max(*halos, 1))]
        heights, floors = [1.0, sweep.halo_price], [FLOOR, 0]
        if sweep.exponent == 0:
            heights, floors = [0.0, 0.0], [UNIT, 0]
        elif sweep.exchange:
            heights = [max(_power(t / max(tops), sweep.exponent), sweep.halo_price) for t in tops]
            floors = [FLOOR, FLOOR]
        self.volume_curve, self.halo_curve = (
            Curve(top, sweep.exponent, height * UNIT, floor)
            for top, height, floor in zip(tops, heights, floors)
        )
        self.volume = [self.volume_curve.price(volume) for volume in volumes]
        self.halo = [self.halo_curve.price(halo) for halo in halos]

        self.mean = float(sum(self.volume) + sum(self.halo)) / k
        self.move_price = sweep.move_price * self.mean
        self.temperature = sweep.temperature * self.mean
        penalty_weight = sweep.penalty_weight * self.mean * (float(sum(volumes) + k) / k)
        mean_loads = [float(max(sum(column), 1)) / k for column in zip(*loads)]
        self.penalty_weights = [penalty_weight / mean / mean for mean in mean_loads]

    def of_being_away(self, move_weight: int) -> int:
        return int(min(self.move_price * move_weight, 2.0**55))

    def penalty(self, excess: list[int], load: list[int]) -> int:
        """The rise in a block's penalty when it gains `load`. `excess` is load less limit.

        It is also the rise when a block loses `load`, if `excess` is its floor less its load.
        """
        total = 0.0
        for penalty_weight, over, gained in zip(self.penalty_weights, excess, load):
            before, after = max(over, 0), max(over + gained, 0)
            total += penalty_weight * (after - before) * (after + before)
        return int(min(total, 2.0**60))


def _power(share: float, exponent: int) -> float:
    """share ** exponent, but at most 16. The exponent is a power of two."""
    for _ in range(exponent.bit_length() - 1):
        share = min(share * share, 16.0)
    return share
