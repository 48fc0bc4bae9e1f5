"""Two breadth-first searches for repartitioning. cpu_reference/placement.py has the rules."""

import numpy as np

from gpucoarsen.arrays import Csr, Flags, Int32s, Int64s
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.rows import row


def place(graph: Csr, labels: Int32s, k: int, key: int) -> Int32s:
    labels, waiting = labels.copy(), np.flatnonzero(labels < 0)
    rounds, queue = -(labels < 0).astype(np.int32), np.empty(len(waiting), np.int64)
    _spread(graph, labels, waiting, rounds, queue, key)
    _fill_components(graph, labels, waiting, queue, k, key)
    return labels


def hops(graph: Csr, groups: Int32s, is_source: Flags) -> Int32s:
    found = is_source.astype(np.int32) - 1
    _count_hops(graph, groups, np.empty(len(found), np.int32), found)
    return found


@kernel
def _count_hops(graph: Csr, groups: Int32s, queue: Int32s, found: Int32s) -> None:
    """`found` starts as 0 at the sources, and -1 elsewhere."""
    done = end = 0
    for v in range(len(found)):
        if found[v] == 0:
            queue[end], end = v, end + 1
    while done < end:
        u, done = int64(queue[done]), done + 1
        for arc in row(graph.offsets, u):
            v = int64(graph.neighbours[arc])
            if found[v] < 0 and groups[v] == groups[u]:
                found[v], queue[end], end = found[u] + 1, v, end + 1


@kernel
def _spread(
    graph: Csr, labels: Int32s, waiting: Int64s, rounds: Int32s, queue: Int64s, key: int
) -> None:
    """`rounds` gets the round in which each vertex is placed. It starts as 0, or -1 if waiting."""
    done = end = 0
    for u in waiting:
        for arc in row(graph.offsets, u):
            if rounds[graph.neighbours[arc]] == 0:
                rounds[u], queue[end], end = 1, u, end + 1
                break
    while done < end:
        u, done, best = queue[done], done + 1, 0
        for arc in row(graph.offsets, u):
            v = int64(graph.neighbours[arc])
            if rounds[v] < 0:
                rounds[v], queue[end], end = rounds[u] + 1, v, end + 1
            elif rounds[v] < rounds[u]:
                best = max(best, draw(key, u << 32 | v) >> 32 << 32 | labels[v])
        labels[u] = best & 0xFFFFFFFF


@kernel
def _fill_components(
    graph: Csr, labels: Int32s, waiting: Int64s, queue: Int64s, k: int, key: int
) -> None:
    """Gives a random block to each component that is still waiting."""
    done = end = 0
    for lowest in waiting:
        if labels[lowest] < 0:
            labels[lowest], queue[end], end = draw(key, -1 - lowest) % k, lowest, end + 1
        while done < end:
            u, done = queue[done], done + 1
            for arc in row(graph.offsets, u):
                v = int64(graph.neighbours[arc])
                if labels[v] < 0:
                    labels[v], queue[end], end = labels[u], v, end + 1
