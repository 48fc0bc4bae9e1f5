"""The algebraic distance, and the formula that all three edge ratings share."""

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr
from gpucoarsen.backends.cpu.intrinsics import float_bits, uint32
from gpucoarsen.backends.cpu.jit import helper, kernel
from gpucoarsen.backends.cpu.rows import edge_tie, hashes, look_ahead, row
from gpucoarsen.backends.cpu.workers import Workers
from gpucoarsen.backends.protocol import ALGEBRAIC_ONE, ALGEBRAIC_SWEEPS, ALGEBRAIC_VECTORS

_NO_FACTORS = np.empty(0)
_DISTANCE_FLOOR = ALGEBRAIC_SWEEPS * ALGEBRAIC_ONE // 10_000


def algebraic_closeness(workers: Workers, graph: Csr, key: int) -> Array:
    draws = hashes(key, np.arange(len(graph.vertex_weights) * ALGEBRAIC_VECTORS))
    points = (draws % ALGEBRAIC_ONE - ALGEBRAIC_ONE // 2).reshape(-1, ALGEBRAIC_VECTORS)
    smoothed = np.empty_like(points)
    for _ in range(ALGEBRAIC_SWEEPS):
        workers.over_rows(_smooth, graph.offsets, graph, points, smoothed)
        points, smoothed = smoothed, points
    closeness = np.empty(len(graph.neighbours))
    workers.over_rows(_weigh_by_distance, graph.offsets, graph, points, closeness)
    return closeness


def rate(workers: Workers, graph: Csr, factors: Array | None) -> Array:
    ratings = np.empty(len(graph.neighbours))
    workers.over_rows(
        _rate, graph.offsets, graph, _NO_FACTORS if factors is None else factors, ratings
    )
    return ratings


def prioritise(
    workers: Workers, graph: Csr, factors: Array | None, groups: Array, key: int
) -> Array:
    priorities = np.empty(len(graph.neighbours), np.uint32)
    factors = _NO_FACTORS if factors is None else factors
    groups = groups if groups.any() else groups[:0]
    workers.over_rows(_prioritise, graph.offsets, graph, factors, groups, key, priorities)
    return priorities


@kernel
def _smooth(first: int, end: int, graph: Csr, points: Array, smoothed: Array) -> None:
    for u in range(first, end):
        degree = 0
        for arc in row(graph.offsets, u):
            degree += graph.edge_weights[arc]
        for axis in range(ALGEBRAIC_VECTORS):
            smoothed[u, axis] = points[u, axis]
        for arc in row(graph.offsets, u):
            share = graph.edge_weights[arc] / max(degree, 1)
            for axis in range(ALGEBRAIC_VECTORS):
                smoothed[u, axis] += int(share * points[graph.neighbours[arc], axis])
        for axis in range(ALGEBRAIC_VECTORS):
            smoothed[u, axis] >>= 1


@kernel
def _weigh_by_distance(first: int, end: int, graph: Csr, points: Array, closeness: Array) -> None:
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            gap = _DISTANCE_FLOOR
            for axis in range(ALGEBRAIC_VECTORS):
                gap += abs(points[u, axis] - points[graph.neighbours[arc], axis])
            closeness[arc] = graph.edge_weights[arc] / (gap / (ALGEBRAIC_SWEEPS * ALGEBRAIC_ONE))


@helper
def _rating(graph: Csr, factors: Array, u: int, arc: int) -> float:
    weight = float(graph.edge_weights[arc])
    own = float(max(graph.vertex_weights[u], 1))
    other = float(max(graph.vertex_weights[uint32(graph.neighbours[arc])], 1))
    return weight * (factors[arc] if len(factors) else weight) / (own * other)


@kernel
def _rate(first: int, end: int, graph: Csr, factors: Array, ratings: Array) -> None:
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            ratings[arc] = _rating(graph, factors, u, arc)


@kernel
def _prioritise(
    first: int, end: int, graph: Csr, factors: Array, groups: Array, key: int, priorities: Array
) -> None:
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            look_ahead(graph.vertex_weights, graph.neighbours, arc)
            v = graph.neighbours[arc]
            rounded = float_bits(_rating(graph, factors, u, arc)) >> 41
            allowed = len(groups) == 0 or groups[u] == groups[v]
            priorities[arc] = ((rounded + 1) << 10 | edge_tie(key, u, v)) * allowed
