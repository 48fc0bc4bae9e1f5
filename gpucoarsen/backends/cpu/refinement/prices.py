"""What volume, halo and overload cost. cpu_reference/prices.py explains the formulas."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Floats, Int64s, Sweep, Totals
from gpucoarsen.jit.compiler import helper

SWEEP = np.dtype(list(Sweep.__annotations__.items()), align=True)
_UNIT = 4096
_FLOOR = 100


class Curve(NamedTuple):
    """The price of one more unit of a block's volume or halo, as a function of that figure."""

    top: float
    exponent: int
    height: float
    floor: int


class Prices(NamedTuple):
    """What is frozen during a sub-round."""

    volume: Int64s  # per block
    halo: Int64s  # per block
    both: Int64s  # per block: the sum of those two
    penalty_weights: Floats  # per constraint
    least_excess: Int64s  # the blocks' floors less their limits
    volume_curve: Curve
    halo_curve: Curve
    temperature: float
    mean: float  # of `both`


@helper
def set_prices(
    totals: Totals, sweep: Sweep, rows: Int64s, penalty_weights: Floats, least_excess: Int64s
) -> Prices:
    """The prices for one sub-round. For each block b and constraint c:

        volume[b] = height * (volumes[b] / max(volumes)) ** exponent + floor
        halo[b] is the same for the halos, with a height and a floor of its own
        penalty_weights[c] = penalty_weight * mean price * (mean volume + 1) / mean load[c] ** 2

    A kernel cannot allocate. So the result is written to `rows`, of shape (3, k), and to
    `penalty_weights`, which has an entry for each constraint.
    """
    k, volume, halo, both = len(totals.volumes), rows[0], rows[1], rows[2]
    top_volume, top_halo, total_volume = 1, 1, 0
    for block in range(k):
        top_volume = max(top_volume, totals.volumes[block])
        top_halo = max(top_halo, totals.halos[block])
        total_volume += totals.volumes[block]
    volume_height, halo_height, floor, halo_floor = 1.0, sweep.halo_price, _FLOOR, 0
    if sweep.exponent == 0:
        volume_height, halo_height, floor = 0.0, 0.0, _UNIT
    elif sweep.exchange:
        top, halo_floor = float(max(top_volume, top_halo)), _FLOOR
        volume_height = max(_power(top_volume / top, sweep.exponent), sweep.halo_price)
        halo_height = max(_power(top_halo / top, sweep.exponent), sweep.halo_price)
    volume_curve = Curve(float(top_volume), sweep.exponent, volume_height * _UNIT, floor)
    halo_curve = Curve(float(top_halo), sweep.exponent, halo_height * _UNIT, halo_floor)

    total_price = 0
    for block in range(k):
        volume[block] = _price(volume_curve, totals.volumes[block])
        halo[block] = _price(halo_curve, totals.halos[block])
        both[block] = volume[block] + halo[block]
        total_price += both[block]
    mean_price = total_price / k
    penalty_weight = sweep.penalty_weight * mean_price * ((total_volume + k) / k)
    for constraint in range(totals.loads.shape[1]):
        total_load = 0
        for block in range(k):
            total_load += totals.loads[block, constraint]
        mean_load = max(total_load, 1) / k
        penalty_weights[constraint] = penalty_weight / mean_load / mean_load
    temperature = sweep.temperature * mean_price
    return Prices(
        volume,
        halo,
        both,
        penalty_weights,
        least_excess,
        volume_curve,
        halo_curve,
        temperature,
        mean_price,
    )


@helper
def _power(share: float, exponent: int) -> float:
    """share ** exponent, but at most 16. The exponent is a power of two."""
    while exponent > 1:
        share, exponent = min(share * share, 16.0), exponent >> 1
    return share


@helper
def _price(curve: Curve, figure: int) -> int:
    return int(_power(max(figure, 0) / curve.top, curve.exponent) * curve.height) + curve.floor


@helper
def cost_of_change(curve: Curve, figure: int, change: int) -> int:
    """The change, times the price at the figure half way through it."""
    return change * _price(curve, figure + (change >> 1))


@helper
def penalty(prices: Prices, excess: Int64s, block: int, loads: Int64s, v: int, leaves: int) -> int:
    """The block's penalty with v, less its penalty without v.

    That penalty is the sum over the constraints of penalty_weights[c] * (overload² + underload²).
    `leaves` is 1 if v is in the block now, and otherwise 0.
    """
    relief = 0.0
    for constraint in range(loads.shape[1]):
        load = loads[v, constraint]
        before = prices.least_excess[block, constraint] - excess[block, constraint] + load * leaves
        if before > 0:
            after = max(before - load, 0)
            relief += prices.penalty_weights[constraint] * (before - after) * (before + after)
    return overload_penalty(prices, excess, block, loads, v, leaves) - int(min(relief, 2.0**60))


@helper
def overload_penalty(
    prices: Prices, excess: Int64s, block: int, loads: Int64s, v: int, leaves: int
) -> int:
    """The part of `penalty` that is for overload."""
    total = 0.0
    for constraint in range(loads.shape[1]):
        load = loads[v, constraint]
        without = excess[block, constraint] - load * leaves
        before, after = max(without, 0), max(without + load, 0)
        total += prices.penalty_weights[constraint] * (after - before) * (after + before)
    return int(min(total, 2.0**60))
