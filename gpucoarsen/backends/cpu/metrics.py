"""Block weights, communication volumes and the edge cut of a partition."""

from collections.abc import Sequence

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Totals
from gpucoarsen.backends.cpu.rows import row
from gpucoarsen.backends.cpu.runtime.intrinsics import AHEAD, clamped, prefetch
from gpucoarsen.backends.cpu.runtime.jit import kernel
from gpucoarsen.backends.cpu.runtime.placement import zeros_apart
from gpucoarsen.backends.cpu.runtime.workers import Workers


def measure(
    workers: Workers, graph: Csr, sizes: Array, labels: Array, k: int
) -> tuple[Totals, int]:
    def count(first: int, end: int) -> tuple[Totals, int]:
        totals, seen_by = empty_totals(k), zeros_apart(k, np.int32)
        return totals, _count(first, end, graph, sizes, labels, seen_by, totals)

    totals, cuts = zip(*workers.over_rows(count, graph.offsets))
    return summed(totals), sum(cuts) // 2


def empty_totals(k: int) -> Totals:
    return Totals(*zeros_apart(3 * k, np.int64).reshape(3, k))


def summed(parts: Sequence[Totals]) -> Totals:
    return Totals(*np.sum(parts, axis=0))


@kernel
def _count(
    first: int, end: int, graph: Csr, sizes: Array, labels: Array, seen_by: Array, totals: Totals
) -> int:
    cut = 0
    for u in range(first, end):
        own, foreign = labels[u], False
        totals.weights[own] += graph.vertex_weights[u]
        totals.sizes[own] += 1
        for arc in row(graph.offsets, u):
            prefetch(labels, clamped(graph.neighbours, arc + AHEAD))
            foreign |= labels[graph.neighbours[arc]] != own
        if foreign:
            seen_by[own], others = u + 1, 0
            for arc in row(graph.offsets, u):
                block = labels[graph.neighbours[arc]]
                cut += graph.edge_weights[arc] * (block != own)
                others += seen_by[block] <= u
                seen_by[block] = u + 1
            totals.volumes[own] += others * sizes[u]
    return cut
