"""A sample of the edges, in which each vertex keeps a few."""

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, UInt16s
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, draw, int64, prefetch
from gpucoarsen.jit.packing import Packer
from gpucoarsen.jit.rows import row, weight_of
from gpucoarsen.jit.workers import Workers

_LOT_BITS = 16
_SURE = 2**_LOT_BITS - 1


def sparsify(workers: Workers, graph: Csr, degree: int, key: int) -> Csr:
    odds, offsets = odds_of(workers, graph, degree), np.zeros(len(graph.offsets), np.int64)
    pieces = workers.split(graph.offsets, small=True)
    packer = Packer(len(pieces), len(graph.neighbours), np.int32, np.int64)

    def sample(piece: int) -> None:
        first, end = pieces[piece]
        arcs = sample_rows(first, end, graph, odds, key, offsets)
        packer.add(piece, *arcs, ends=offsets[first + 1 : end + 1])

    workers.map(sample, range(len(pieces)))
    heads, weights = packer.packed()
    return Csr(offsets, heads, weights, graph.vertex_weights)


def odds_of(workers: Workers, graph: Csr, degree: int) -> UInt16s:
    odds = np.empty(len(graph.vertex_weights), np.uint16)
    workers.over_rows(_set_odds, graph.offsets, graph.offsets, degree, odds)
    return odds


def sample_rows(
    first: int, end: int, graph: Csr, odds: UInt16s, key: int, offsets: Int64s
) -> tuple[Int32s, Int64s]:
    """The heads and weights of the arcs that stay. It fills in their offsets, counted from 0."""
    room = graph.offsets[end] - graph.offsets[first]
    heads, weights = np.empty(room, np.int32), np.empty(room, np.int64)
    count = _sample(first, end, graph, odds, key, offsets, heads, weights)
    return heads[:count], weights[:count]


@kernel
def _set_odds(first: int, end: int, offsets: Int64s, degree: int, odds: UInt16s) -> None:
    """odds[v] = min(degree / v's own degree, 1), as a fraction of 16 bits."""
    for v in range(first, end):
        odds[v] = min((degree << _LOT_BITS) // max(offsets[v + 1] - offsets[v], 1), _SURE)


@kernel
def _sample(
    first: int,
    end: int,
    graph: Csr,
    odds: UInt16s,
    key: int,
    offsets: Int64s,
    heads: Int32s,
    weights: Int64s,
) -> int:
    """Keeps an edge with the chance weight * max(odds[u], odds[v]). Returns the arcs kept.

    They go to `heads` and `weights`, and the ends of their rows to `offsets`, counted from 0.
    """
    count = 0
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            prefetch(odds, clamped(graph.neighbours, arc + AHEAD))
            v = heads[count] = graph.neighbours[arc]
            weight = weights[count] = weight_of(graph, arc)
            lot = draw(key, int64(min(u, v)) << 32 | max(u, v)) & _SURE
            count += lot < (max(odds[u], odds[v]) + 1) * min(weight, _SURE + 1)
        offsets[u + 1] = count
    return count
