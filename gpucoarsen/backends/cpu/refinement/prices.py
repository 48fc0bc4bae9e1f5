"""What volume, halo and overload cost. cpu_reference/prices.py explains the formulas."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Sweep, Totals
from gpucoarsen.jit.compiler import helper

SWEEP = np.dtype(list(Sweep.__annotations__.items()), align=True)
_UNIT = 4096
_FLOOR = 100


class Curve(NamedTuple):
    """The price of one more unit of a block's volume or halo, as a function of that figure."""

    top: float
    sharpness: int
    height: float
    floor: int


class Prices(NamedTuple):
    """What is frozen during a sub-round."""

    volume: Array  # per block
    halo: Array  # per block
    both: Array  # the sum of those two
    pressures: Array  # per constraint
    volume_curve: Curve
    halo_curve: Curve
    temperature: float
    mean: float  # of a block's two prices together


@helper
def set_prices(totals: Totals, sweep: Array, rows: Array, pressures: Array) -> Prices:
    """`rows` is room for the three prices of each block."""
    k, volume, halo, both = len(totals.volumes), rows[0], rows[1], rows[2]
    top_volume, top_halo, total_volume = 1, 1, 0
    for block in range(k):
        top_volume = max(top_volume, totals.volumes[block])
        top_halo = max(top_halo, totals.halos[block])
        total_volume += totals.volumes[block]
    volume_height, halo_height, floor, halo_floor = 1.0, sweep.halo_price, _FLOOR, 0
    if sweep.sharpness == 0:
        volume_height, halo_height, floor = 0.0, 0.0, _UNIT
    elif sweep.exchange:
        top, halo_floor = float(max(top_volume, top_halo)), _FLOOR
        volume_height = max(_power(top_volume / top, sweep.sharpness), sweep.halo_price)
        halo_height = max(_power(top_halo / top, sweep.sharpness), sweep.halo_price)
    volume_curve = Curve(float(top_volume), sweep.sharpness, volume_height * _UNIT, floor)
    halo_curve = Curve(float(top_halo), sweep.sharpness, halo_height * _UNIT, halo_floor)

    total_price = 0
    for block in range(k):
        volume[block] = _price(volume_curve, totals.volumes[block])
        halo[block] = _price(halo_curve, totals.halos[block])
        both[block] = volume[block] + halo[block]
        total_price += both[block]
    mean_price = total_price / k
    pressure = sweep.pressure * mean_price * ((total_volume + k) / k)
    for constraint in range(totals.loads.shape[1]):
        total_load = 0
        for block in range(k):
            total_load += totals.loads[block, constraint]
        mean_load = max(total_load, 1) / k
        pressures[constraint] = pressure / mean_load / mean_load
    temperature = sweep.temperature * mean_price
    return Prices(volume, halo, both, pressures, volume_curve, halo_curve, temperature, mean_price)


@helper
def _power(share: float, sharpness: int) -> float:
    for _ in range(sharpness):
        share = min(share * share, 16.0)
    return share


@helper
def _price(curve: Curve, figure: int) -> int:
    return int(_power(max(figure, 0) / curve.top, curve.sharpness) * curve.height) + curve.floor


@helper
def cost_of_change(curve: Curve, figure: int, change: int) -> int:
    return change * _price(curve, figure + (change >> 1))


@helper
def penalty(prices: Prices, excess: Array, block: int, loads: Array, v: int, leaves: int) -> int:
    """What the block's overload costs with v, over what it costs without. 1 if v `leaves` it."""
    total = 0.0
    for constraint in range(loads.shape[1]):
        load = loads[v, constraint]
        without = excess[block, constraint] - load * leaves
        before, after = max(without, 0), max(without + load, 0)
        total += prices.pressures[constraint] * (after - before) * (after + before)
    return int(min(total, 2.0**60))
