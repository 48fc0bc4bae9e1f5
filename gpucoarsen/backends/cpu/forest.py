"""The minimum spanning forest by contrast: a counting sort, then Kruskal."""

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr, Rows
from gpucoarsen.backends.cpu.rows import edge_tie, find, row, transpose_pieces
from gpucoarsen.backends.cpu.runtime.intrinsics import int32
from gpucoarsen.backends.cpu.runtime.jit import kernel
from gpucoarsen.backends.cpu.runtime.workers import Workers

_TIE_BITS = 10


def spanning_forest(workers: Workers, graph: Csr, contrast: Array, key: int) -> Array:
    n = len(graph.vertex_weights)

    def edges_by_class(rows: tuple[int, int]) -> tuple[int, Rows, Array]:
        first, end = rows
        room = graph.offsets[end] - graph.offsets[first]
        classes = Rows(np.zeros(end - first + 1, np.int64), np.empty(room, np.int32))
        heads = np.empty(room, np.int64)
        _classify(first, end, graph, contrast, key, classes, heads)
        return first, classes, heads

    pieces = workers.map(edges_by_class, workers.split(graph.offsets))
    class_count = (int(contrast.max(initial=0)) + 1) << _TIE_BITS
    tails, heads = transpose_pieces(workers, pieces, class_count)
    links, degrees = np.zeros(n, np.int32), np.zeros(n, np.int32)
    leaders = np.arange(n, dtype=np.int32)
    _kruskal(tails.entries, heads, leaders, links, degrees)
    _root(leaders, links, degrees)
    return links


@kernel
def _classify(
    first: int, end: int, graph: Csr, contrast: Array, key: int, classes: Rows, heads: Array
) -> None:
    count = 0
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            v = graph.neighbours[arc]
            if v > u:
                classes.entries[count] = (contrast[arc] << _TIE_BITS) | edge_tie(key, u, v)
                heads[count] = v
                count += 1
        classes.offsets[u - first + 1] = count


@kernel
def _kruskal(tails: Array, heads: Array, leaders: Array, links: Array, degrees: Array) -> None:
    """Leaves in links[v] the XOR of v's neighbours in the forest."""
    for edge in range(len(tails)):
        u, v = tails[edge], int32(heads[edge])
        a, b = find(leaders, u), find(leaders, v)
        if a != b:
            leaders[max(a, b)] = min(a, b)
            links[u] ^= v
            links[v] ^= u
            degrees[u] += 1
            degrees[v] += 1


@kernel
def _root(leaders: Array, links: Array, degrees: Array) -> None:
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
