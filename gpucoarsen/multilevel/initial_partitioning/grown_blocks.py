"""k compact blocks with a low cut, by recursive bisection in one compiled call."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Csr
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import draw, floor_log2, int64
from gpucoarsen.jit.rows import row, weight_of
from gpucoarsen.multilevel.initial_partitioning.growing import NO_CUT, cheapest_prefix, grow
from gpucoarsen.multilevel.refinement.fm import Bisection, empty_bisection, run_passes

_FM_PASSES, _FM_PATIENCE = 2, 30
# If the blocks have so many times the room that they need, the best cut may be lopsided.
_LOOSE = 1.25


class _Scratch(NamedTuple):
    """All arrays have room for the whole graph."""

    order: Array  # the vertices, those of each part in a row
    numbers: Array  # each vertex's place within its part
    part: Csr
    bisection: Bisection
    best_sides: Array
    log: Array
    tasks: Array  # a stack of parts: where each begins and ends in `order`, and its end block


def is_loose(total: int, limits: Array) -> bool:
    return sum(limits.tolist()) >= _LOOSE * total


def grown_blocks(graph: Csr, limits: Array, key: int) -> Array:
    """Each bisection is grown, and then improved by FM."""
    n, arcs = len(graph.vertex_weights), len(graph.neighbours)
    order, numbers, sides, best, log, labels = np.zeros((6, n), np.int32)
    order[:] = np.arange(n)
    part = Csr(
        np.zeros(n + 1, np.int64),
        np.empty(arcs, np.int32),
        np.empty(arcs, np.int64),
        np.empty(n, np.int64),
    )
    bisection, tasks = empty_bisection(sides, np.empty(2, np.int64)), np.empty((64, 3), np.int64)
    room = np.array([*accumulate(limits.tolist(), initial=0)], np.float64)
    loose = is_loose(int(graph.vertex_weights.sum()), limits)
    _bisect_all(
        graph,
        room,
        loose,
        key,
        _Scratch(order, numbers, part, bisection, best, log, tasks),
        labels,
    )
    return labels


@kernel
def _bisect_all(
    graph: Csr, room: Array, loose: bool, key: int, scratch: _Scratch, labels: Array
) -> None:
    """A part's vertices have the label of its first block. `room` has the limits' prefix sums."""
    order, tasks, waiting = scratch.order, scratch.tasks, 1
    tasks[0, 0], tasks[0, 1], tasks[0, 2] = 0, len(labels), len(room) - 1
    while waiting:
        waiting -= 1
        start, stop, end = tasks[waiting, 0], tasks[waiting, 1], tasks[waiting, 2]
        first = int64(labels[order[start]]) if start < stop else end
        if end - first < 2:
            continue
        middle, members = (first + end) // 2, order[start:stop]
        part, blocks = _part_of(graph, labels, members, scratch), (middle - first, end - middle)
        capacities = room[middle] - room[first], room[end] - room[middle]
        _bisect(part, blocks, capacities, loose, draw(key, first << 32 | end), scratch)
        kept = moved = 0
        for place in range(len(members)):
            v = members[place]
            if scratch.best_sides[place]:
                labels[v], scratch.log[moved], moved = middle, v, moved + 1
            else:
                members[kept], kept = v, kept + 1
        for place in range(moved):
            members[kept + place] = scratch.log[place]
        tasks[waiting, 1], tasks[waiting, 2] = start + kept, middle
        tasks[waiting + 1, 0], tasks[waiting + 1, 1], tasks[waiting + 1, 2] = (
            start + kept,
            stop,
            end,
        )
        waiting += 2


@helper
def _part_of(graph: Csr, labels: Array, members: Array, scratch: _Scratch) -> Csr:
    (offsets, heads, weights, vertex_weights), n, arcs = scratch.part, len(members), 0
    for place in range(n):
        scratch.numbers[members[place]] = place
    for place in range(n):
        u = members[place]
        for arc in row(graph.offsets, u):
            v = graph.neighbours[arc]
            heads[arcs], weights[arcs] = scratch.numbers[v], weight_of(graph, arc)
            arcs += labels[v] == labels[u]
        offsets[place + 1], vertex_weights[place] = arcs, graph.vertex_weights[u]
    return Csr(offsets[: n + 1], heads[:arcs], weights[:arcs], vertex_weights[:n])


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
    n, weight, (sides, weights, limits, degrees, queues) = (
        len(part.vertex_weights),
        0,
        scratch.bisection,
    )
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
    grow(part, bisection, key % n)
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
def _keep(sides: Array, best_sides: Array) -> None:
    for v in range(len(sides)):
        best_sides[v] = sides[v]


@helper
def _least(values: Array) -> int:
    best = 0
    for index in range(len(values)):
        best = index if values[index] < values[best] else best
    return best
