"""The greedy matching on shards: in each round, vertices that choose each other are matched.

Run to its end, that gives the same matching as Suitor does.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Bytes, Csr, Flags, Int32s, Int64s, Rows, UInt32s
from gpucoarsen.backends.cpu.matching import HALVING
from gpucoarsen.backends.cpu.ratings import prioritise_rows
from gpucoarsen.backends.protocol import ID_BITS, LAST_ID
from gpucoarsen.dask.backend.cluster import Cluster, Remote, each, share
from gpucoarsen.dask.backend.shards import RowShard, shards_of
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.rows import row


class Priorities(NamedTuple):
    parts: list[Remote]  # per arc, for each shard
    vertex_weights: Remote
    favourites: Int32s  # per vertex: the head of its arc of highest priority, if it has arcs
    highest: UInt32s  # that priority, or 0


def arc_priorities(
    cluster: Cluster, graph: Csr, weights: Remote, groups: Int32s, key: int
) -> list[Remote]:
    shared = share(cluster, groups if groups.any() else groups[:0])
    return each(
        cluster, partial(_prioritise, key), shards_of(graph.neighbours).parts, weights, shared
    )


def prioritise(cluster: Cluster, graph: Csr, groups: Int32s, key: int) -> Priorities:
    weights = share(cluster, graph.vertex_weights)
    parts = arc_priorities(cluster, graph, weights, groups, key)
    tasks = [(_favourites, *inputs) for inputs in zip(shards_of(graph.neighbours).parts, parts)]
    found = cluster.gather(cluster.submit(tasks))
    return Priorities(parts, weights, *map(np.concatenate, zip(*found)))


def match(
    cluster: Cluster,
    graph: Csr,
    priorities: Priorities,
    max_weight: int,
    rating_threshold: bool,
    least_gain: float,
) -> Int32s:
    """Ends with the first round that matches no more than `least_gain` of the vertices."""
    n = len(graph.vertex_weights)
    floors = share(cluster, np.maximum(priorities.highest * rating_threshold, HALVING) - HALVING)
    mates, choices, is_open = np.full(n, -1, np.int32), np.empty(n, np.int32), np.ones(n, np.bool_)
    while True:
        bits = share(cluster, np.packbits(is_open, bitorder="little"))
        tasks = [
            (partial(_choices, max_weight), shard, part, priorities.vertex_weights, floors, bits)
            for shard, part in zip(shards_of(graph.neighbours).parts, priorities.parts)
        ]
        choices[is_open] = np.concatenate(cluster.gather(cluster.submit(tasks)))
        if _shake_hands(choices, mates, is_open) <= least_gain * n:
            return mates


def _prioritise(key: int, shard: RowShard, weights: Int64s, groups: Int32s) -> UInt32s:
    priorities = np.empty(len(shard.entries), np.uint32)
    prioritise_rows(shard.first, shard.end, shard.as_graph(weights), None, groups, key, priorities)
    return priorities


def _favourites(shard: RowShard, priorities: UInt32s) -> tuple[Int32s, UInt32s]:
    count = shard.end - shard.first
    heads, highest = np.empty(count, np.int32), np.empty(count, np.uint32)
    _find_favourites(shard.rows, priorities, heads, highest)
    return heads, highest


def _choices(
    max_weight: int,
    shard: RowShard,
    priorities: UInt32s,
    weights: Int64s,
    floors: UInt32s,
    is_open: Bytes,
) -> Int32s:
    """Of the shard's open vertices."""
    arcs = shard.first, shard.rows, priorities, is_open
    bids = np.empty((len(shard.offsets) - 1, 2), np.int64)
    choices = np.empty(_bid(*arcs, bids), np.int32)
    _choose(*arcs, weights, floors, max_weight, bids, choices)
    return choices


@helper
def _bid_for(neighbours: Int32s, priorities: UInt32s, arc: int) -> int:
    return int64(priorities[arc]) << ID_BITS | LAST_ID - neighbours[arc]


@helper
def _bit(bits: Bytes, v: int) -> int:
    return int64(bits[v >> 3]) >> (v & 7) & 1


@kernel
def _find_favourites(rows: Rows, priorities: UInt32s, heads: Int32s, highest: UInt32s) -> None:
    """For each row: the head of its arc of highest priority, and that priority."""
    for i in range(len(heads)):
        best = 0
        for arc in row(rows.offsets, i):
            best = max(best, _bid_for(rows.entries, priorities, arc))
        heads[i], highest[i] = ~best & LAST_ID, best >> ID_BITS


@kernel
def _bid(first: int, rows: Rows, priorities: UInt32s, is_open: Bytes, bids: Int64s) -> int:
    """Lists each open vertex with its best bid for an open neighbour. Returns their number."""
    count = 0
    for i in range(len(bids)):
        if _bit(is_open, first + i):
            best = 0
            for arc in row(rows.offsets, i):
                bid = _bid_for(rows.entries, priorities, arc)
                best = max(best, bid * _bit(is_open, rows.entries[arc]))
            bids[count, 0], bids[count, 1] = first + i, best
            count += 1
    return count


@kernel
def _choose(
    first: int,
    rows: Rows,
    priorities: UInt32s,
    is_open: Bytes,
    weights: Int64s,
    floors: UInt32s,
    max_weight: int,
    bids: Int64s,
    choices: Int32s,
) -> None:
    """A vertex whose bid is refused looks at each arc again. With none left, it chooses itself."""
    for i in range(len(choices)):
        u, best = bids[i, 0], bids[i, 1]
        floor, room = int64(floors[u]) << ID_BITS | LAST_ID, max_weight - weights[u]
        if best > floor and not _is_accepted(best, floors, weights, room):
            best = floor
            for arc in row(rows.offsets, u - first):
                bid = _bid_for(rows.entries, priorities, arc) * _bit(is_open, rows.entries[arc])
                if bid > best and _is_accepted(bid, floors, weights, room):
                    best = bid
        choices[i] = ~best & LAST_ID if best > floor else u


@helper
def _is_accepted(bid: int, floors: UInt32s, weights: Int64s, room: int) -> bool:
    v = ~bid & LAST_ID
    return (bid >> ID_BITS > floors[v]) & (weights[v] <= room)


@kernel
def _shake_hands(choices: Int32s, mates: Int32s, is_open: Flags) -> int:
    """Closes the vertices that have a mate now, or never will. Returns the number of the first."""
    matched = 0
    for u in range(len(choices)):
        if is_open[u] and choices[choices[u]] == u:
            is_open[u] = False
            if choices[u] != u:
                mates[u] = choices[u]
                matched += 1
    return matched
