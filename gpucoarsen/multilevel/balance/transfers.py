"""One link of a chain: the moves from one block to another that add least to the cut."""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Constraints, Csr, Flags, Int32s, Int64s
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import int32, int64
from gpucoarsen.jit.rows import add_loads, row, weight_of
from gpucoarsen.multilevel.refinement.gain_queue import (
    ABSENT,
    GainQueues,
    empty_queues,
    pop,
    update,
)

_PATIENCE = 4


class Order(NamedTuple):
    """Proves that blocks are connected: all but a piece's first vertex have an earlier neighbour.

    A vertex that loses its last earlier neighbour in its block *hangs* on that, and moves with it.
    """

    places: Int64s  # per vertex; and one more, which is the next place to give out
    components: Int32s  # per vertex: the lowest vertex of its component of the graph


NO_ORDER = Order(np.empty(0, np.int64), np.empty(0, np.int32))


class Transfer(NamedTuple):
    constraint: int
    pulls: int  # 1 if the blocks in need are below their floors, and 0 if above their limits
    typical: int  # the mean load of a vertex, rounded up
    least_help: int  # a block that can bear less than this only hands on what it gets


class Blocks(NamedTuple):
    constraints: Constraints
    labels: Int32s
    loads: Int64s  # a row per block
    sizes: Int64s
    # Each block's members form a doubly linked list, with -1 at its ends.
    first_member: Int32s
    next_member: Int32s
    previous_member: Int32s
    order: Order  # or NO_ORDER, if blocks may fall apart
    queues: GainQueues
    movers: Int32s  # scratch: a vertex, and those that hang on it
    is_entered: Flags  # scratch, per component: whether the target has a piece in it


