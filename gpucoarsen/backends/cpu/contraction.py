"""Contraction: each coarse row is accumulated from its members' rows."""

import numpy as np

from gpucoarsen.arrays import Array, Csr, Rows
from gpucoarsen.backends.cpu.clusters import Clusters, clusters_of, map_rows
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, int64, prefetch
from gpucoarsen.jit.rows import Packer, offsets_of, row, transpose
from gpucoarsen.jit.workers import Workers


def number_clusters(leaders: Array) -> tuple[Array, int]:
    coarse_of = np.empty(len(leaders), np.int32)
    return coarse_of, _number(leaders, np.zeros(len(leaders), np.int32), coarse_of)


def contract(workers: Workers, graph: Csr, coarse_of: Array, count: int) -> Csr:
    clusters, arcs = clusters_of(workers, coarse_of, count, graph.offsets), len(graph.neighbours)
    degrees, vertex_weights = np.empty(count, np.int64), np.empty(count, np.int64)
    heads, weights = np.empty(arcs, np.int32), np.empty(arcs, np.int64)
    pieces, packer = workers.split(clusters.room, taper=True), Packer(heads, weights)

    def accumulate(piece: int) -> None:
        rows = pieces[piece]
        start, end = clusters.room[list(rows)]
        map_rows(*rows, Rows(graph.offsets, graph.neighbours), clusters, heads[start:end])
        merged = degrees, heads[start:end], weights[start:end], vertex_weights
        slots = np.zeros(count, np.uint32)
        packer.add(piece, start, _accumulate(*rows, graph, clusters, slots, *merged))

    workers.map(accumulate, range(len(pieces)))
    packer.shrink()
    return Csr(offsets_of(degrees), heads, weights, vertex_weights)


def sort_rows(workers: Workers, graph: Csr) -> Csr:
    """The graph is symmetric, so its transpose is itself with every row sorted."""
    rows, n = Rows(graph.offsets, graph.neighbours), len(graph.vertex_weights)
    arcs, weights = transpose(workers, rows, n, graph.edge_weights)
    return Csr(*arcs, weights, graph.vertex_weights)


@kernel
def _number(leaders: Array, numbers: Array, coarse_of: Array) -> int:
    for v in range(len(leaders)):
        numbers[leaders[v]] = 1
    count = 0
    for v in range(len(leaders)):
        numbers[v], count = count, count + numbers[v]
    for v in range(len(leaders)):
        coarse_of[v] = numbers[leaders[v]]
    return count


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
    vertex_weights: Array,
) -> int:
    """Merges the mapped `heads` in place. slots[c] is one past the latest arc to c."""
    count = read = 0
    members = clusters.members.entries
    for cluster in range(first, end):
        start, vertex_weights[cluster] = count, 0
        for member in row(clusters.members.offsets, cluster):
            prefetch(graph.offsets, clamped(members, member + 8))
            soon = clamped(members, member + 4)
            prefetch(graph.vertex_weights, soon)
            prefetch(graph.edge_weights, graph.offsets[soon])
            prefetch(graph.edge_weights, graph.offsets[soon] + 8)
            vertex_weights[cluster] += graph.vertex_weights[members[member]]
            for arc in row(graph.offsets, members[member]):
                prefetch(slots, clamped(heads, read + AHEAD))
                other = heads[read]
                new = slots[other] <= start
                weights[count] = 0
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
            slots[cluster] = 0
        degrees[cluster] = count - start
    return count
