"""Finds the blocks' pieces, and gives the strays to their neighbours. On the host."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Flags, Int32s, Int64s, Rows
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import find, offsets_of, row, sum_by, weight_of
from gpucoarsen.multilevel.coarsening.weights import weight_limits


def leaders_of(graph: Csr, labels: Int32s) -> Int32s:
    """For each vertex, the lowest vertex of its piece."""
    leaders = np.arange(len(labels), dtype=np.int32)
    _unite(graph, labels, leaders)
    return leaders


@kernel
def _unite(graph: Csr, labels: Int32s, leaders: Int32s) -> None:
    """Turns leaders[v] = v into the result of `leaders_of`."""
    for v in range(len(labels)):
        own = int64(v)
        for arc in row(graph.offsets, v):
            u = int64(graph.neighbours[arc])
            if u < v and labels[u] == labels[v] and leaders[u] != own:
                other = int64(find(leaders, u))
                leaders[max(own, other)] = own = min(own, other)
    for v in range(len(labels)):
        leaders[v] = leaders[leaders[v]]


def components_of(graph: Csr) -> Int32s:
    """For each vertex, the lowest vertex of its component."""
    return leaders_of(graph, np.zeros(len(graph.offsets) - 1, np.int32))


def pieces_per_block(graph: Csr, labels: Int32s, k: int) -> Int64s:
    return np.bincount(labels[_firsts(leaders_of(graph, labels))], minlength=k)


def count_strays(graph: Csr, components: Int32s, labels: Int32s) -> int:
    firsts = _firsts(leaders_of(graph, labels))
    return len(firsts) - len(np.unique(_slots(components, labels, firsts)))


def in_strays(graph: Csr, components: Int32s, labels: Int32s, anchors: Flags) -> Flags:
    """Per vertex. The piece that a block keeps is one with anchors, and else the heaviest."""
    leaders = leaders_of(graph, labels)
    firsts, n = _firsts(leaders), len(labels)
    weights = sum_by(leaders, graph.vertex_weights, n)[firsts]
    held = np.bincount(leaders[anchors], minlength=n)[firsts]
    slots = _slots(components, labels, firsts)
    ranked = np.lexsort((-weights, -held, slots))
    is_stray = np.zeros(n, bool)
    is_stray[firsts[ranked[1:]]] = slots[ranked[1:]] == slots[ranked[:-1]]
    return is_stray[leaders]


def _firsts(leaders: Int32s) -> Int64s:
    return np.flatnonzero(leaders == np.arange(len(leaders)))


def _slots(components: Int32s, labels: Int32s, vertices: Int64s) -> Int64s:
    """A number for each pair of a component and a block."""
    return components[vertices].astype(np.int64) << 32 | labels[vertices]


class _Strays(NamedTuple):
    members: Rows  # of each stray piece
    is_waiting: Flags  # per vertex
    room: Int64s  # per block, in vertex weight
    shared: Int64s  # scratch, per block: the edges from the piece at hand
    blocks_per_machine: int


def without_strays(
    graph: Csr, constraints: Constraints, labels: Int32s, is_stray: Flags, blocks_per_machine: int
) -> Int32s:
    """Each stray joins a neighbouring block of its machine, unless it has a fixed vertex."""
    labels, members = labels.copy(), np.flatnonzero(is_stray).astype(np.int32)
    leaders = leaders_of(graph, labels)[members]
    sizes = np.unique(leaders, return_counts=True)[1]
    pieces = Rows(offsets_of(sizes), members[np.argsort(leaders, kind="stable")])
    room = weight_limits(graph.vertex_weights, constraints)
    room -= sum_by(labels, graph.vertex_weights * ~is_stray, len(room))
    strays = _Strays(pieces, is_stray.copy(), room, np.zeros_like(room), blocks_per_machine)
    waiting = np.argsort(-sizes, kind="stable")
    # A stray that has only strays for neighbours waits until one of those has joined a block.
    while (left := _join(graph, constraints.fixed, labels, strays, waiting)) < len(waiting):
        waiting = waiting[:left][::-1].copy()
    return labels


@kernel
def _join(graph: Csr, fixed: Int32s, labels: Int32s, strays: _Strays, waiting: Int64s) -> int:
    """Gives away the `waiting` pieces that it can. Keeps the others, and returns their number."""
    left = 0
    for piece in waiting:
        members = strays.members.entries[
            strays.members.offsets[piece] : strays.members.offsets[piece + 1]
        ]
        weight, is_free = 0, True
        for v in members:
            weight, is_free = weight + graph.vertex_weights[v], is_free & (fixed[v] < 0)
        block = _best_neighbour(graph, labels, strays, members, weight) if is_free else -1
        if block < 0:
            waiting[left], left = piece, left + 1
            continue
        strays.room[block] -= weight
        for v in members:
            labels[v], strays.is_waiting[v] = block, False
    return left


@helper
def _best_neighbour(
    graph: Csr, labels: Int32s, strays: _Strays, members: Int32s, weight: int
) -> int:
    """The one that is left with the least overload, and of those the one with most edges; or -1."""
    own, shared, size = labels[members[0]], strays.shared, strays.blocks_per_machine
    best, best_merit = -1, (0, 0)
    for counts in (True, False):
        for v in members:
            for arc in row(graph.offsets, v):
                u = graph.neighbours[arc]
                block = int64(labels[u])
                if strays.is_waiting[u] or block // size != own // size:
                    continue
                if counts:
                    shared[block] += 1 + weight_of(graph, arc)
                elif shared[block]:
                    if block == own:  # it has grown up to this piece
                        merit = 1, 0
                    else:
                        merit = min(strays.room[block] - weight, 0), shared[block]
                    if best < 0 or merit > best_merit:
                        best, best_merit = block, merit
                    shared[block] = 0
    return best
