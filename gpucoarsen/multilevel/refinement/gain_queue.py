"""The priority queues of FM and of region growing: one binary max-heap per side."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import int64

ABSENT, LOCKED = -1, -2


class GainQueues(NamedTuple):
    gains: Int64s  # per vertex: what the cut would lose by its move
    heaps: Int32s  # (2, n)
    lengths: Int64s
    places: Int32s  # a vertex's place in its heap, ABSENT or LOCKED


def empty_queues(n: int) -> GainQueues:
    places = np.full(n, ABSENT, np.int32)
    return GainQueues(
        np.zeros(n, np.int64), np.empty((2, n), np.int32), np.zeros(2, np.int64), places
    )


@helper
def update(queues: GainQueues, side: int, v: int) -> None:
    """Insert v, or reorder it after a change of gain."""
    place = int64(queues.places[v])
    if place == ABSENT:
        place = queues.lengths[side]
        queues.lengths[side] += 1
    while place > 0 and queues.gains[queues.heaps[side, (place - 1) >> 1]] < queues.gains[v]:
        _put(queues, side, place, queues.heaps[side, (place - 1) >> 1])
        place = (place - 1) >> 1
    _sink(queues, side, place, v)


@helper
def pop(queues: GainQueues, side: int) -> int:
    """Remove and lock the vertex of highest gain."""
    top = queues.heaps[side, 0]
    queues.lengths[side] -= 1
    _sink(queues, side, int64(0), queues.heaps[side, queues.lengths[side]])
    queues.places[top] = LOCKED
    return top


@helper
def _sink(queues: GainQueues, side: int, place: int, v: int) -> None:
    gains, heaps = queues.gains, queues.heaps
    while 2 * place + 1 < queues.lengths[side]:
        child = 2 * place + 1
        if child + 1 < queues.lengths[side]:
            child += gains[heaps[side, child + 1]] > gains[heaps[side, child]]
        if gains[heaps[side, child]] <= gains[v]:
            break
        _put(queues, side, place, heaps[side, child])
        place = child
    _put(queues, side, place, v)


@helper
def _put(queues: GainQueues, side: int, place: int, v: int) -> None:
    queues.heaps[side, place], queues.places[v] = v, place
