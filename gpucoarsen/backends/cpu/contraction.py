"""Contraction: each coarse row is accumulated from its members' rows."""

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Rows
from gpucoarsen.backends.cpu.intrinsics import int32, uint32
from gpucoarsen.backends.cpu.jit import kernel
from gpucoarsen.backends.cpu.rows import (
    group_by,
    look_ahead,
    offsets_of,
    row,
    sum_by,
    transpose_pieces,
)
from gpucoarsen.backends.cpu.workers import Workers


def number_clusters(leaders: Array) -> tuple[Array, int]:
    used = np.zeros(len(leaders), np.bool_)
    used[leaders] = True
    numbers = np.cumsum(used, dtype=np.int32) - int32(1)
    return numbers[leaders], int(numbers[-1]) + 1


def contract(workers: Workers, graph: Csr, coarse_of: Array, count: int) -> Csr:
    members = group_by(workers, coarse_of, count)
    room = offsets_of(sum_by(coarse_of, np.diff(graph.offsets), count))

    def accumulate(rows: tuple[int, int]) -> tuple[int, Rows, Array]:
        first, end = rows
        size = min(room[end] - room[first], (end - first) * count) + 1
        merged = Rows(np.zeros(end - first + 1, np.int64), np.empty(size, np.int32))
        weights = np.empty(size, np.int64)
        _accumulate(
            first, end, graph, coarse_of, members, np.zeros(count, np.int64), merged, weights
        )
        return first, merged, weights

    # The graph is symmetric, so its transpose is itself with every row sorted.
    pieces = workers.map(accumulate, workers.split(room))
    arcs, weights = transpose_pieces(workers, pieces, count)
    return Csr(*arcs, weights, sum_by(coarse_of, graph.vertex_weights, count))


@kernel
def _accumulate(
    first: int,
    end: int,
    graph: Csr,
    coarse_of: Array,
    members: Rows,
    sums: Array,
    merged: Rows,
    weights: Array,
) -> None:
    """sums[c] is one more than the weight towards c, so that 0 means no edge. No branches."""
    count = 0
    for cluster in range(first, end):
        start = count
        sums[cluster] = 1
        for member in row(members.offsets, cluster):
            for arc in row(graph.offsets, members.entries[member]):
                look_ahead(coarse_of, graph.neighbours, arc)
                other = uint32(coarse_of[uint32(graph.neighbours[arc])])
                new = sums[other] == 0
                merged.entries[count] = other
                count += new
                sums[other] += graph.edge_weights[arc] + new
        sums[cluster] = 0
        for slot in range(start, count):
            weights[slot] = sums[merged.entries[slot]] - 1
            sums[merged.entries[slot]] = 0
        merged.offsets[cluster - first + 1] = count
