"""The conductance of every fundamental cut (paper, section 6), and Cond (section 5).

Both are one range-minimum query per edge. In preorder, the lowest common ancestor is the least
parent in a range. In the order in which tree edges join their sides, from high conductance to
low, a path's minimum is the least joint in a range.
"""

from functools import reduce

import numpy as np

from gpucoarsen.arrays import Csr, Floats, Int32s, Int64s
from gpucoarsen.backends.cpu.range_minima import FIELDS, RangeMinima, least_between, range_minima
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, int32, int64, prefetch
from gpucoarsen.jit.rows import find, offsets_of, row, weight_of
from gpucoarsen.jit.workers import Workers


def cut_conductance(workers: Workers, graph: Csr, parent: Int32s) -> Floats:
    """For each vertex, the conductance of the cut below it: cut / min(vol(subtree), vol(rest)).

    The cut is the subtree's volume, less twice the weight of the edges within the subtree.
    """
    n = len(parent)
    label, root = np.empty(n, np.int32), np.empty(n, np.int32)
    size = np.ones(n, np.int32)
    parent_labels, waiting = np.zeros((2, n), np.int32)  # a root's entry lies in no edge's range
    _preorder(parent, waiting, np.empty(n, np.int32), label, size, root, parent_labels)
    ancestors = range_minima(parent_labels, label)
    degrees = np.empty(n, np.int64)

    def weight_by_ancestor(rows: tuple[int, int]) -> Int64s:
        inner = np.zeros(n, np.int64)
        _weigh_ancestors(*rows, graph, label, ancestors, degrees, inner)
        return inner

    inner = reduce(np.add, workers.map(weight_by_ancestor, workers.split(graph.offsets, scratch=n)))
    conductance = np.empty(n)
    sums = offsets_of(degrees), offsets_of(inner)
    workers.over_rows(_divide, graph.offsets, label, size, root, *sums, conductance)
    return conductance


def path_minima(workers: Workers, graph: Csr, parent: Int32s, conductance: Floats) -> Floats:
    n = len(parent)
    # The roots come last. With their NaN left in, NumPy would not use its vectorised sort.
    ascending = np.argsort(np.fmin(conductance, np.inf))
    position, joints = np.empty(n, np.int32), np.zeros(n, np.int32)
    leaders, last = np.arange(n, dtype=np.int32), np.arange(n, dtype=np.int32)
    successor, rank_before = np.full((2, n), -1, np.int32)
    _line_up(parent, ascending, leaders, last, successor, rank_before, position, joints)
    minima = np.empty(len(graph.neighbours))
    ranks, values = range_minima(joints, position), conductance[ascending]
    workers.over_rows(_look_up_minima, graph.offsets, graph, ranks, values, minima)
    return minima


@kernel
def _preorder(
    parent: Int32s,
    waiting: Int32s,
    upwards: Int32s,
    label: Int32s,
    size: Int32s,
    root: Int32s,
    parent_labels: Int32s,
) -> None:
    """Numbers the vertices in preorder, so that each subtree is a range of numbers."""
    for child in range(len(parent)):
        waiting[max(parent[child], 0)] += parent[child] >= 0
    count = 0
    for start in range(len(parent)):
        v = start
        while v >= 0 and waiting[v] == 0:
            waiting[v] = -1
            upwards[count] = v
            count += 1
            above = parent[v]
            if above >= 0:
                label[v] = size[above]  # for now, relative to the parent's
                size[above] += size[v]
                waiting[above] -= 1
            v = above
    taken = 0
    for i in range(count - 1, -1, -1):
        v = upwards[i]
        if parent[v] < 0:
            label[v], root[v] = taken, v
            taken += size[v]
        else:
            label[v] += label[parent[v]]
            root[v], parent_labels[label[v]] = root[parent[v]], label[parent[v]]


@kernel
def _weigh_ancestors(
    first: int,
    end: int,
    graph: Csr,
    label: Int32s,
    ancestors: RangeMinima,
    degrees: Int64s,
    inner: Int64s,
) -> None:
    """By preorder label: weighted degrees, and the weight of the edges whose LCA is there."""
    for u in range(first, end):
        degree = 0
        for arc in row(graph.offsets, u):
            prefetch(ancestors.ends, clamped(graph.neighbours, arc + AHEAD) * FIELDS)
            v = int64(graph.neighbours[arc])
            degree += weight_of(graph, arc)
            # Parity picks one of an edge's two arcs, so that low and high rows share the work.
            if (u < v) == ((u >> 12 ^ v >> 12) & 1 == 0):
                inner[least_between(ancestors, u, v)] += weight_of(graph, arc)
        degrees[label[u]] = degree


@kernel
def _divide(
    first: int,
    end: int,
    label: Int32s,
    size: Int32s,
    root: Int32s,
    volume_sums: Int64s,
    inner_sums: Int64s,
    conductance: Floats,
) -> None:
    """conductance[v] = cut / min(vol(subtree of v), vol(rest of its tree)), or NaN at a root.

    The subtree has the preorder labels from label[v] on, `size[v]` of them. `volume_sums` and
    `inner_sums` are prefix sums in that order: of the weighted degrees, and of the edges whose ends
    have that vertex as their lowest common ancestor.
    """
    for v in range(first, end):
        low, high, top = label[v], label[v] + size[v], root[v]
        volume = volume_sums[high] - volume_sums[low]
        cut = volume - 2 * (inner_sums[high] - inner_sums[low])
        whole = volume_sums[label[top] + size[top]] - volume_sums[label[top]]
        conductance[v] = np.nan if top == v else cut / max(min(volume, whole - volume), 1)


@kernel
def _line_up(
    parent: Int32s,
    ascending: Int64s,
    leaders: Int32s,
    last: Int32s,
    successor: Int32s,
    rank_before: Int32s,
    position: Int32s,
    joints: Int32s,
) -> None:
    """Each set is a list that starts at its leader; a tree edge appends one list to another."""
    for rank in range(len(parent) - 1, -1, -1):
        v = int32(ascending[rank])
        if parent[v] >= 0:
            upper, lower = find(leaders, parent[v]), find(leaders, v)
            successor[last[upper]], rank_before[lower] = lower, rank
            leaders[lower], last[upper] = upper, last[lower]
    count = 0
    for start in range(len(parent)):
        v = int32(start if leaders[start] == start else -1)
        while v >= 0:
            position[v], joints[count] = count, rank_before[v]
            count += 1
            v = successor[v]


@kernel
def _look_up_minima(
    first: int, end: int, graph: Csr, ranks: RangeMinima, values: Floats, minima: Floats
) -> None:
    """minima[arc] = the least conductance on the tree's path between the arc's ends.

    `ranks` gives that conductance's position in `values`.
    """
    for u in range(first, end):
        for arc in row(graph.offsets, u):
            prefetch(ranks.ends, clamped(graph.neighbours, arc + AHEAD) * FIELDS)
            v = int64(graph.neighbours[arc])
            minima[arc] = values[least_between(ranks, u, v)]
