"""Each vertex's cheapest merge, and the clusters that merges form."""

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s, Int64s, UInt32s
from gpucoarsen.backends.cpu.vectors import prefetch_panel
from gpucoarsen.backends.protocol import ID_BITS, LAST_ID
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, float_bits, int64, prefetch
from gpucoarsen.jit.rows import edge_tie, find, row, weight_of
from gpucoarsen.jit.workers import Workers


def prioritise_by_distance(
    workers: Workers, graph: Csr, points: Floats, inertia: Floats, groups: Int32s, key: int
) -> UInt32s:
    priorities = np.empty(len(graph.neighbours), np.uint32)
    workers.over_rows(_prioritise, graph.offsets, graph, points, inertia, groups, key, priorities)
    return priorities


def favourites(workers: Workers, graph: Csr, priorities: UInt32s) -> Int64s:
    offers = np.empty(len(graph.vertex_weights), np.int64)
    workers.over_rows(_find_favourites, graph.offsets, graph, priorities, offers)
    return offers


def component_leaders(graph: Csr) -> Int32s:
    leaders = np.arange(len(graph.vertex_weights), dtype=np.int32)
    _unite(graph, leaders)
    return leaders


@kernel
def _prioritise(
    first: int,
    end: int,
    graph: Csr,
    points: Floats,
    inertia: Floats,
    groups: Int32s,
    key: int,
    priorities: UInt32s,
) -> None:
    """Per arc: a priority that is highest where |x_u - x_v|² / (1/i_u + 1/i_v) is lowest."""
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            soon = clamped(graph.neighbours, arc + AHEAD)
            prefetch_panel(points, soon * points.shape[1])
            prefetch(inertia, soon)
            prefetch(groups, soon)
            v, distance = graph.neighbours[arc], 0.0
            for axis in range(points.shape[1]):
                gap = points[u, axis] - points[v, axis]
                distance += gap * gap
            cost = distance * (inertia[u] * inertia[v] / (inertia[u] + inertia[v]))
            rounded = ((float_bits(cost) >> 41) + 1) << 10 | edge_tie(key, u, v)
            allowed = (groups[u] == groups[v]) & (weight_of(graph, arc) > 0) & (u != v)
            priorities[arc] = (2**32 - rounded) * allowed


@kernel
def _find_favourites(first: int, end: int, graph: Csr, priorities: UInt32s, offers: Int64s) -> None:
    """offers[u] = the highest priority among u's arcs, with that arc's head in the low bits."""
    for u in range(first, end):
        best = 0
        for arc in row(graph.offsets, u):
            best = max(best, int64(priorities[arc]) << ID_BITS | LAST_ID - graph.neighbours[arc])
        offers[u] = best


@kernel
def _unite(graph: Csr, leaders: Int32s) -> None:
    """leaders[v] = the lowest vertex that arcs of positive weight connect v with.

    `leaders` starts with each vertex as its own.
    """
    for u in range(len(leaders)):
        for arc in row(graph.offsets, u):
            if weight_of(graph, arc):
                own, other = find(leaders, u), find(leaders, int64(graph.neighbours[arc]))
                leaders[max(own, other)] = min(own, other)
    for u in range(len(leaders)):
        leaders[u] = leaders[leaders[u]]  # a leader is lower, so its own is final
