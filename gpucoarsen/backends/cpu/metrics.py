"""Block loads, communication volumes, halos and the edge cut of a partition."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from gpucoarsen.arrays import Csr, Digraph, Int32s, Int64s, Totals
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, prefetch
from gpucoarsen.jit.processors import zeros_apart
from gpucoarsen.jit.rows import add_loads, row, weight_of
from gpucoarsen.jit.workers import Workers


def measure(
    workers: Workers, arcs: Digraph, sizes: Int64s, loads: Int64s, labels: Int32s, k: int
) -> tuple[Totals, int]:
    graph = Csr(*arcs.successors, arcs.weights, sizes)

    def count(first: int, end: int) -> tuple[Totals, int]:
        totals, seen_by = empty_totals(k, loads.shape[1]), zeros_apart(k, np.int32)
        return totals, _count(first, end, graph, sizes, loads, labels, seen_by, totals)

    totals, cuts = zip(*workers.over_rows(count, graph.offsets))
    return summed(totals), sum(cuts) // (2 if arcs.undirected else 1)


def empty_totals(k: int, constraints: int) -> Totals:
    sums = zeros_apart((3 + constraints) * k, np.int64)
    return Totals(sums[3 * k :].reshape(k, constraints), *sums[: 3 * k].reshape(3, k))


def summed(parts: Sequence[Totals]) -> Totals:
    return Totals(*(reduce(np.add, field) for field in zip(*parts)))


@kernel
def _count(
    first: int,
    end: int,
    graph: Csr,
    sizes: Int64s,
    loads: Int64s,
    labels: Int32s,
    seen_by: Int32s,
    totals: Totals,
) -> int:
    """Adds these vertices' loads, and what they send, to the blocks' totals."""
    cut = 0
    for u in range(first, end):
        own, foreign = labels[u], False
        add_loads(totals.loads, own, loads, u, 1)
        totals.sizes[own] += 1
        for arc in row(graph.offsets, u):
            prefetch(labels, clamped(graph.neighbours, arc + AHEAD))
            foreign |= labels[graph.neighbours[arc]] != own
        if foreign:
            seen_by[own], others = u + 1, 0
            for arc in row(graph.offsets, u):
                block = labels[graph.neighbours[arc]]
                cut += weight_of(graph, arc) * (block != own)
                others += seen_by[block] <= u
                totals.halos[block] += sizes[u] * (seen_by[block] <= u)
                seen_by[block] = u + 1
            totals.volumes[own] += others * sizes[u]
    return cut
