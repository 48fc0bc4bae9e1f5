"""What the contraction of a graph and of its nets share: the members' rows, cluster by cluster."""

from functools import partial
from operator import call
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Rows
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import clamped, prefetch
from gpucoarsen.jit.rows import row
from gpucoarsen.jit.workers import Workers


class Clusters(NamedTuple):
    coarse_of: Array
    members: Rows
    room: Array  # offsets for the entries of all members' rows


def clusters_of(workers: Workers, coarse_of: Array, count: int, offsets: Array) -> Clusters:
    members = Rows(np.zeros(count + 1, np.int64), np.empty(len(coarse_of), np.int32))
    room = np.zeros(count + 1, np.int64)
    tasks = partial(_list_members, coarse_of, members), partial(_add_room, coarse_of, offsets, room)
    if workers.share(len(coarse_of)) > 1:
        workers.map(call, tasks)
    else:
        for task in tasks:
            task()
    return Clusters(coarse_of, members, room)


@kernel
def _list_members(coarse_of: Array, members: Rows) -> None:
    starts = members.offsets
    for v in range(len(coarse_of)):
        starts[coarse_of[v]] += 1
    for cluster in range(1, len(starts)):
        starts[cluster] += starts[cluster - 1]
    for v in range(len(coarse_of) - 1, -1, -1):
        cluster = coarse_of[v]
        starts[cluster] -= 1
        members.entries[starts[cluster]] = v


@kernel
def _add_room(coarse_of: Array, offsets: Array, room: Array) -> None:
    for v in range(len(coarse_of)):
        room[coarse_of[v] + 1] += offsets[v + 1] - offsets[v]
    for cluster in range(1, len(room)):
        room[cluster] += room[cluster - 1]


@kernel
def map_rows(first: int, end: int, rows: Rows, clusters: Clusters, mapped: Array) -> None:
    """Lines up these clusters' rows, with each entry's cluster for the entry.

    The pass that merges them can then prefetch across the ends of rows.
    """
    count, members = 0, clusters.members.entries
    for member in range(clusters.members.offsets[first], clusters.members.offsets[end]):
        prefetch(rows.offsets, clamped(members, member + 8))
        prefetch(rows.entries, rows.offsets[clamped(members, member + 4)])
        # In step with this row, the next one's clusters start to load.
        ahead = rows.offsets[clamped(members, member + 1)] - rows.offsets[members[member]]
        for position in row(rows.offsets, members[member]):
            prefetch(clusters.coarse_of, clamped(rows.entries, position + ahead))
            mapped[count] = clusters.coarse_of[rows.entries[position]]
            count += 1
