"""Contraction: each coarse row is accumulated from its members' rows."""

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Rows
from gpucoarsen.backends.cpu.clusters import (
    Clusters,
    clusters_of,
    map_rows,
)
from gpucoarsen.backends.cpu.intrinsics import (
    AHEAD,
    clamped,
    int32,
    int64,
    prefetch,
    uint32,
    uint64,
)
from gpucoarsen.backends.cpu.jit import kernel
from gpucoarsen.backends.cpu.rows import close_gaps, offsets_of, row, sum_by, transpose
from gpucoarsen.backends.cpu.workers import Workers


def number_clusters(leaders: Array) -> tuple[Array, int]:
    used = np.zeros(len(leaders), np.bool_)
    used[leaders] = True
    numbers = np.cumsum(used, dtype=np.int32) - int32(1)
    return numbers[leaders], int(numbers[-1]) + 1


def contract(workers: Workers, graph: Csr, coarse_of: Array, count: int) -> Csr:
    clusters, arcs = clusters_of(coarse_of, count, graph.offsets), len(graph.neighbours)
    degrees = np.empty(count, np.int64)
    heads, weights = np.empty(arcs, np.int32), np.empty(arcs, np.int64)

    def accumulate(rows: tuple[int, int]) -> tuple[int, int]:
        start, end = clusters.room[list(rows)]
        map_rows(*rows, Rows(graph.offsets, graph.neighbours), clusters, heads[start:end])
        slots = np.zeros(count, np.uint32)
        merged = heads[start:end], weights[start:end]
        return start, _accumulate(*rows, graph, clusters, slots, degrees, *merged)

    spans = workers.map(accumulate, workers.split(clusters.room))
    close_gaps(heads, spans)
    close_gaps(weights, spans)
    return Csr(offsets_of(degrees), heads, weights, sum_by(coarse_of, graph.vertex_weights, count))


def sort_rows(workers: Workers, graph: Csr) -> Csr:
    """The graph is symmetric, so its transpose is itself with every row sorted."""
    rows, n = Rows(graph.offsets, graph.neighbours), len(graph.vertex_weights)
    arcs, weights = transpose(workers, rows, n, graph.edge_weights)
    return Csr(*arcs, weights, graph.vertex_weights)


@kernel
def _accumulate(
    first: int,
    end: int,
    graph: Csr,
    clusters: Clusters,
    slots: Array,
    degrees: Array,
    heads: Array,
    weights: Array,
) -> int:
    """Merges the mapped `heads` in place. slots[c] is one past the latest arc to c. No branches."""
    count = read = uint64(0)
    for cluster in range(first, end):
        start, slots[cluster] = count, 0
        for member in row(clusters.members.offsets, cluster):
            prefetch(graph.offsets, clamped(clusters.members.entries, member + 8))
            prefetch(
                graph.edge_weights, graph.offsets[clamped(clusters.members.entries, member + 4)]
            )
            for arc in row(graph.offsets, uint32(clusters.members.entries[member])):
                prefetch(slots, clamped(heads, read + AHEAD))
                other = uint32(heads[read])
                new = slots[other] <= start
                slot = count if new else uint64(slots[other] - uint32(1))
                heads[slot] = other
                weights[slot] = (weights[slot] & (int64(new) - 1)) + graph.edge_weights[arc]
                count += uint64(new & (other != cluster))
                slots[other] = (slot + uint64(1)) * uint64(other != cluster)
                read += uint64(1)
        degrees[cluster] = count - start
    return int64(count)
