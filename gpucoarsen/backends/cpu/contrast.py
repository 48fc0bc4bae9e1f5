"""BFS sampling and contrast (paper, section 5), up to 32 trees at a time.

First a bit-parallel search finds every vertex's depth in each tree. Then one pass over the arcs
picks the parents in all those trees at once, in vector registers.
"""

from functools import partial

import numpy as np

from gpucoarsen.arrays import Bytes, Csr, Int32s, Int64s, Rows, UInt16s, UInt32s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import (
    AHEAD,
    clamped,
    draw,
    int32,
    int64,
    prefetch,
    trailing_zeros,
)
from gpucoarsen.jit.processors import zeros_apart
from gpucoarsen.jit.rows import find, group_by, row
from gpucoarsen.jit.workers import Workers
from gpucoarsen.randomness import derive

_LANES = 32
# A vertex's mark in one tree is 16 bits: its depth modulo 4, then its rank as a parent.
_RANK_BITS = 14
_RANK_MASK = 2**_RANK_BITS - 1


def contrast(workers: Workers, graph: Csr, trees: int, key: int) -> UInt16s:
    """Per arc: the number of trees that use its edge in the less common of its two directions."""
    n = len(graph.vertex_weights)
    lowest = np.arange(n, dtype=np.int32)
    _label_components(graph, lowest)
    components = group_by(workers, lowest, n)
    uses = np.zeros(len(graph.neighbours), np.uint16)
    for first in range(0, trees, _LANES):
        keys = np.array([derive(key, tree) for tree in range(first, min(first + _LANES, trees))])
        parts = min(workers.share(len(uses) * len(keys), 3 * n * len(keys)), len(keys))
        search = partial(_depths, graph, components)
        depths = np.concatenate(workers.map(search, np.array_split(keys, parts)))
        marks = np.empty((n, _LANES), np.uint16)
        workers.over_rows(_mark, graph.offsets, keys, depths, marks)
        workers.over_rows(partial(_count_parents, graph, marks, len(keys), uses), graph.offsets)
    values = np.zeros(len(uses), np.uint16)
    workers.over_rows(_lesser_direction, graph.offsets, graph, uses, values)
    return values


@kernel
def _label_components(graph: Csr, lowest: Int32s) -> None:
    """lowest[v] = the lowest vertex of v's component. It starts as v itself."""
    for u in range(len(lowest)):
        mine = int32(u)
        for arc in row(graph.offsets, u):
            if graph.neighbours[arc] > u:
                break
            other = find(lowest, graph.neighbours[arc])
            if other != mine:
                lowest[max(mine, other)] = min(mine, other)
                mine = min(mine, other)
    for u in range(len(lowest)):
        lowest[u] = lowest[lowest[u]]


def _depths(graph: Csr, components: Rows, keys: Int64s) -> Bytes:
    n = len(graph.vertex_weights)
    depths = np.empty((len(keys), n), np.uint8)
    reached, settled, fresh = (np.zeros(n, np.uint32) for _ in range(3))
    _search(
        graph, components, keys, depths, reached, settled, fresh, *np.empty((2, n + 1), np.int32)
    )
    return depths


@kernel
def _search(
    graph: Csr,
    components: Rows,
    keys: Int64s,
    depths: Bytes,
    reached: UInt32s,
    settled: UInt32s,
    fresh: UInt32s,
    frontier: Int32s,
    arrivals: Int32s,
) -> None:
    """Bit t of reached[v] says that tree t has found v, and of settled[v] that it has a depth."""
    n = len(reached)
    count = _plant_roots(components, keys, reached, arrivals)
    depth = 0
    while count:
        size = count
        for i in range(size):
            v = frontier[i] = arrivals[i]
            bits = int64(reached[v] ^ settled[v])
            fresh[i], settled[v] = bits, reached[v]
            while bits:
                depths[trailing_zeros(bits), v] = depth & 3
                bits &= bits - 1
        count = 0
        # A wide frontier is cheaper to find by a scan, which also puts it in memory order.
        wide = size > n // 64
        for i in range(size):
            found = fresh[i]
            for arc in row(graph.offsets, frontier[i]):
                u = graph.neighbours[arc]
                if not wide and found & ~reached[u] and reached[u] == settled[u]:
                    arrivals[count] = u
                    count += 1
                reached[u] |= found
        if wide:
            for w in range(n):
                arrivals[count] = w
                count += reached[w] != settled[w]
        depth += 1


@helper
def _plant_roots(components: Rows, keys: Int64s, reached: UInt32s, roots: Int32s) -> int:
    n, count = len(reached), 0
    for lowest in range(n):
        size = components.offsets[lowest + 1] - components.offsets[lowest]
        for tree in range(len(keys) if size else 0):
            member = draw(keys[tree], n + lowest) % size
            root = components.entries[components.offsets[lowest] + member]
            if not reached[root]:
                roots[count] = root
                count += 1
            reached[root] |= 1 << tree
    return count


@kernel
def _mark(first: int, end: int, keys: Int64s, depths: Bytes, marks: UInt16s) -> None:
    """marks[v, tree] = v's depth in that tree, followed by a random rank that breaks ties."""
    for v in range(first, end):
        for tree in range(len(keys)):
            marks[v, tree] = (depths[tree, v] << _RANK_BITS) | (draw(keys[tree], v) & _RANK_MASK)


def _count_parents(
    graph: Csr, marks: UInt16s, trees: int, uses: UInt16s, first: int, end: int
) -> None:
    scratch = (zeros_apart(_LANES, dtype) for dtype in (np.uint16, np.uint16, np.int32))
    _choose_parents(first, end, graph, marks.reshape(-1), trees, uses, *scratch)


@kernel
def _choose_parents(
    first: int,
    end: int,
    graph: Csr,
    marks: UInt16s,
    trees: int,
    uses: UInt16s,
    above: UInt16s,
    best: UInt16s,
    choice: Int32s,
) -> None:
    """In each tree, a vertex's parent is its neighbour one level up with the lowest rank."""
    for v in range(first, end):
        start = graph.offsets[v]
        for tree in range(_LANES):
            above[tree] = (marks[v * _LANES + tree] & ~_RANK_MASK) - (_RANK_MASK + 1)
            best[tree] = _RANK_MASK + 1
        for arc in range(start, graph.offsets[v + 1]):
            prefetch(marks, clamped(graph.neighbours, arc + AHEAD // 2) * _LANES)
            base = graph.neighbours[arc] * _LANES
            for tree in range(_LANES):
                # Only for a neighbour one level up is the difference a bare rank.
                rank = np.uint16(marks[base + tree] - above[tree])
                choice[tree] = int32(arc - start) if rank < best[tree] else choice[tree]
                best[tree] = min(rank, best[tree])
        for used in range(trees):
            if best[used] <= _RANK_MASK:
                uses[start + choice[used]] += 1


@kernel
def _lesser_direction(first: int, end: int, graph: Csr, uses: UInt16s, values: UInt16s) -> None:
    """Gives both arcs of an edge the lower of their counts. Its end of higher degree does that."""
    for u in range(first, end):
        degree = graph.offsets[u + 1] - graph.offsets[u]
        for arc in row(graph.offsets, u):
            if uses[arc]:
                v = graph.neighbours[arc]
                low, high = graph.offsets[v], graph.offsets[v + 1]
                if high - low < degree or (high - low == degree and v < u):
                    while high - low > 1:
                        middle = (low + high) >> 1
                        low, high = (
                            (middle, high) if graph.neighbours[middle] <= u else (low, middle)
                        )
                    values[arc] = values[low] = min(uses[arc], uses[low])
