"""A vertex whose best move would have lost much skips some turns.

cpu_reference/refinement.py has the rule.
"""

from gpucoarsen.arrays import Sweep
from gpucoarsen.backends.cpu.refinement.prices import Prices
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import floor_log2, trailing_zeros

_SCALE_BITS = 24
_LARGEST = 2.0**30


@helper
def noise_of(key: int) -> int:
    """A random number with a roughly exponential distribution, as annealing needs."""
    return trailing_zeros(key | 1 << 20) * 256 + (key >> 24 & 255)


@helper
def loss_scale(value: int) -> int:
    """About 16 * sqrt(value), by one Newton step from a power of two."""
    half = (floor_log2(value | 1) + 1) >> 1
    return (8 << half) + (8 * value >> half)


@helper
def cache_loss(prices: Prices, sweep: Sweep, loss: int, scale: int) -> int:
    """The word to cache for a vertex whose best move would lose `loss`.

    Its upper bits are `sweep.decay + 4096 * loss / (mean price * scale)`, and its lowest 24 are
    `scale`. A later sweep subtracts its own `decay`, so the loss shrinks without being written.
    """
    scaled = int(min(max(loss, 0) * 4096.0 / (prices.mean * scale), _LARGEST))
    return sweep.decay + scaled << _SCALE_BITS | scale


@helper
def is_active(prices: Prices, sweep: Sweep, cached: int, key: int, balance_gain: int) -> bool:
    """Whether the temperature and the balance gain could pay for what is left of a cached loss."""
    left = (cached >> _SCALE_BITS) - sweep.decay - int(sweep.temperature * noise_of(key))
    return left * (cached & 2**_SCALE_BITS - 1) * prices.mean <= max(balance_gain, 0) * 4096.0
