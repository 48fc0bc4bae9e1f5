"""Restores balance along chains of neighbouring blocks, by the cheapest moves. On the host.

Annealing moves a vertex only into a block that has room, however far away that is. Here a block
hands its excess to a neighbour, which hands it on, until it reaches a block with room. Likewise, a
block below its floor takes from a neighbour, which takes from the next.

The way is found as in the push-relabel method for flows. A block's *height* is its number of hops
to a block that can help. A block in need turns to its lowest neighbour, and rises above that one.
"""

from collections.abc import Callable
from math import fsum
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.rows import row, sum_loads, weight_of
from gpucoarsen.multilevel.balance.transfers import (
    NO_ORDER,
    Blocks,
    Order,
    Transfer,
    blocks_of,
    hand_over,
    need_of,
)
from gpucoarsen.randomness import derive

_ROUNDS = 6
_VISITS = 12  # to the average block, in one round
_MOST_DOUBLINGS = 20  # of the load that a block in need may move at once


class Route(NamedTuple):
    """The ways that vertices may take."""

    blocks_per_machine: int  # none leaves its machine
    # Whether a block goes straight to one that can help, even if that is no neighbour. That moves
    # the fewest vertices, in compact pieces.
    directly: bool = False
    # Gives an `Order` for some labels and a key, if blocks must stay connected.
    order_of: Callable[[Int32s, int], Order] | None = None


class _Search(NamedTuple):
    """Each array has an entry per block."""

    heights: Int64s
    failures: Int64s  # how often the block in need could move nothing
    shared: Int64s  # scratch: the weight of the edges to the block at hand, plus their number
    queue: Int64s  # a ring
    blocks_per_machine: int
    directly: bool


def rebalanced(
    graph: Csr,
    constraints: Constraints,
    labels: Int32s,
    route: Route,
    key: int,
) -> Int32s:
    """The labels that came nearest to the limits and floors, which may be those given."""
    k, best, labels = len(constraints.limits), labels, labels.copy()
    least = misses(constraints, labels)
    for number in range(_ROUNDS):
        for pulls, constraint in np.ndindex(2, constraints.limits.shape[1]):
            loads = sum_loads(constraints.loads, labels, k)
            needs = constraints.floors - loads if pulls else loads - constraints.limits
            if needs[:, constraint].max() <= 0:
                continue
            own_key = derive(key, number, pulls, constraint)
            order = route.order_of(labels, own_key) if route.order_of else NO_ORDER
            blocks = blocks_of(constraints, labels, loads, order)
            heights, failures, shared, queue = np.zeros((4, k), np.int64)
            search = _Search(heights, failures, shared, queue, *route[:2])
            typical = int(loads[:, constraint].sum()) // len(labels) + 1
            # The first round fills no small gaps, since each would get a slice of some community.
            largest = min(needs[:, constraint].max(), -needs[:, constraint].min())
            transfer = Transfer(
                constraint, pulls, typical, 1 if number else max(int(largest) // 2, 1)
            )
            _relieve(graph, blocks, search, transfer, own_key)
            if (reached := misses(constraints, labels)) < least:
                best, least = labels.copy(), reached
    return best


def misses(constraints: Constraints, labels: Int32s) -> tuple[float, float]:
    """The overload and the underload, as shares of the constraints' totals."""
    loads = sum_loads(constraints.loads, labels, len(constraints.limits))
    over, under = (
        fsum(np.maximum(needs, 0).sum(axis=0) / np.maximum(loads.sum(axis=0), 1))
        for needs in (loads - constraints.limits, constraints.floors - loads)
    )
    return over, under


@kernel
def _relieve(graph: Csr, blocks: Blocks, search: _Search, transfer: Transfer, key: int) -> None:
    """Serves the blocks in need in turn, until there is none or the visits are used up."""
    k, first, waiting = len(search.heights), 0, 0
    _measure_heights(graph, blocks, search, transfer)
    for block in range(k):
        if need_of(blocks, transfer, block) > 0:
            search.queue[waiting], waiting = block, waiting + 1
    for visit in range(_VISITS * k):
        if not waiting:
            return
        block, first, waiting = search.queue[first], (first + 1) % k, waiting - 1
        if need_of(blocks, transfer, block) <= 0:
            continue
        partner, jumps = _partner(graph, blocks, search, transfer, block, draw(key, visit))
        if partner == block:
            continue
        was_in_need = need_of(blocks, transfer, partner) > 0
        doublings = min(search.failures[block], _MOST_DOUBLINGS)
        if hand_over(graph, blocks, transfer, block, partner, jumps, doublings):
            search.failures[block] //= 2
        else:
            search.failures[block] += 1
        search.heights[block] = max(search.heights[block], search.heights[partner] + 1)
        if not was_in_need and need_of(blocks, transfer, partner) > 0:
            search.queue[(first + waiting) % k], waiting = partner, waiting + 1
        if need_of(blocks, transfer, block) > 0:
            search.queue[(first + waiting) % k], waiting = block, waiting + 1


@helper
def _measure_heights(graph: Csr, blocks: Blocks, search: _Search, transfer: Transfer) -> None:
    """Breadth first from the blocks that can help. One that none of them reaches gets k."""
    k, heights, end = len(search.heights), search.heights, 0
    for block in range(k):
        heights[block] = k
        if -need_of(blocks, transfer, block) >= transfer.least_help:
            heights[block], search.queue[end], end = 0, block, end + 1
    for done in range(k):
        if done == end or end == k:
            return
        block = search.queue[done]
        _count_shared(graph, blocks, search, block)
        for other in _machine_of(search, block):
            if search.shared[other] and heights[other] == k:
                heights[other], search.queue[end], end = heights[block] + 1, other, end + 1


@helper
def _partner(
    graph: Csr, blocks: Blocks, search: _Search, transfer: Transfer, block: int, lot: int
) -> tuple[int, bool]:
    """The lowest neighbour, and of those the one with the longest border.

    After a failure it is a random neighbour. If no chain of neighbours leads to help, it is the
    block that can help most. The second result says so, since vertices must then jump.
    """
    _count_shared(graph, blocks, search, block)
    k, heights, shared = len(search.heights), search.heights, search.shared
    lowest = drawn = ablest = block
    best = least = highest_lot = 0
    for other in _machine_of(search, block):
        need = need_of(blocks, transfer, other)
        if need < least:
            ablest, least = other, need
        if other == block or not shared[other]:
            continue
        heights[other] = 0 if -need >= transfer.least_help else max(heights[other], 1)
        if lowest == block or (heights[other], -shared[other]) < (heights[lowest], -best):
            lowest, best = other, shared[other]
        own_lot = draw(lot, other) >> min(heights[other], 8)
        if own_lot >= highest_lot:
            drawn, highest_lot = other, own_lot
    farthest = 0 if search.directly else k - 1
    if lowest == block or heights[lowest] > farthest or search.failures[block] % 4 == 3:
        return ablest, True
    return drawn if search.failures[block] else lowest, False


@helper
def _count_shared(graph: Csr, blocks: Blocks, search: _Search, block: int) -> None:
    for other in range(len(search.shared)):
        search.shared[other] = 0
    v = int64(blocks.first_member[block])
    while v >= 0:
        for arc in row(graph.offsets, v):
            search.shared[blocks.labels[graph.neighbours[arc]]] += 1 + weight_of(graph, arc)
        v = int64(blocks.next_member[v])


@helper
def _machine_of(search: _Search, block: int) -> range:
    first = block - block % search.blocks_per_machine
    return range(first, first + search.blocks_per_machine)
