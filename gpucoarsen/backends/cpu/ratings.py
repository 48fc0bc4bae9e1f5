"""The algebraic distance, and the formula that all three edge ratings share."""

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s, Int64s, UInt32s
from gpucoarsen.backends.protocol import ALGEBRAIC_ONE, ALGEBRAIC_SWEEPS, ALGEBRAIC_VECTORS
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, float_bits, prefetch
from gpucoarsen.jit.rows import edge_tie, hashes, row, weight_of
from gpucoarsen.jit.workers import Workers

_NO_FACTORS = np.empty(0)
_BATCH = 512
_DISTANCE_FLOOR = ALGEBRAIC_SWEEPS * ALGEBRAIC_ONE // 10_000


def algebraic_closeness(workers: Workers, graph: Csr, key: int) -> Floats:
    draws = hashes(key, np.arange(len(graph.vertex_weights) * ALGEBRAIC_VECTORS))
    points = (draws % ALGEBRAIC_ONE - ALGEBRAIC_ONE // 2).reshape(-1, ALGEBRAIC_VECTORS)
    smoothed = np.empty_like(points)
    for _ in range(ALGEBRAIC_SWEEPS):
        workers.over_rows(_smooth, graph.offsets, graph, points, smoothed)
        points, smoothed = smoothed, points
    closeness = np.empty(len(graph.neighbours))
    workers.over_rows(_weigh_by_distance, graph.offsets, graph, points, closeness)
    return closeness


def rate(workers: Workers, graph: Csr, factors: Floats | None) -> Floats:
    ratings = np.empty(len(graph.neighbours))
    workers.over_rows(
        _rate, graph.offsets, graph, _NO_FACTORS if factors is None else factors, ratings
    )
    return ratings


def prioritise(
    workers: Workers, graph: Csr, factors: Floats | None, groups: Int32s, key: int
) -> UInt32s:
    priorities = np.empty(len(graph.neighbours), np.uint32)
    groups = groups if groups.any() else groups[:0]
    workers.over_rows(prioritise_rows, graph.offsets, graph, factors, groups, key, priorities)
    return priorities


def prioritise_rows(
    first: int, end: int, graph: Csr, factors: Floats | None, groups: Int32s, key: int, out: UInt32s
) -> None:
    """`groups` is empty if there is only one."""
    factors = _NO_FACTORS if factors is None else factors
    _prioritise(first, end, graph, factors, groups, key, np.empty((3, _BATCH), np.int64), out)


@kernel
def _smooth(first: int, end: int, graph: Csr, points: Int64s, smoothed: Int64s) -> None:
    """One Jacobi sweep: smoothed[u] = (points[u] + the weighted mean of its neighbours') / 2."""
    for u in range(first, end):
        degree = 0
        for arc in row(graph.offsets, u):
            degree += weight_of(graph, arc)
        # The three sums stay in registers, which they would not in a loop over the axes.
        x, y, z = points[u, 0], points[u, 1], points[u, 2]
        for arc in row(graph.offsets, u):
            share, v = weight_of(graph, arc) / max(degree, 1), graph.neighbours[arc]
            x += int(share * points[v, 0])
            y += int(share * points[v, 1])
            z += int(share * points[v, 2])
        smoothed[u, 0], smoothed[u, 1], smoothed[u, 2] = x >> 1, y >> 1, z >> 1


@kernel
def _weigh_by_distance(first: int, end: int, graph: Csr, points: Int64s, closeness: Floats) -> None:
    """closeness[arc] = weight / (0.0001 + the 1-norm of its ends' difference / the sweeps)."""
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            gap = _DISTANCE_FLOOR
            for axis in range(ALGEBRAIC_VECTORS):
                gap += abs(points[u, axis] - points[graph.neighbours[arc], axis])
            closeness[arc] = weight_of(graph, arc) / (gap / (ALGEBRAIC_SWEEPS * ALGEBRAIC_ONE))


@helper
def _rating(weight: int, factor: float, own: int, other: int) -> float:
    return float(weight) * factor / (float(max(own, 1)) * float(max(other, 1)))


@kernel
def _rate(first: int, end: int, graph: Csr, factors: Floats, ratings: Floats) -> None:
    """ratings[arc] = weight * factor / (c(u) * c(v)). Without `factors`, it takes the weight."""
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            weight, other = weight_of(graph, arc), graph.vertex_weights[graph.neighbours[arc]]
            factor = factors[arc] if len(factors) else float(weight)
            ratings[arc] = _rating(weight, factor, graph.vertex_weights[u], other)


@kernel
def _prioritise(
    first: int,
    end: int,
    graph: Csr,
    factors: Floats,
    groups: Int32s,
    key: int,
    batch: Int64s,
    priorities: UInt32s,
) -> None:
    """Looks up the ends of a batch of arcs first, so that the arithmetic runs on vectors."""
    tails, own, other, u = batch[0], batch[1], batch[2], first
    for start in range(graph.offsets[first], graph.offsets[end], _BATCH):
        stop, done = min(start + _BATCH, graph.offsets[end]), start
        while done < stop:
            row_end = min(graph.offsets[u + 1], stop)
            for arc in range(done, row_end):
                prefetch(graph.vertex_weights, clamped(graph.neighbours, arc + AHEAD))
                i, v = arc - start, graph.neighbours[arc]
                tails[i], own[i], other[i] = u, graph.vertex_weights[u], graph.vertex_weights[v]
            done, u = row_end, u + (graph.offsets[u + 1] <= stop)
        for i in range(stop - start):
            arc = start + i
            weight = weight_of(graph, arc)
            factor = factors[arc] if len(factors) else float(weight)
            rounded = float_bits(_rating(weight, factor, own[i], other[i])) >> 41
            priorities[arc] = (rounded + 1) << 10 | edge_tie(key, tails[i], graph.neighbours[arc])
        for i in range(stop - start if len(groups) else 0):
            arc = start + i
            prefetch(groups, clamped(graph.neighbours, arc + AHEAD))
            priorities[arc] *= groups[tails[i]] == groups[graph.neighbours[arc]]
