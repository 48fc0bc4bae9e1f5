"""A minimum vertex cover of a bipartite graph, from a maximum matching (König's theorem).

The matching is Pothen and Fan's: phases of disjoint depth-first searches, which look ahead for a
free vertex. On the arcs between the blocks of large networks, SciPy's takes over twice as long.
"""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Flags, Int32s, Int64s, Rows
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64


class _Search(NamedTuple):
    mates: Int32s  # per right vertex: its left vertex, or -1
    visits: Int32s  # per right vertex: the last phase that reached it
    free: Int32s  # the left vertices without a mate
    ahead: Int64s  # per left vertex: the first edge that may still lead to a free vertex
    # The current path, with the number of edges that each of its left vertices has tried.
    lefts: Int32s
    rights: Int32s
    tried: Int32s


def bipartite_cover(graph: Rows, rights: int) -> tuple[Flags, Flags]:
    """From each left vertex's right neighbours: a flag for each left and for each right vertex.

    Of all minimum covers, it is the one with the fewest right vertices.
    """
    lefts = len(graph.offsets) - 1
    search = _Search(
        np.full(rights, -1, np.int32),
        np.zeros(rights, np.int32),
        np.arange(lefts, dtype=np.int32),
        graph.offsets[:-1].copy(),
        *np.empty((3, lefts), np.int32),
    )
    # The last phase finds no path, so it reaches all that alternate from the free left vertices.
    reached = search.visits == _match(graph, search)
    covers = np.zeros(lefts, np.bool_)
    covers[search.mates[~reached & (search.mates >= 0)]] = True
    return covers, reached


@kernel
def _match(graph: Rows, search: _Search) -> int:
    """Returns the number of the last phase."""
    phase, count, before = 0, len(search.free), -1
    while count != before:
        phase, before, count = phase + 1, count, 0
        for i in range(before):
            root = search.free[count] = search.free[i]
            count += not _augment(graph, search, int64(root), phase)
    return phase


@helper
def _augment(graph: Rows, search: _Search, root: int, phase: int) -> bool:
    """Looks for an alternating path from a free left vertex to a free right one, and flips it."""
    depth, search.lefts[0], search.tried[0] = 0, root, 0
    while depth >= 0:
        left = search.lefts[depth]
        start, end = graph.offsets[left], graph.offsets[left + 1]
        edge = search.ahead[left]
        while edge < end and search.mates[graph.entries[edge]] >= 0:
            edge += 1
        search.ahead[left] = edge
        if edge < end:
            search.rights[depth] = graph.entries[edge]
            for step in range(depth + 1):
                search.mates[search.rights[step]] = search.lefts[step]
            return True
        # Every other phase tries the edges backwards, which finds other paths.
        tried, right = int64(search.tried[depth]), -1
        while right < 0 and tried < end - start:
            right = graph.entries[start + tried if phase & 1 else end - 1 - tried]
            right, tried = -1 if search.visits[right] == phase else right, tried + 1
        if right < 0:
            depth -= 1
        else:
            search.visits[right], search.rights[depth], search.tried[depth] = phase, right, tried
            depth += 1
            search.lefts[depth], search.tried[depth] = search.mates[right], 0
    return False
