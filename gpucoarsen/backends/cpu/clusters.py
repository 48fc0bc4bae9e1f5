"""What the contraction of a graph and of its nets share: the members' rows, cluster by cluster."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Int32s, Int64s, Rows
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import clamped, int64, prefetch
from gpucoarsen.jit.rows import group_by, row
from gpucoarsen.jit.workers import Workers

_CACHED_SLOTS = 2**15
_GOLDEN = 0x9E3779B1  # 2**32 over the golden ratio


class Clusters(NamedTuple):
    coarse_of: Int32s
    members: Rows
    room: Int64s  # offsets for the entries of all members' rows


class Seen(NamedTuple):
    """A hash set of the clusters in one row. Its size follows the row, and not the graph."""

    slots: Int64s  # a power of two of them: a mark, and the cluster in the low half
    factor: int  # of the hash


def clusters_of(workers: Workers, coarse_of: Int32s, count: int, offsets: Int64s) -> Clusters:
    members, room = group_by(workers, coarse_of, count), np.zeros(count + 1, np.int64)
    workers.over_rows(add_row_lengths, members.offsets, members, offsets, room)
    return Clusters(coarse_of, members, np.cumsum(room, out=room))


def empty_set(clusters: Clusters, first: int, end: int) -> Seen:
    """For the rows of these clusters, one at a time."""
    return set_for(clusters.room[first : end + 1], len(clusters.room) - 1)


def set_for(offsets: Int64s, count: int) -> Seen:
    """For rows with these offsets, whose entries are below `count`."""
    longest = int((offsets[1:] - offsets[:-1]).max(initial=0))
    size = 1 << (min(max(4 * longest + 4, _CACHED_SLOTS), count) - 1).bit_length()
    return Seen(np.zeros(size, np.int64), 2**32 if count <= size else _GOLDEN * size)


@helper
def slot_of(seen: Seen, cluster: int, since: int) -> int:
    """The cluster's slot, or the free one to take. A slot is free if it holds less than `since`."""
    mask = len(seen.slots) - 1
    slot = int64(cluster) * seen.factor >> 32 & mask
    while (seen.slots[slot] >= since) & (seen.slots[slot] & 0xFFFFFFFF != cluster):
        slot = (slot + 1) & mask
    return slot


@kernel
def add_row_lengths(first: int, end: int, members: Rows, offsets: Int64s, sums: Int64s) -> None:
    """Adds the lengths of each cluster's members' rows to sums[cluster + 1]."""
    for cluster in range(first, end):
        for member in row(members.offsets, cluster):
            prefetch(offsets, clamped(members.entries, member + 8))
            v = members.entries[member]
            sums[cluster + 1] += offsets[v + 1] - offsets[v]


@kernel
def map_rows(first: int, end: int, rows: Rows, clusters: Clusters, mapped: Int32s) -> None:
    """Copies these clusters' rows one after the other, and then replaces each entry by its cluster.

    Two simple passes are faster than one, because the processor can overlap their cache misses.
    """
    count, members = 0, clusters.members.entries
    for member in range(clusters.members.offsets[first], clusters.members.offsets[end]):
        prefetch(rows.offsets, clamped(members, member + 16))
        prefetch(rows.entries, rows.offsets[clamped(members, member + 8)])
        for position in row(rows.offsets, members[member]):
            mapped[count] = rows.entries[position]
            count += 1
    for position in range(count):
        mapped[position] = clusters.coarse_of[mapped[position]]
