"""Randomness without a generator: a value depends on its key and item alone, not on any order."""

from cpu_reference.graph import Edge


def draw(key: int, item: int) -> int:
    """63 random bits: the upper bits of SplitMix64's output number `item`, from state `key`."""
    x = (key + (item + 1) * 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return (x ^ x >> 31) >> 1


def tie_break(key: int, edge: Edge) -> int:
    return draw(key, edge[0] << 32 | edge[1]) % 2**10
