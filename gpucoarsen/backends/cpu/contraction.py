"""Contraction: each coarse row is accumulated from its members' rows."""

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Rows
from gpucoarsen.backends.cpu.clusters import Clusters, clusters_of, map_rows
from gpucoarsen.backends.cpu.rows import close_gaps, offsets_of, row, sum_by, transpose
from gpucoarsen.backends.cpu.runtime.intrinsics import AHEAD, clamped, int32, int64, prefetch
from gpucoarsen.backends.cpu.runtime.jit import kernel
from gpucoarsen.backends.cpu.runtime.workers import Workers


def number_clusters(leaders: Array) -> tuple[Array, int]:
    used = np.zeros(len(leaders), np.bool_)
    used[leaders] = True
    numbers = np.cumsum(used, dtype=np.int32) - int32(1)
    return numbers[leaders], int(numbers[-1]) + 1


def contract(workers: Workers, graph: Csr, coarse_of: Array, count: int) -> Csr:
    clusters, arcs = clusters_of(coarse_of, count, graph.offsets), len(graph.neighbours)
    degrees = np.empty(count, np.int64)
    heads, weights = np.empty(arcs, np.int32), np.zeros(arcs, np.int64)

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
    """Merges the mapped `heads` in place. slots[c] is one past the latest arc to c."""
    count = read = 0
    members = clusters.members.entries
    for cluster in range(first, end):
        start = count
        for member in row(clusters.members.offsets, cluster):
            prefetch(graph.offsets, clamped(members, member + 8))
            prefetch(graph.edge_weights, graph.offsets[clamped(members, member + 4)])
            for arc in row(graph.offsets, members[member]):
                prefetch(slots, clamped(heads, read + AHEAD))
                other = heads[read]
                new = slots[other] <= start
                count += new
                slot = count if new else int64(slots[other])
                slots[other], heads[slot - 1] = slot, other
                weights[slot - 1] += graph.edge_weights[arc]
                read += 1
        loop = int64(slots[cluster])
        if loop > start:  # the row's last arc takes its place
            count -= 1
            heads[loop - 1], weights[loop - 1] = heads[count], weights[count]
            slots[heads[count]] = loop
            slots[cluster] = weights[count] = 0
        degrees[cluster] = count - start
    return count
