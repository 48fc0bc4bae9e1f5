"""Bisections that grow from one vertex."""

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int32, int64
from gpucoarsen.jit.rows import row, weight_of
from gpucoarsen.multilevel.refinement.fm import Bisection, count_gains, empty_bisection, flip
from gpucoarsen.multilevel.refinement.gain_queue import ABSENT, LOCKED, pop, update

NO_CUT = 2**62


def grow_bisection(graph: Csr, limits: Int64s, key: int) -> Int32s:
    bisection = empty_bisection(np.empty(len(graph.vertex_weights), np.int32), limits)
    _grow(graph, bisection, key % len(bisection.sides))
    return bisection.sides


@kernel
def _grow(graph: Csr, bisection: Bisection, first: int) -> None:
    """`grow`, for Python."""
    grow(graph, bisection, first)


@helper
def at_an_end(graph: Csr, first: int, queue: Int32s, depths: Int32s) -> int:
    """The vertex furthest from `first`, if the graph is long and thin. Otherwise `first`.

    A side that grows from the middle of such a graph leaves the other side in two pieces.
    """
    n, end = len(graph.vertex_weights), 1
    for v in range(n):
        depths[v] = -1
    queue[0], depths[first] = first, 0
    for done in range(n):
        for arc in row(graph.offsets, queue[done]) if done < end else range(0):
            u = graph.neighbours[arc]
            if depths[u] < 0:
                queue[end], depths[u], end = u, depths[queue[done]] + 1, end + 1
    last = int64(queue[end - 1])
    return last if int64(depths[last]) ** 2 >= 2 * end else first


@helper
def grow(graph: Csr, bisection: Bisection, first: int) -> None:
    """Side 0 takes the neighbour that adds least to the cut, until it has its share."""
    queues, n, rest = bisection.queues, len(bisection.sides), int64(1)
    queues.lengths[0] = queues.lengths[1] = 0
    for v in range(n):
        bisection.sides[v], queues.places[v] = 1, ABSENT
    count_gains(graph, bisection)
    limits = bisection.limits
    share = int(bisection.weights[1] * (limits[0] / max(limits[0] + limits[1], 1)))
    for step in range(n):
        seed = int32((first + step) % n)  # a new one whenever a component is used up
        if queues.places[seed] == ABSENT:
            update(queues, rest, seed)
        while queues.lengths[rest]:
            if bisection.weights[0] >= share:
                return
            v = pop(queues, rest)
            if bisection.weights[0] + graph.vertex_weights[v] <= limits[0]:
                flip(graph, bisection, v)


@helper
def cheapest_prefix(
    graph: Csr,
    bisection: Bisection,
    first: int,
    capacities: tuple[int, int],
    blocks: tuple[int, int],
    order: Int32s,
) -> int:
    """The cheapest cut between a beginning and the rest of the maximum adjacency order.

    That order always takes the vertex with the most weight towards those before it. So whatever is
    loosely attached comes last, however small it is. Each side must fit its capacity, and have a
    vertex for each of its blocks. The result is NO_CUT if none does. `degrees` must be set.
    """
    queues, n, queue = bisection.queues, len(order), int64(0)
    total, weight, cut, count = bisection.weights[0] + bisection.weights[1], 0, 0, 0
    best, best_count, best_side, queues.lengths[0] = NO_CUT, 0, 0, 0
    for v in range(n):
        queues.gains[v], queues.places[v] = 0, ABSENT
    for step in range(n):
        seed = int32((first + step) % n)
        if queues.places[seed] == ABSENT:
            update(queues, queue, seed)
        while queues.lengths[queue]:
            v = order[count] = pop(queues, queue)
            count, weight = count + 1, weight + graph.vertex_weights[v]
            cut += bisection.degrees[v] - 2 * queues.gains[v]
            for side in range(2):
                fits = weight <= capacities[side] and total - weight <= capacities[1 - side]
                if fits and blocks[side] <= count <= n - blocks[1 - side] and cut < best:
                    best, best_count, best_side = cut, count, side
            for arc in row(graph.offsets, v):
                u = graph.neighbours[arc]
                if queues.places[u] != LOCKED:
                    queues.gains[u] += weight_of(graph, arc)
                    update(queues, queue, u)
    for place in range(n):
        bisection.sides[order[place]] = best_side if place < best_count else 1 - best_side
    return best
