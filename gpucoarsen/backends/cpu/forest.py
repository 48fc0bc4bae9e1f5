"""The minimum spanning forest by contrast: a counting sort, then Kruskal.

In a dense graph, the lightest few edges per vertex join nearly everything. So they go first, and
of the others only those are sorted that still join two trees.
"""

from functools import partial

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, Rows, UInt16s
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import int32
from gpucoarsen.jit.rows import edge_tie, find, row, transpose_pieces
from gpucoarsen.jit.workers import Workers

_TIE_BITS = 10
_EARLY_ARCS = 3  # per vertex


def spanning_forest(workers: Workers, graph: Csr, contrast: UInt16s, key: int) -> Int32s:
    """Each vertex's parent in the minimum spanning forest by contrast, or -1 at a root."""
    n, arcs = len(graph.vertex_weights), len(graph.neighbours)
    links, degrees = np.zeros(n, np.int32), np.zeros(n, np.int32)
    leaders = np.arange(n, dtype=np.int32)

    def edges_by_class(limit: int, rows: tuple[int, int]) -> tuple[int, Rows, Int64s]:
        first, end = rows
        room = graph.offsets[end] - graph.offsets[first]
        classes = Rows(np.zeros(end - first + 1, np.int64), np.empty(room, np.int32))
        heads = np.empty(room, np.int64)
        _classify(first, end, graph, contrast, key, limit, leaders, classes, heads)
        return first, classes, heads

    limits = [(int(contrast.max(initial=0)) + 1) << _TIE_BITS]
    if arcs > 3 * _EARLY_ARCS * n:  # then most edges have contrast 0
        limits.insert(0, (_EARLY_ARCS * n << _TIE_BITS) // arcs + 1)
    for limit in limits:
        pieces = workers.map(partial(edges_by_class, limit), workers.split(graph.offsets))
        tails, heads = transpose_pieces(workers, pieces, limit)
        _kruskal(tails.entries, heads, leaders, links, degrees)
    _root(leaders, links, degrees)
    return links


@kernel
def _classify(
    first: int,
    end: int,
    graph: Csr,
    contrast: UInt16s,
    key: int,
    limit: int,
    leaders: Int32s,
    classes: Rows,
    heads: Int64s,
) -> None:
    """Lists each vertex's edges to higher vertices that still join two trees.

    An edge's class is its contrast followed by its tie-break, and only classes below `limit` are
    listed. `classes` gets those, and `heads` the other ends.
    """
    count = 0
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            v = graph.neighbours[arc]
            if v > u:
                kind = (contrast[arc] << _TIE_BITS) | edge_tie(key, u, v)
                classes.entries[count], heads[count] = kind, v
                count += kind < limit and leaders[u] != leaders[v]
        classes.offsets[u - first + 1] = count


@kernel
def _kruskal(tails: Int32s, heads: Int64s, leaders: Int32s, links: Int32s, degrees: Int32s) -> None:
    """Leaves in links[v] the XOR of v's tree neighbours, and in leaders[v] its tree's lowest."""
    for edge in range(len(tails)):
        u, v = tails[edge], int32(heads[edge])
        a, b = find(leaders, u), find(leaders, v)
        if a != b:
            leaders[max(a, b)] = min(a, b)
            links[u] ^= v
            links[v] ^= u
            degrees[u] += 1
            degrees[v] += 1
    for w in range(len(leaders)):
        leaders[w] = leaders[leaders[w]]


@kernel
def _root(leaders: Int32s, links: Int32s, degrees: Int32s) -> None:
    """Peel leaves towards each tree's lowest vertex: a leaf's one remaining link is its parent."""
    for start in range(len(links)):
        v = start
        while degrees[v] == 1 and leaders[v] != v:
            degrees[v] = 0
            parent = links[v]
            links[parent] ^= v
            degrees[parent] -= 1
            v = parent
    for v in range(len(links)):
        if leaders[v] == v:
            links[v] = -1