def blocks_of(constraints: Constraints, labels: Int32s, loads: Int64s, order: Order) -> Blocks:
    """It works on `labels` and `loads` in place."""
    n, k = len(labels), len(loads)
    lists = np.full(k, -1, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    scratch = empty_queues(n), np.empty(n, np.int32), np.zeros(n, bool)
    blocks = Blocks(constraints, labels, loads, np.zeros(k, np.int64), *lists, order, *scratch)
    _link_all(blocks)
    return blocks


@kernel
def _link_all(blocks: Blocks) -> None:
    """Fills in the lists of members, and the sizes."""
    for v in range(len(blocks.labels)):
        _link(blocks, v, int64(blocks.labels[v]))


@helper
def need_of(blocks: Blocks, transfer: Transfer, block: int) -> int:
    """The load that the block must give away or take in. If that is negative, it can help."""
    load = blocks.loads[block, transfer.constraint]
    if transfer.pulls:
        return blocks.constraints.floors[block, transfer.constraint] - load
    return load - blocks.constraints.limits[block, transfer.constraint]


@helper
def hand_over(
    graph: Csr,
    blocks: Blocks,
    transfer: Transfer,
    block: int,
    partner: int,
    jumps: bool,
    doublings: int,
) -> bool:
    """Moves vertices until the block's need is met. Returns whether any moved.

    A partner that can help takes on only as much as it can bear. Any other takes on the whole
    need. One move may overshoot that by 2**doublings - 1 typical vertices.
    With `jumps`, a vertex need not have a neighbour in the block that it moves to.
    """
    source, target = (partner, block) if transfer.pulls else (block, partner)
    need, spare = need_of(blocks, transfer, block), -need_of(blocks, transfer, partner)
    can_help = spare >= transfer.least_help
    wanted, most = (min(need, spare), spare) if can_help else (need, need)
    most += min(transfer.typical, 2**40) * ((1 << doublings) - 1)
    queues, queue, moved = blocks.queues, int64(0), 0
    _fill_queue(graph, blocks, source, target, jumps)
    _mark_components(blocks, target, True)
    # Finding out what hangs on a vertex takes time, which is lost if they are too many to move.
    patience = _PATIENCE * blocks.sizes[source]
    while queues.lengths[queue] and patience > 0:
        v = int64(pop(queues, queue))
        if moved >= wanted:  # the rest of a community follows, if its block can spare that
            most = moved + _spared(blocks, transfer, source, target)
            most = min(most, spare if can_help else 2 * need)
            if queues.gains[v] <= 0 or moved >= most:
                break
        queues.places[v] = ABSENT
        if blocks.labels[v] != source or not _may_enter(graph, blocks, v, target):
            continue
        count, load = _gather_movers(graph, blocks, transfer, v, target, most - moved)
        if load and _fits(blocks, transfer, count, target, doublings > 0):
            moved += load
            for mover in blocks.movers[:count]:
                _move(graph, blocks, int64(mover), source, target)
        else:
            patience -= count
            for mover in blocks.movers[:count]:
                blocks.labels[mover] = source
    _mark_components(blocks, target, False)
    return moved > 0


@helper
def _spared(blocks: Blocks, transfer: Transfer, source: int, target: int) -> int:
    """The load that may still move, before the block in need has the opposite need."""
    limits, floors = blocks.constraints.limits, blocks.constraints.floors
    constraint = transfer.constraint
    if transfer.pulls:
        return limits[target, constraint] - blocks.loads[target, constraint]
    return blocks.loads[source, constraint] - floors[source, constraint]


@helper
def _fill_queue(graph: Csr, blocks: Blocks, source: int, target: int, jumps: bool) -> None:
    """Sets the gains of all members of the source, and queues those that may move."""
    queues, v = blocks.queues, int64(blocks.first_member[source])
    queues.lengths[0] = 0
    while v >= 0:
        gain, borders = 0, False
        for arc in row(graph.offsets, v):
            block = blocks.labels[graph.neighbours[arc]]
            gain += weight_of(graph, arc) * (int64(block == target) - (block == source))
            borders |= block == target
        queues.gains[v], queues.places[v] = gain, ABSENT
        if borders or jumps:
            update(queues, int64(0), int32(v))
        v = int64(blocks.next_member[v])


@helper
def _mark_components(blocks: Blocks, block: int, value: bool) -> None:
    v = int64(blocks.first_member[block]) if len(blocks.order.places) else -1
    while v >= 0:
        blocks.is_entered[blocks.order.components[v]] = value
        v = int64(blocks.next_member[v])


@helper
def _may_enter(graph: Csr, blocks: Blocks, v: int, target: int) -> bool:
    """Whether the target would still have at most one piece in v's component."""
    if not len(blocks.order.places) or not blocks.is_entered[blocks.order.components[v]]:
        return True
    borders = False
    for arc in row(graph.offsets, v):
        borders |= blocks.labels[graph.neighbours[arc]] == target
    return borders


@helper
def _gather_movers(
    graph: Csr, blocks: Blocks, transfer: Transfer, v: int, target: int, most: int
) -> tuple[int, int]:
    """Lists v and all that hangs on it, and gives them the target's label for now.

    Returns their number and their load. The load is 0 if they cannot move: because it is above
    `most`, because one of them is fixed, or because they are the whole block.
    """
    (loads, fixed), places = blocks.constraints[:2], blocks.order.places
    source, count, done, load = blocks.labels[v], 1, 0, 0
    blocks.movers[0], blocks.labels[v] = v, target
    while done < count:
        mover, done = int64(blocks.movers[done]), done + 1
        load += loads[mover, transfer.constraint]
        if load > most or fixed[mover] >= 0 or count == blocks.sizes[source]:
            return count, 0
        for arc in row(graph.offsets, mover) if len(places) else range(0):
            u = int64(graph.neighbours[arc])
            is_later = blocks.labels[u] == source and places[u] > places[mover]
            if is_later and not _has_earlier_neighbour(graph, blocks, u):
                blocks.movers[count], blocks.labels[u], count = u, target, count + 1
    return count, load


@helper
def _has_earlier_neighbour(graph: Csr, blocks: Blocks, v: int) -> bool:
    places, labels = blocks.order.places, blocks.labels
    for arc in row(graph.offsets, v):
        u = graph.neighbours[arc]
        if labels[u] == labels[v] and places[u] < places[v]:
            return True
    return False


@helper
def _fits(blocks: Blocks, transfer: Transfer, count: int, target: int, is_forced: bool) -> bool:
    """Whether the target has room for the movers in the other constraints."""
    loads, _, limits = blocks.constraints[:3]
    fits = True
    for constraint in range(0 if is_forced else loads.shape[1]):
        room = max(limits[target, constraint] - blocks.loads[target, constraint], 0)
        for mover in blocks.movers[:count]:
            room -= loads[mover, constraint]
        fits &= room >= 0 or constraint == transfer.constraint
    return fits


@helper
def _move(graph: Csr, blocks: Blocks, v: int, source: int, target: int) -> None:
    """Completes the move of a vertex that already has the target's label."""
    _unlink(blocks, v, source)
    _link(blocks, v, target)
    add_loads(blocks.loads, source, blocks.constraints.loads, v, -1)
    add_loads(blocks.loads, target, blocks.constraints.loads, v, 1)
    places, n = blocks.order.places, len(blocks.labels)
    if len(places):
        places[v], places[n] = places[n], places[n] + 1
        blocks.is_entered[blocks.order.components[v]] = True
    for arc in row(graph.offsets, v):
        u = graph.neighbours[arc]
        if blocks.labels[u] == source:
            blocks.queues.gains[u] += 2 * weight_of(graph, arc)
            update(blocks.queues, int64(0), u)


@helper
def _link(blocks: Blocks, v: int, block: int) -> None:
    second = blocks.first_member[block]
    blocks.first_member[block], blocks.previous_member[v], blocks.next_member[v] = v, -1, second
    blocks.sizes[block] += 1
    if second >= 0:
        blocks.previous_member[second] = v


@helper
def _unlink(blocks: Blocks, v: int, block: int) -> None:
    before, after = blocks.previous_member[v], blocks.next_member[v]
    blocks.sizes[block] -= 1
    if before >= 0:
        blocks.next_member[before] = after
    else:
        blocks.first_member[block] = after
    if after >= 0:
        blocks.previous_member[after] = before
