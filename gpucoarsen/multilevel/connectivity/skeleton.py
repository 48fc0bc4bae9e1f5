"""The vertices that hold the blocks together, so that the others can move. On the host."""

import numpy as np

from gpucoarsen.arrays import Csr, Flags, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.rows import row

_TIERS = 8
_UNSEEN, _WAITING = -1, -2


def places_in_order(graph: Csr, labels: Int32s, key: int) -> Int64s:
    """`Order.places`. Vertices that are likely to move come late, so that little hangs on them."""
    n = len(labels)
    places, tiers = np.full(n + 1, _UNSEEN), np.empty(n, np.int32)
    _find_tiers(graph, labels, key, tiers)
    shift = key % n  # so that each key gives the pieces other first vertices
    seeds = (np.argsort(np.roll(tiers.astype(np.uint8), -shift), kind="stable") + shift) % n
    queues = np.empty(n, np.int32), np.empty((2, _TIERS), np.int64)
    _search(graph, labels, tiers, seeds, *queues, places)
    return places


@kernel
def _find_tiers(graph: Csr, labels: Int32s, key: int, tiers: Int32s) -> None:
    """Tier 0 has the vertices with no foreign neighbour, and higher ones have ever more.

    Chance adds to it, so that another key frees other vertices.
    """
    for v in range(len(labels)):
        foreign = 0
        for arc in row(graph.offsets, v):
            foreign += labels[graph.neighbours[arc]] != labels[v]
        own = graph.offsets[v + 1] - graph.offsets[v] - foreign
        tier = 1 + 4 * foreign // max(own + foreign, 1) + draw(key, v) % 3
        tiers[v] = tier if foreign else 0


@kernel
def _search(
    graph: Csr,
    labels: Int32s,
    tiers: Int32s,
    seeds: Int64s,
    behind: Int32s,
    ends: Int64s,
    places: Int64s,
) -> None:
    """Numbers each piece from its first seed on. Of the vertices reached, the lowest tier is next.

    Each tier has a queue, with its first and last vertex in `ends`, and the rest in `behind`.
    """
    count = 0
    for tier in range(_TIERS):
        ends[0, tier] = -1
    for seed in seeds:
        v = seed if places[seed] == _UNSEEN else -1
        while v >= 0:
            places[v], count = count, count + 1
            for arc in row(graph.offsets, v):
                u = int64(graph.neighbours[arc])
                if places[u] == _UNSEEN and labels[u] == labels[v]:
                    places[u] = _WAITING
                    _append(behind, ends, int64(tiers[u]), u)
            v = _take_lowest(behind, ends)
    places[len(labels)] = count


@helper
def _append(behind: Int32s, ends: Int64s, tier: int, v: int) -> None:
    if ends[0, tier] < 0:
        ends[0, tier] = v
    else:
        behind[ends[1, tier]] = v
    ends[1, tier], behind[v] = v, -1


@helper
def _take_lowest(behind: Int32s, ends: Int64s) -> int:
    for tier in range(_TIERS):
        v = ends[0, tier]
        if v >= 0:
            ends[0, tier] = behind[v]
            return v
    return -1


def skeleton_of(graph: Csr, labels: Int32s, key: int) -> Flags:
    """A connected part of each piece, such that all other vertices have a neighbour in it."""
    places, is_held = places_in_order(graph, labels, key), np.zeros(len(labels), bool)
    order = np.empty(len(labels), np.int64)
    order[places[:-1]] = np.arange(len(labels))
    _hold(graph, labels, places, order[::-1].copy(), is_held)
    return is_held


@kernel
def _hold(graph: Csr, labels: Int32s, places: Int64s, backwards: Int64s, is_held: Flags) -> None:
    """Each vertex that has no earlier neighbour in the skeleton puts its earliest there."""
    for v in backwards:
        earliest = v
        for arc in row(graph.offsets, v):
            u = int64(graph.neighbours[arc])
            if labels[u] == labels[v] and places[u] < places[v]:
                if is_held[u] or places[u] < places[earliest]:
                    earliest = u
                if is_held[u]:
                    break
        # A vertex that has no edges may go anywhere.
        is_held[earliest] = graph.offsets[v + 1] > graph.offsets[v]
