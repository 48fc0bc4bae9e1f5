"""What volume and overweight cost. cpu_reference/refinement.py explains the formulas."""

from typing import NamedTuple

from gpucoarsen.backends.arrays import Array, Totals
from gpucoarsen.backends.cpu.runtime.jit import helper

_UNIT = 4096
_FLOOR = 200


class Market(NamedTuple):
    """What is frozen during a sub-round, besides the price per block."""

    top_volume: float
    sharpness: int
    temperature: float
    pressure: float
    lowest_price: int
    highest_price: int


@helper
def open_market(totals: Totals, sweep: Array, prices: Array) -> Market:
    k = len(totals.volumes)
    top, volume, weight, price = 1, 0, 0, 0
    for block in range(k):
        top = max(top, totals.volumes[block])
        volume += totals.volumes[block]
        weight += totals.weights[block]
    lowest, highest = 2**62, 0
    for block in range(k):
        prices[block] = _price(totals.volumes[block], float(top), sweep.sharpness)
        price += prices[block]
        lowest, highest = min(lowest, prices[block]), max(highest, prices[block])
    mean_price, mean_weight = price / k, max(weight, 1) / k
    pressure = sweep.pressure * mean_price * ((volume + k) / k) / mean_weight / mean_weight
    return Market(
        float(top), sweep.sharpness, sweep.temperature * mean_price, pressure, lowest, highest
    )


@helper
def _price(volume: int, top_volume: float, sharpness: int) -> int:
    if sharpness == 0:
        return _UNIT
    power = max(volume, 0) / top_volume
    for _ in range(sharpness):
        power = min(power * power, 16.0)
    return int(power * _UNIT) + _FLOOR


@helper
def bill(market: Market, volume: int, change: int) -> int:
    return change * _price(volume + (change >> 1), market.top_volume, market.sharpness)


@helper
def fine(market: Market, excess: int, weight: int) -> int:
    before, after = max(excess, 0), max(excess + weight, 0)
    return int(min(market.pressure * (after - before) * (after + before), 2.0**60))
