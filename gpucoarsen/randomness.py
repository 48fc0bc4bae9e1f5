"""Counter-based randomness: every random value is a hash of (seed, stage, level, item)."""

from enum import IntEnum

_MASK = 2**64 - 1


class Stage(IntEnum):
    SAMPLING = 1
    FOREST = 2
    ALGEBRAIC = 3
    MATCHING = 4
    COARSENING = 5
    START = 6
    LOCAL_SEARCH = 7
    POSTPROCESSING = 8
    SWEEP = 9
    BISECTION = 10
    CYCLE = 11
    NET_SAMPLING = 12
    EDGE_SAMPLING = 13
    REHEARSAL = 14
    TRIAL = 15
    NOISE = 16
    LOOKALIKES = 17
    CACHE = 18
    CONNECTING = 20


def derive(key: int, *items: int) -> int:
    """The 63-bit key of a sub-task: SplitMix64's output function, once per item."""
    for item in items:
        x = (key + (int(item) + 1) * 0x9E3779B97F4A7C15) & _MASK
        x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
        x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & _MASK
        key = (x ^ (x >> 31)) >> 1
    return key
