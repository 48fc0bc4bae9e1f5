"""The greedy matching, found by the Suitor algorithm."""

import numpy as np

from gpucoarsen.arrays import Csr, Int32s, Int64s, UInt32s
from gpucoarsen.backends.protocol import ID_BITS, LAST_ID
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import atomic_max, int64, prefetch
from gpucoarsen.jit.rows import row
from gpucoarsen.jit.workers import Workers

HALVING = 2**21  # what a priority loses when its rating halves
_CACHED_VERTICES = 300_000  # beyond this, waiting for memory costs more than a second scan


def match(
    workers: Workers, graph: Csr, priorities: UInt32s, max_weight: int, rating_threshold: bool
) -> Int32s:
    n = len(graph.vertex_weights)
    floors, offers, mates = np.empty(n, np.uint32), np.empty(n, np.int64), np.empty(n, np.int32)
    workers.over_rows(
        _set_floors, graph.offsets, graph, priorities, rating_threshold, floors, offers
    )
    workers.over_rows(_court, graph.offsets, graph, priorities, max_weight, floors, offers)
    workers.map(
        lambda rows: _read_mates(*rows, floors, offers, mates), workers.split(graph.offsets)
    )
    return mates


def pair_leaders(mates: Int32s) -> Int32s:
    own = np.arange(len(mates), dtype=np.int32)
    return np.minimum(own, mates.view(np.uint32)).astype(np.int32)  # -1 is the largest unsigned


@kernel
def _set_floors(
    first: int,
    end: int,
    graph: Csr,
    priorities: UInt32s,
    rating_threshold: bool,
    floors: UInt32s,
    offers: Int64s,
) -> None:
    """floors[u] = the priority that u's edge to a mate must exceed.

    With `rating_threshold` that is half the rating of its best edge, and otherwise 0. offers[u]
    starts as a stand-in offer at that floor.
    """
    for u in range(first, end):
        best = HALVING
        if rating_threshold:
            for arc in row(graph.offsets, u):
                best = max(best, int64(priorities[arc]))
        floors[u] = best - HALVING
        offers[u] = (best - HALVING) << ID_BITS | LAST_ID  # any acceptable suitor beats this


@kernel
def _court(
    first: int,
    end: int,
    graph: Csr,
    priorities: UInt32s,
    max_weight: int,
    floors: UInt32s,
    offers: Int64s,
) -> None:
    """Each vertex makes an offer to its best willing neighbour. A displaced suitor goes next."""
    for start in range(first, end):
        if len(offers) > _CACHED_VERTICES:
            _expect_offers(graph, priorities, min(start + 3, end - 1), offers)
        suitor = start
        while suitor >= 0:
            best = int64(floors[suitor]) << ID_BITS | LAST_ID
            room, choice = max_weight - graph.vertex_weights[suitor], -1
            for arc in row(graph.offsets, suitor):
                bid, v = int64(priorities[arc]) << ID_BITS | LAST_ID, graph.neighbours[arc]
                if bid - v > best and bid - suitor > offers[v] and graph.vertex_weights[v] <= room:
                    best, choice = bid - v, v
            if choice < 0:
                break
            offer = (best | LAST_ID) - suitor
            beaten = atomic_max(offers, choice, offer)
            if beaten < offer:  # otherwise another thread was quicker, and the suitor tries again
                suitor = ~beaten & LAST_ID if beaten >> ID_BITS > floors[choice] else -1


@helper
def _expect_offers(graph: Csr, priorities: UInt32s, suitor: int, offers: Int64s) -> None:
    """Start loading for the arcs that a suitor is likely to try: those near the best so far."""
    best = second = 0
    for arc in row(graph.offsets, suitor):
        v = graph.neighbours[arc] * (priorities[arc] > second)
        prefetch(offers, v)
        prefetch(graph.vertex_weights, v)
        second = max(second, min(best, int64(priorities[arc])))
        best = max(best, int64(priorities[arc]))


@kernel
def _read_mates(first: int, end: int, floors: UInt32s, offers: Int64s, mates: Int32s) -> None:
    """mates[v] = the vertex that made v's best offer, or -1 if only the stand-in is there."""
    for v in range(first, end):
        mates[v] = ~offers[v] & LAST_ID if offers[v] >> ID_BITS > floors[v] else -1
