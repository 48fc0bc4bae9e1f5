"""Fiduccia-Mattheyses local search for the edge cut of a bisection. Sequential, on the host."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int32, int64
from gpucoarsen.jit.rows import row, weight_of
from gpucoarsen.multilevel.refinement.gain_queue import (
    ABSENT,
    LOCKED,
    GainQueues,
    empty_queues,
    pop,
    update,
)


class Bisection(NamedTuple):
    sides: Int32s  # 0 or 1 per vertex
    weights: Int64s
    limits: Int64s
    degrees: Int64s  # weighted; a vertex with gain == -degree has no cut edge
    queues: GainQueues


def empty_bisection(sides: Int32s, limits: Int64s) -> Bisection:
    """The state for moving vertices between `sides`, which changes in place."""
    n = len(sides)
    return Bisection(sides, np.zeros(2, np.int64), limits, np.empty(n, np.int64), empty_queues(n))


def improve_cut(
    graph: Csr, sides: Int32s, limits: Int64s, passes: int, patience: int, key: int
) -> tuple[int, int]:
    """Improve `sides` in place, and return its (overweight, cut)."""
    log = np.empty(len(sides), np.int32)
    return _improve(graph, empty_bisection(sides, limits), passes, patience, key, log)


@kernel
def _improve(
    graph: Csr, bisection: Bisection, passes: int, patience: int, key: int, log: Int32s
) -> tuple[int, int]:
    """`run_passes`, for Python."""
    return run_passes(graph, bisection, passes, patience, key, log)


@helper
def run_passes(
    graph: Csr, bisection: Bisection, passes: int, patience: int, key: int, log: Int32s
) -> tuple[int, int]:
    """A pass gives up after `patience` moves without a new best, and goes back to that best.

    `log` has room for each vertex.
    """
    cut = count_gains(graph, bisection)
    score = _overweight(bisection, 0) + _overweight(bisection, 1), cut
    for number in range(passes):
        first = (key >> number) % len(log)
        before, score = score, _search(graph, bisection, score[1], patience, first, log)
        if score[0] == before[0] and score[1] == before[1]:
            break
    return score


@helper
def count_gains(graph: Csr, bisection: Bisection) -> int:
    """Sets the gains, the degrees and the sides' weights, and returns the cut."""
    cut = bisection.weights[0] = bisection.weights[1] = 0
    for u in range(len(bisection.sides)):
        degree = outside = 0
        for arc in row(graph.offsets, u):
            degree += weight_of(graph, arc)
            crosses = bisection.sides[graph.neighbours[arc]] != bisection.sides[u]
            outside += weight_of(graph, arc) * crosses
        bisection.degrees[u], bisection.queues.gains[u] = degree, 2 * outside - degree
        cut += outside
        bisection.weights[bisection.sides[u]] += graph.vertex_weights[u]
    return cut // 2


@helper
def flip(graph: Csr, bisection: Bisection, v: int) -> None:
    """Move v across, and queue its neighbours unless they are locked."""
    queues, side = bisection.queues, 1 - bisection.sides[v]
    bisection.sides[v] = side
    bisection.weights[side] += graph.vertex_weights[v]
    bisection.weights[1 - side] -= graph.vertex_weights[v]
    queues.gains[v] = -queues.gains[v]
    for arc in row(graph.offsets, v):
        u = graph.neighbours[arc]
        queues.gains[u] += weight_of(graph, arc) * (-2 if bisection.sides[u] == side else 2)
        if queues.places[u] != LOCKED:
            update(queues, int64(bisection.sides[u]), u)


@helper
def _overweight(bisection: Bisection, side: int) -> int:
    return max(bisection.weights[side] - bisection.limits[side], 0)


@helper
def _next_side(bisection: Bisection) -> int:
    """An overweight side must give. Otherwise the side with the better move does."""
    queues = bisection.queues
    if _overweight(bisection, 0) or _overweight(bisection, 1):
        return int64(_overweight(bisection, 1) > _overweight(bisection, 0))
    if queues.lengths[0] == 0 or queues.lengths[1] == 0:
        return int64(queues.lengths[0] == 0)
    return int64(queues.gains[queues.heaps[1, 0]] > queues.gains[queues.heaps[0, 0]])


@helper
def _search(
    graph: Csr, bisection: Bisection, cut: int, patience: int, first: int, log: Int32s
) -> tuple[int, int]:
    """One pass: it makes the best move again and again, and goes back to the best state seen."""
    queues, n = bisection.queues, len(log)
    queues.lengths[0] = queues.lengths[1] = 0
    for step in range(n):
        v = int32(first + step - n * (first + step >= n))
        side = int64(bisection.sides[v])
        queues.places[v] = ABSENT
        if queues.gains[v] > -bisection.degrees[v] or _overweight(bisection, side):
            update(queues, side, v)
    best_overweight, best_cut = _overweight(bisection, 0) + _overweight(bisection, 1), cut
    moves = kept = 0
    while moves - kept < patience:
        side = _next_side(bisection)
        if queues.lengths[side] == 0:
            break
        v = log[moves] = pop(queues, side)
        cut -= queues.gains[v]
        flip(graph, bisection, v)
        moves += 1
        overweight = _overweight(bisection, 0) + _overweight(bisection, 1)
        if overweight < best_overweight or (overweight == best_overweight and cut < best_cut):
            best_overweight, best_cut, kept = overweight, cut, moves
    for u in range(n):
        queues.places[u] = LOCKED
    for index in range(kept, moves):
        flip(graph, bisection, log[index])
    return best_overweight, best_cut
