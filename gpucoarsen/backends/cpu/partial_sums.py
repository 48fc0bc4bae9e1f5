"""The fewest rows and sums that serve the arcs between blocks, and their nets.

cpu_reference/partial_sums.py has the rules. A thread takes the arcs out of one block at a time.
"""

import threading
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Cover, Digraph, Flags, Int32s, Int64s, Nets, Rows
from gpucoarsen.backends.cpu.bipartite_cover import bipartite_cover
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, int64, prefetch
from gpucoarsen.jit.rows import group_by, offsets_of, row, take_rows, transpose
from gpucoarsen.jit.workers import Workers


class _Crossings(NamedTuple):
    """The arcs out of one block, as a bipartite graph of rows on the left and sums on the right."""

    graph: Rows  # the sums that each row shares an arc with
    arcs: Int64s  # the arc of each entry of that
    tails: Int32s  # of each row
    heads: Int32s  # of each sum


class _Scratch(NamedTuple):
    sum_of: Int32s  # per vertex: the number of its sum. It is -1 between blocks
    cursors: Int64s  # per block: where the current tail's next arc to it goes. 0 between tails
    blocks: Int32s  # that the current tail has arcs to


def minimum_cover(workers: Workers, arcs: Digraph, labels: Int32s, k: int) -> Cover:
    """The fewest rows and sums that serve all arcs between blocks."""
    offsets, heads = arcs.successors
    summed = np.empty(len(heads), np.bool_)
    workers.over_rows(_give_to_busier_ends, offsets, arcs, summed)
    members, degrees = group_by(workers, labels, k), np.diff(offsets)
    volumes, halos = np.zeros((2, k), np.int64)
    of_thread, lock = threading.local(), threading.Lock()

    def cover(block: int) -> None:
        if not hasattr(of_thread, "scratch"):
            sum_of = np.full(len(labels), -1, np.int32)
            of_thread.scratch = _Scratch(sum_of, np.zeros(k, np.int64), np.empty(k, np.int32))
        tails = members.entries[members.offsets[block] : members.offsets[block + 1]]
        room = int(degrees[tails].sum())  # unwritten pages take no memory
        graph = Rows(np.empty(room + 1, np.int64), np.empty(room, np.int32))
        found = _Crossings(graph, np.empty(room, np.int64), *np.empty((2, room), np.int32))
        rows, sums = _list_crossings(arcs, labels, tails, of_thread.scratch, found)
        covered = bipartite_cover(Rows(graph.offsets[: rows + 1], graph.entries), sums)
        received = np.zeros(k, np.int64)
        _follow_cover(arcs, labels, found, *covered, summed, received)
        with lock:
            volumes[block] = received.sum()
            halos[:] += received

    if k > 1:
        workers.map(cover, range(k - arcs.undirected))
    if arcs.undirected:
        volumes, halos = volumes + halos, volumes + halos
    return Cover(summed, volumes, halos)


def sum_nets(workers: Workers, arcs: Digraph, summed: Flags) -> Nets:
    """Each vertex sends along its arcs that are not summed, and receives along the others."""
    offsets, heads = arcs.successors
    n, before = len(offsets) - 1, np.zeros(len(offsets), np.int64)
    workers.over_rows(_count_summed, offsets, offsets, summed, before)
    np.cumsum(before, out=before)
    rows = Rows(offsets - before, np.empty(len(heads) - before[-1], np.int32))
    sums = Rows(before, np.empty(before[-1], np.int32))
    workers.over_rows(_split_arcs, offsets, arcs.successors, summed, rows, sums)
    if arcs.undirected:
        ones = np.ones(n, np.int64)
        return Nets(np.arange(n + 1), ones, ones, rows, sums, mutual=False)
    sums = transpose(workers, sums, n)[0]
    lengths = np.concatenate([np.diff(rows.offsets), np.diff(sums.offsets)])
    both = Rows(offsets_of(lengths), np.concatenate([rows.entries, sums.entries]))
    inward = np.arange(2 * n) & 1
    pins = take_rows(both, (np.arange(2 * n) >> 1) + n * inward)
    incident = transpose(workers, pins, n)[0]
    return Nets(2 * np.arange(n + 1), 1 - inward, inward, pins, incident, mutual=False)


