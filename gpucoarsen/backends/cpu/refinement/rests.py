"""A vertex that was far from moving skips some turns. cpu_reference/refinement.py has the rule."""

from gpucoarsen.arrays import Array
from gpucoarsen.backends.cpu.refinement.prices import Prices
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import floor_log2, trailing_zeros

# A rest is one word: the clock's reading at which it ends, and then the vertex's root.
_ROOT_BITS = 24
_LONGEST = 2.0**30


@helper
def noise_of(key: int) -> int:
    return trailing_zeros(key | 1 << 20) * 256 + (key >> 24 & 255)


@helper
def rough_root(value: int) -> int:
    """About 16 times the square root: one Newton step from a power of two."""
    half = (floor_log2(value | 1) + 1) >> 1
    return (8 << half) + (8 * value >> half)


@helper
def new_rest(prices: Prices, sweep: Array, loss: int, root: int) -> int:
    length = int(min(max(loss, 0) * 4096.0 / (prices.mean * root), _LONGEST))
    return sweep.clock + length << _ROOT_BITS | root


@helper
def is_awake(prices: Prices, sweep: Array, rest: int, key: int, relief: int) -> bool:
    left = (rest >> _ROOT_BITS) - sweep.clock - int(sweep.temperature * noise_of(key))
    return left * (rest & 2**_ROOT_BITS - 1) * prices.mean <= relief * 4096.0
