"""Contraction: each coarse row is accumulated from its members' rows."""

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, Rows
from gpucoarsen.backends.cpu.clusters import (
    Clusters,
    Seen,
    clusters_of,
    empty_set,
    map_rows,
    slot_of,
)
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import clamped, prefetch
from gpucoarsen.jit.packing import Packer
from gpucoarsen.jit.rows import row, transpose, weight_of
from gpucoarsen.jit.workers import Workers


def number_clusters(leaders: Int32s) -> tuple[Int32s, int]:
    coarse_of = np.empty(len(leaders), np.int32)
    return coarse_of, _number(leaders, np.zeros(len(leaders), np.int32), coarse_of)


def contract(workers: Workers, graph: Csr, coarse_of: Int32s, count: int) -> Csr:
    clusters = clusters_of(workers, coarse_of, count, graph.offsets)
    offsets, vertex_weights = np.zeros(count + 1, np.int64), np.empty(count, np.int64)
    pieces = workers.split(clusters.room, taper=True, small=True)
    packer = Packer(len(pieces), len(graph.neighbours), np.int32, np.int64)

    def accumulate(piece: int) -> None:
        first, end = pieces[piece]
        arcs = contract_rows(first, end, graph, clusters, offsets, vertex_weights)
        packer.add(piece, *arcs, ends=offsets[first + 1 : end + 1])

    workers.map(accumulate, range(len(pieces)))
    heads, weights = packer.packed()
    return Csr(offsets, heads, weights, vertex_weights)


def contract_rows(
    first: int, end: int, graph: Csr, clusters: Clusters, offsets: Int64s, vertex_weights: Int64s
) -> tuple[Int32s, Int64s]:
    """The heads and weights of these clusters' arcs. It fills in their offsets, counted from 0."""
    room = clusters.room[end] - clusters.room[first]
    part = Csr(offsets, np.empty(room, np.int32), np.empty(room, np.int64), vertex_weights)
    map_rows(first, end, Rows(graph.offsets, graph.neighbours), clusters, part.neighbours)
    arcs = _accumulate(first, end, graph, clusters, empty_set(clusters, first, end), part)
    return part.neighbours[:arcs], part.edge_weights[:arcs]


def sort_rows(workers: Workers, graph: Csr) -> Csr:
    """The graph is symmetric, so its transpose is itself with every row sorted."""
    rows, n = Rows(graph.offsets, graph.neighbours), len(graph.vertex_weights)
    arcs, weights = transpose(workers, rows, n, graph.edge_weights)
    return Csr(*arcs, weights, graph.vertex_weights)


@kernel
def _number(leaders: Int32s, numbers: Int32s, coarse_of: Int32s) -> int:
    """coarse_of[v] = the number of leaders below v's. Returns the number of all leaders.

    `numbers` is scratch, and starts at 0.
    """
    for v in range(len(leaders)):
        numbers[leaders[v]] = 1
    count = 0
    for v in range(len(leaders)):
        numbers[v], count = count, count + numbers[v]
    for v in range(len(leaders)):
        coarse_of[v] = numbers[leaders[v]]
    return count


@kernel
def _accumulate(first: int, end: int, graph: Csr, clusters: Clusters, seen: Seen, part: Csr) -> int:
    """Merges the part's mapped neighbours in place. A slot's mark counts the row's arcs so far."""
    count = read = 0
    members, heads, weights = clusters.members.entries, part.neighbours, part.edge_weights
    marked = 0  # arcs that have had a mark, with the loops that were dropped
    for cluster in range(first, end):
        since, dropped, weight = marked + 1 << 32, marked - count, 0
        for member in row(clusters.members.offsets, cluster):
            prefetch(graph.offsets, clamped(members, member + 8))
            soon = clamped(members, member + 4)
            prefetch(graph.vertex_weights, soon)
            if len(graph.edge_weights):
                prefetch(graph.edge_weights, graph.offsets[soon])
                prefetch(graph.edge_weights, graph.offsets[soon] + 8)
            weight += graph.vertex_weights[members[member]]
            for arc in row(graph.offsets, members[member]):
                other = heads[read]
                slot = slot_of(seen, other, since)
                new = seen.slots[slot] < since
                weights[count] = 0
                count += new
                place = count if new else (seen.slots[slot] >> 32) - dropped
                seen.slots[slot], heads[place - 1] = place + dropped << 32 | other, other
                weights[place - 1] += weight_of(graph, arc)
                read += 1
        marked, loop = count + dropped, seen.slots[slot_of(seen, cluster, since)]
        if loop >= since:  # the row's last arc takes its place
            count, place = count - 1, (loop >> 32) - dropped
            heads[place - 1], weights[place - 1] = heads[count], weights[count]
        part.offsets[cluster + 1], part.vertex_weights[cluster] = count, weight
    return count
