"""k compact blocks with a low cut, by recursive bisection in one compiled call."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import draw, floor_log2
from gpucoarsen.multilevel.initial_partitioning.growing import (
    NO_CUT,
    at_an_end,
    cheapest_prefix,
    grow,
)
from gpucoarsen.multilevel.initial_partitioning.recursive_bisection import (
    Recursion,
    next_part,
    part_graph,
    recursion_for,
    split_part,
)
from gpucoarsen.multilevel.refinement.fm import Bisection, empty_bisection, run_passes

_FM_PASSES, _FM_PATIENCE = 2, 30
# If the blocks have so many times the room that they need, the best cut may be lopsided.
_LOOSE = 1.25


class _Scratch(NamedTuple):
    """All arrays have room for the whole graph."""

    bisection: Bisection
    best_sides: Int32s
    log: Int32s  # of FM's moves


def is_loose(total: int, limits: Int64s) -> bool:
    return sum(limits.tolist()) >= _LOOSE * total


def grown_blocks(graph: Csr, limits: Int64s, key: int) -> Int32s:
    """Each bisection is grown, and then improved by FM."""
    recursion = recursion_for(graph, len(limits))
    sides, best_sides, log = np.zeros((3, len(graph.vertex_weights)), np.int32)
    scratch = _Scratch(empty_bisection(sides, np.empty(2, np.int64)), best_sides, log)
    room = np.array([*accumulate(limits.tolist(), initial=0)], np.float64)
    loose = is_loose(int(graph.vertex_weights.sum()), limits)
    _bisect_all(graph, room, loose, key, recursion, scratch)
    return recursion.labels


@kernel
def _bisect_all(
    graph: Csr, room: Floats, loose: bool, key: int, recursion: Recursion, scratch: _Scratch
) -> None:
    """Bisects parts until each is one block. `room` has the prefix sums of the blocks' limits."""
    first, end = next_part(recursion)
    while end:
        middle = (first + end) // 2
        part, blocks = part_graph(graph, recursion), (middle - first, end - middle)
        capacities = room[middle] - room[first], room[end] - room[middle]
        _bisect(part, blocks, capacities, loose, draw(key, first << 32 | end), scratch)
        split_part(recursion, first, scratch.best_sides)
        first, end = next_part(recursion)


@helper
def _bisect(
    part: Csr,
    blocks: tuple[int, int],
    capacities: tuple[float, float],
    loose: bool,
    key: int,
    scratch: _Scratch,
) -> None:
    """Leaves the best bisection in `best_sides`."""
    n = len(part.vertex_weights)
    weight = 0
    sides, weights, limits, degrees, queues = scratch.bisection
    bisection, log = Bisection(sides[:n], weights, limits, degrees, queues), scratch.log[:n]
    for v in range(n):
        weight += part.vertex_weights[v]
    for side in range(2):
        # Its share of the weight, and as much of its slack as this one bisection may use.
        share = weight * (capacities[side] / max(capacities[0] + capacities[1], 1.0))
        bisections_left = 1 + floor_log2(2 * blocks[side] - 1)
        limits[side] = min(
            np.ceil(share) + max(capacities[side] - share, 0.0) / bisections_left, weight
        )
    grow(part, bisection, at_an_end(part, key % n, log, sides))
    overweight, cut = run_passes(part, bisection, _FM_PASSES, _FM_PATIENCE, key, log)
    _keep(sides[:n], scratch.best_sides)
    if not loose:
        return
    least = NO_CUT if overweight or min(weights[0], weights[1]) == 0 else cut
    room = int(min(capacities[0], weight)), int(min(capacities[1], weight))
    for seed in (_least(degrees[:n]), key % n):
        cut = cheapest_prefix(part, bisection, seed, room, blocks, log)
        if cut < least:
            least = cut
            _keep(sides[:n], scratch.best_sides)


@helper
def _keep(sides: Int32s, best_sides: Int32s) -> None:
    for v in range(len(sides)):
        best_sides[v] = sides[v]


@helper
def _least(values: Int64s) -> int:
    best = 0
    for index in range(len(values)):
        best = index if values[index] < values[best] else best
    return best