@kernel
def _give_to_busier_ends(first: int, end: int, arcs: Digraph, summed: Flags) -> None:
    """summed[arc] = whether more arcs enter its head than leave its tail.

    In a tie, the arc goes to the end with the lower number.
    """
    (offsets, heads), into = arcs.successors, arcs.predecessors.offsets
    for u in range(first, end):
        for arc in row(offsets, u):
            prefetch(into, clamped(heads, arc + AHEAD))
            v = heads[arc]
            summed[arc] = into[v + 1] - into[v] + (u > v) > offsets[u + 1] - offsets[u]


@kernel
def _list_crossings(
    arcs: Digraph, labels: Int32s, tails: Int32s, scratch: _Scratch, found: _Crossings
) -> tuple[int, int]:
    """Returns the numbers of rows and of sums."""
    (offsets, heads), (sum_of, cursors, blocks) = arcs.successors, scratch
    rows = sums = found.graph.offsets[0] = 0
    for u in tails:
        own, count = labels[u], 0
        lowest = own + 1 if arcs.undirected else 0
        for arc in row(offsets, u):
            block = labels[heads[arc]]
            if block >= lowest and block != own:
                blocks[count] = block
                count += cursors[block] == 0
                cursors[block] += 1
        if count == 0:
            continue
        for block in blocks[:count]:
            start = found.graph.offsets[rows]
            found.graph.offsets[rows + 1], found.tails[rows] = start + cursors[block], u
            cursors[block], rows = start, rows + 1
        for arc in row(offsets, u):
            v = heads[arc]
            block = labels[v]
            if block >= lowest and block != own:
                if sum_of[v] < 0:
                    sum_of[v], found.heads[sums] = sums, v
                    sums += 1
                found.graph.entries[cursors[block]], found.arcs[cursors[block]] = sum_of[v], arc
                cursors[block] += 1
        for block in blocks[:count]:
            cursors[block] = 0
    for v in found.heads[:sums]:
        sum_of[v] = -1
    return rows, sums


@kernel
def _follow_cover(
    arcs: Digraph,
    labels: Int32s,
    found: _Crossings,
    rows: Flags,
    sums: Flags,
    summed: Flags,
    received: Int64s,
) -> None:
    """`rows` and `sums` flag those of the cover. It counts what each block receives of them."""
    for number in range(len(sums)):
        received[labels[found.heads[number]]] += sums[number]
    for number in range(len(rows)):
        first = found.graph.entries[found.graph.offsets[number]]
        received[labels[found.heads[first]]] += rows[number]
        for edge in row(found.graph.offsets, number):
            total, arc = found.graph.entries[edge], found.arcs[edge]
            if rows[number] != sums[total] and summed[arc] != sums[total]:
                summed[arc] = sums[total]
                if arcs.undirected:
                    back = _arc_to(arcs.successors, int64(found.heads[total]), found.tails[number])
                    summed[back] = not sums[total]


@helper
def _arc_to(successors: Rows, tail: int, head: int) -> int:
    low, high = successors.offsets[tail], successors.offsets[tail + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if successors.entries[middle] < head else (low, middle)
    return low


@kernel
def _count_summed(first: int, end: int, offsets: Int64s, summed: Flags, counts: Int64s) -> None:
    """Adds the number of u's summed arcs to counts[u + 1]."""
    for u in range(first, end):
        for arc in row(offsets, u):
            counts[u + 1] += summed[arc]


@kernel
def _split_arcs(first: int, end: int, arcs: Rows, summed: Flags, rows: Rows, sums: Rows) -> None:
    """Copies the heads of the summed arcs to `sums`, and those of the others to `rows`."""
    count = sums.offsets[first]
    for arc in range(arcs.offsets[first], arcs.offsets[end]):
        if summed[arc]:
            sums.entries[count] = arcs.entries[arc]
            count += 1
        else:
            rows.entries[arc - count] = arcs.entries[arc]
