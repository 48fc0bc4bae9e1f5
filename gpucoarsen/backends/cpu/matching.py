"""The greedy matching, found by the Suitor algorithm, and the vertices that it leaves over."""

import numpy as np

from gpucoarsen.backends.arrays import Array, Csr
from gpucoarsen.backends.cpu.rows import row
from gpucoarsen.backends.cpu.runtime.intrinsics import atomic_max, int64
from gpucoarsen.backends.cpu.runtime.jit import kernel
from gpucoarsen.backends.cpu.runtime.workers import Workers

# An offer is one word: the edge's priority, then the suitor, counted down so that low ids win.
_ID_BITS = 31
_LAST_ID = 2**_ID_BITS - 1
_HALVING = 2**21  # what a priority loses when its rating halves


def match(workers: Workers, graph: Csr, priorities: Array, max_weight: int, choosy: bool) -> Array:
    n = len(graph.vertex_weights)
    floors, offers, mates = np.empty(n, np.uint32), np.empty(n, np.int64), np.empty(n, np.int32)
    workers.over_rows(_set_floors, graph.offsets, graph, priorities, choosy, floors, offers)
    workers.over_rows(_court, graph.offsets, graph, priorities, max_weight, floors, offers)
    _read_mates(floors, offers, mates)
    return mates


def pair_leaders(mates: Array) -> Array:
    own = np.arange(len(mates), dtype=np.int32)
    return np.minimum(own, mates.view(np.uint32)).astype(np.int32)  # -1 is the largest unsigned


def gather_leftovers(
    workers: Workers, graph: Csr, priorities: Array, mates: Array, groups: Array, max_weight: int
) -> Array:
    n = len(mates)
    leaders = pair_leaders(mates)
    anchors = np.empty(n, np.int64)
    workers.over_rows(
        _choose_anchors, graph.offsets, graph, priorities, mates, leaders, groups, anchors
    )
    count = n + int(groups.max(initial=0)) + 1
    loads, heads = np.zeros(count, np.int64), np.full(count, -1, np.int32)
    _bundle(graph.vertex_weights, mates, anchors, max_weight, loads, heads, leaders)
    return leaders


@kernel
def _set_floors(
    first: int, end: int, graph: Csr, priorities: Array, choosy: bool, floors: Array, offers: Array
) -> None:
    for u in range(first, end):
        best = _HALVING
        if choosy:
            for arc in row(graph.offsets, u):
                best = max(best, int64(priorities[arc]))
        floors[u] = best - _HALVING
        offers[u] = (best - _HALVING) << _ID_BITS | _LAST_ID  # any acceptable suitor beats this


@kernel
def _court(
    first: int,
    end: int,
    graph: Csr,
    priorities: Array,
    max_weight: int,
    floors: Array,
    offers: Array,
) -> None:
    for start in range(first, end):
        suitor = start
        while suitor >= 0:
            best = int64(floors[suitor]) << _ID_BITS | _LAST_ID
            room, choice = max_weight - graph.vertex_weights[suitor], -1
            for arc in row(graph.offsets, suitor):
                bid, v = (int64(priorities[arc]) << _ID_BITS | _LAST_ID, graph.neighbours[arc])
                if bid - v > best and bid - suitor > offers[v] and graph.vertex_weights[v] <= room:
                    best, choice = bid - v, v
            if choice < 0:
                break
            offer = (best | _LAST_ID) - suitor
            beaten = atomic_max(offers, choice, offer)
            if beaten < offer:  # otherwise another thread was quicker, and the suitor tries again
                suitor = (
                    _LAST_ID - (beaten & _LAST_ID) if beaten >> _ID_BITS > floors[choice] else -1
                )


@kernel
def _read_mates(floors: Array, offers: Array, mates: Array) -> None:
    for v in range(len(mates)):
        mates[v] = ~offers[v] & _LAST_ID if offers[v] >> _ID_BITS > floors[v] else -1


@kernel
def _choose_anchors(
    first: int,
    end: int,
    graph: Csr,
    priorities: Array,
    mates: Array,
    leaders: Array,
    groups: Array,
    anchors: Array,
) -> None:
    for u in range(first, end):
        if mates[u] < 0:
            best = 0
            for arc in row(graph.offsets, u):
                best = max(
                    best, int64(priorities[arc]) << _ID_BITS | _LAST_ID - graph.neighbours[arc]
                )
            v = ~best & _LAST_ID
            anchors[u] = leaders[v] if best > _LAST_ID else len(mates) + groups[u]


@kernel
def _bundle(
    weights: Array,
    mates: Array,
    anchors: Array,
    max_weight: int,
    loads: Array,
    heads: Array,
    leaders: Array,
) -> None:
    """heads[a] leads the bundle that anchor a is filling, which at first is its own pair."""
    for v in range(len(mates)):
        if mates[v] > v:
            loads[v], heads[v] = weights[v] + weights[mates[v]], v
    for v in range(len(mates)):
        if mates[v] < 0 and 2 * weights[v] <= max_weight:
            anchor = anchors[v]
            loads[anchor] += weights[v]
            overflows = loads[anchor] > max_weight
            loads[anchor] -= max_weight * overflows
            if overflows or heads[anchor] < 0:
                heads[anchor] = v
            leaders[v] = heads[anchor]
