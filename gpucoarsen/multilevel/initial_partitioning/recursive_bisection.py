"""k blocks from any method of bisection. Compiled code and Python can both drive it.

A *part* is a set of vertices that is to be split among a range of blocks. Its vertices carry the
label of the first of those. `next_part` takes a part off the stack, and `split_part` puts back the
two halves that a bisection made of it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import row, weight_of

_MOST_WAITING = 64  # parts. One waits for each halving of k


class Recursion(NamedTuple):
    labels: Int32s  # per vertex
    order: Int32s  # the vertices, those of each part in a row and ascending
    stack: Int64s  # a row per part: where it begins and ends in `order`, and its end block
    waiting: Int64s  # one number: the parts on the stack
    scratch: Int32s  # per vertex
    room: Csr  # for the subgraph of any part


def recursion_for(graph: Csr, k: int) -> Recursion:
    n, arcs = len(graph.vertex_weights), len(graph.neighbours)
    (labels, scratch), stack = np.zeros((2, n), np.int32), np.empty((_MOST_WAITING, 3), np.int64)
    stack[0] = 0, n, k
    order, waiting = np.arange(n, dtype=np.int32), np.ones(1, np.int64)
    return Recursion(labels, order, stack, waiting, scratch, _room_for(n, arcs))


def bisect_recursively(graph: Csr, k: int, bisect: Callable[[Csr, range], Int32s]) -> Int32s:
    """`bisect` gets a part's subgraph and its blocks, and returns 0 or 1 for each vertex."""
    recursion = recursion_for(graph, k)
    while blocks := range(*_next_part(recursion)):
        start, stop, _ = recursion.stack[recursion.waiting[0]]
        members = recursion.order[start:stop]
        part = graph if len(blocks) == k else subgraph(graph, recursion.labels, members)
        _split_part(recursion, blocks.start, bisect(part, blocks))
    return recursion.labels


def subgraph(graph: Csr, labels: Int32s, members: Int32s) -> Csr:
    """Of all the vertices that have one label. `members` lists them, ascending."""
    room = _room_for(len(members), int(np.diff(graph.offsets)[members].sum()))
    arcs = _copy_part(graph, labels, members, np.empty(len(labels), np.int32), room)
    return room._replace(neighbours=room.neighbours[:arcs], edge_weights=room.edge_weights[:arcs])


def _room_for(n: int, arcs: int) -> Csr:
    per_arc = np.empty(arcs, np.int32), np.empty(arcs, np.int64)
    return Csr(np.zeros(n + 1, np.int64), *per_arc, np.empty(n, np.int64))


@helper
def next_part(recursion: Recursion) -> tuple[int, int]:
    """The first and the end block of the next part that needs a bisection, or else (0, 0)."""
    stack, waiting = recursion.stack, recursion.waiting
    while waiting[0]:
        waiting[0] -= 1
        start, stop, end = stack[waiting[0], 0], stack[waiting[0], 1], stack[waiting[0], 2]
        first = int64(recursion.labels[recursion.order[start]]) if start < stop else end
        if end - first > 1:
            return first, end
    return 0, 0


@helper
def part_graph(graph: Csr, recursion: Recursion) -> Csr:
    """The subgraph of the part that `next_part` took. It lies in `recursion.room`."""
    top = recursion.waiting[0]
    members = recursion.order[recursion.stack[top, 0] : recursion.stack[top, 1]]
    arcs = _copy_into(graph, recursion.labels, members, recursion.scratch, recursion.room)
    (offsets, heads, weights, vertex_weights), n = recursion.room, len(members)
    return Csr(offsets[: n + 1], heads[:arcs], weights[:arcs], vertex_weights[:n])


@helper
def split_part(recursion: Recursion, first: int, sides: Int32s) -> None:
    """Side 0 of the part that `next_part` took gets the lower half of its blocks, rounded down."""
    stack, top = recursion.stack, recursion.waiting[0]
    start, stop, end = stack[top, 0], stack[top, 1], stack[top, 2]
    members, middle, kept, moved = recursion.order[start:stop], (first + end) // 2, 0, 0
    for place in range(len(members)):
        v = members[place]
        if sides[place]:
            recursion.labels[v], recursion.scratch[moved], moved = middle, v, moved + 1
        else:
            members[kept], kept = v, kept + 1
    for place in range(moved):
        members[kept + place] = recursion.scratch[place]
    stack[top, 1], stack[top, 2] = start + kept, middle
    stack[top + 1, 0], stack[top + 1, 1], stack[top + 1, 2] = start + kept, stop, end
    recursion.waiting[0] += 2


@helper
def _copy_into(graph: Csr, labels: Int32s, members: Int32s, numbers: Int32s, part: Csr) -> int:
    """Numbers the members from 0, and copies the arcs among them. Returns how many those are."""
    arcs = 0
    for place in range(len(members)):
        numbers[members[place]] = place
    for place in range(len(members)):
        u = members[place]
        for arc in row(graph.offsets, u):
            v = graph.neighbours[arc]
            part.neighbours[arcs], part.edge_weights[arcs] = numbers[v], weight_of(graph, arc)
            arcs += labels[v] == labels[u]  # otherwise the next arc overwrites this one
        part.offsets[place + 1], part.vertex_weights[place] = arcs, graph.vertex_weights[u]
    return arcs


@kernel
def _next_part(recursion: Recursion) -> tuple[int, int]:
    """`next_part`, for Python."""
    return next_part(recursion)


@kernel
def _split_part(recursion: Recursion, first: int, sides: Int32s) -> None:
    """`split_part`, for Python."""
    split_part(recursion, first, sides)


@kernel
def _copy_part(graph: Csr, labels: Int32s, members: Int32s, numbers: Int32s, part: Csr) -> int:
    """`_copy_into`, for Python."""
    return _copy_into(graph, labels, members, numbers, part)
