"""Block weights, communication volumes and the edge cut of a partition."""

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Totals
from gpucoarsen.backends.cpu.rows import row, sum_by
from gpucoarsen.backends.cpu.runtime.intrinsics import AHEAD, clamped, prefetch
from gpucoarsen.backends.cpu.runtime.jit import kernel
from gpucoarsen.backends.cpu.runtime.workers import Workers


def measure(
    workers: Workers, graph: Csr, sizes: Array, labels: Array, k: int
) -> tuple[Totals, int]:
    def count(rows: tuple[int, int]) -> tuple[Array, int]:
        volumes = np.zeros(k, np.int64)
        return volumes, _count(*rows, graph, sizes, labels, np.full(k, -1, np.int32), volumes)

    volumes, cuts = zip(*workers.map(count, workers.split(graph.offsets)))
    weights = sum_by(labels, graph.vertex_weights, k)
    return Totals(weights, sum(volumes), np.bincount(labels, minlength=k)), sum(cuts) // 2


@kernel
def _count(
    first: int, end: int, graph: Csr, sizes: Array, labels: Array, seen_by: Array, volumes: Array
) -> int:
    cut = 0
    for u in range(first, end):
        own, foreign = labels[u], False
        for arc in row(graph.offsets, u):
            prefetch(labels, clamped(graph.neighbours, arc + AHEAD))
            foreign |= labels[graph.neighbours[arc]] != own
        if foreign:
            seen_by[own], others = u, 0
            for arc in row(graph.offsets, u):
                block = labels[graph.neighbours[arc]]
                cut += graph.edge_weights[arc] * (block != own)
                others += seen_by[block] != u
                seen_by[block] = u
            volumes[own] += others * sizes[u]
    return cut
