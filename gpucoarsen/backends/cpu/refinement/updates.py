"""Making the admitted moves: first the labels, then each thread's share of the nets."""

from gpucoarsen.arrays import Int64s, Nets, Records
from gpucoarsen.backends.cpu.nets import inward_of, times_at_home
from gpucoarsen.backends.cpu.refinement.edge_nets import note_moves, update_edges
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    MASK_BLOCKS,
    has_none,
    mark_boundary,
    move_pin,
    move_pin_quietly,
    shift_weight,
    spread,
    state_place,
)
from gpucoarsen.backends.cpu.refinement.proposals import Partition
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import AHEAD, atomic_add, clamped, int64, prefetch
from gpucoarsen.jit.rows import add_loads, row

BATCH = 1024
_VOLUME, _HALO = 0, 1  # the rows of `changes`
_NET_MASK = 2**32 - 1
_STRIPE_BITS = 5
_GOLDEN = 40_503  # 2**16 over the golden ratio


@helper
def relabel(partition: Partition, moves: Records) -> None:
    if partition.counts.has_edges:
        note_moves(partition.counts.edges, moves)
    for index in range(len(moves)):
        move, soon = moves[index], int64(moves[min(index + 8, len(moves) - 1)].vertex)
        prefetch(partition.labels, soon)
        prefetch(partition.boundary, soon)
        partition.labels[move.vertex] = move.target
        partition.boundary[move.vertex] = True
        for sums in (partition.totals.loads, partition.excess):
            add_loads(sums, move.source, partition.constraints.loads, move.vertex, -1)
            add_loads(sums, move.target, partition.constraints.loads, move.vertex, 1)
        partition.totals.sizes[move.source] -= 1
        partition.totals.sizes[move.target] += 1


@helper
def _keeper(net: int, size: int) -> int:
    """The thread that updates a net. Threads take short runs of nets in turn, to share evenly."""
    return ((net >> _STRIPE_BITS) * _GOLDEN & 0xFFFF) * size >> 16


@helper
def update_nets(
    partition: Partition, moves: Records, member: int, size: int, batch: Int64s, changes: Int64s
) -> None:
    counts = partition.counts
    if counts.has_edges:
        own = moves[len(moves) * member // size : len(moves) * (member + 1) // size]
        cut = update_edges(partition.nets, counts.edges, own, partition.boundary, changes)
        atomic_add(counts.cut_pins, 0, cut)
    else:
        _move_listed_pins(partition, moves, member, size, batch, changes)
        _move_homes(partition, moves, member, size, changes)
    for block in range(counts.k if len(moves) else 0):
        if changes[_VOLUME, block] | changes[_HALO, block]:
            atomic_add(partition.totals.volumes, block, changes[_VOLUME, block])
            atomic_add(partition.totals.halos, block, changes[_HALO, block])
            changes[_VOLUME, block] = changes[_HALO, block] = 0


@helper
def _move_listed_pins(
    partition: Partition, moves: Records, member: int, size: int, batch: Int64s, changes: Int64s
) -> None:
    """Moves each mover's pin in those nets of other owners that this member keeps.

    The pairs (move, net) are first gathered in `batch`. That lets `_move_pins` prefetch beyond the
    end of one vertex's nets.
    """
    incident, last, count = partition.nets.incident, len(moves) - 1, 0
    for index in range(len(moves)):
        prefetch(incident.offsets, moves[min(index + 8, last)].vertex)
        prefetch(incident.entries, incident.offsets[moves[min(index + 4, last)].vertex])
        for position in row(incident.offsets, moves[index].vertex):
            net = int64(incident.entries[position])
            # Every pair is written, but another member's is not counted, and so the next overwrites
            # it. An `if` here would be mispredicted half the time.
            batch[count] = index << 32 | net
            count += _keeper(net, size) == member
            if count == BATCH:
                _move_pins(partition, moves, batch, changes)
                count = 0
    _move_pins(partition, moves, batch[:count], changes)


@helper
def _move_pins(partition: Partition, moves: Records, batch: Int64s, changes: Int64s) -> None:
    nets, counts, cut_pins = partition.nets, partition.counts, 0
    for i in range(len(batch)):
        later, soon = clamped(batch, i + AHEAD) & _NET_MASK, clamped(batch, i + AHEAD // 2)
        prefetch(counts.offsets, later)
        prefetch(counts.summaries, later)
        prefetch(nets.pins.offsets, later)
        prefetch(counts.cells, counts.offsets[soon & _NET_MASK] + moves[soon >> 32].source)
        prefetch(nets.pins.entries, nets.pins.offsets[soon & _NET_MASK])
        prefetch(counts.states, state_place(counts, soon & _NET_MASK, moves[soon >> 32].source))
        move, net = moves[batch[i] >> 32], batch[i] & _NET_MASK
        cut_pins += _move_pin(partition, net, int64(move.source), int64(move.target), changes)
    atomic_add(counts.cut_pins, 0, cut_pins)


@helper
def _move_pin(partition: Partition, net: int, source: int, target: int, changes: Int64s) -> int:
    """Returns the change in the number of pins in cut nets."""
    nets, counts = partition.nets, partition.counts
    if move_pin_quietly(counts, net, source, target):
        return 0
    summary, before = counts.summaries[net], spread(counts, net)
    present, left = int64(summary.present), -has_none(counts, net, source)
    move_pin(counts, nets, partition.labels, net, source, target)
    after, left = spread(counts, net), left + has_none(counts, net, source)
    more_at_home = times_at_home(nets, after) - times_at_home(nets, before)
    for side in range(2 if len(nets.inward) else 1):
        weight = nets.inward[net] if side else int64(summary.weight)
        at_home, abroad = (_HALO, _VOLUME) if side else (_VOLUME, _HALO)
        changes[at_home, summary.home] += weight * more_at_home
        if counts.k <= MASK_BLOCKS:  # a recount may show several moves at once
            shift_weight(changes[abroad], weight, present, int64(summary.present))
        else:
            changes[abroad, source] -= weight * left
            changes[abroad, target] += weight * (after - before + left)
    if not nets.mutual and before == 1 < after:
        partition.boundary[_owner_of(nets, net)] = True
    return (nets.pins.offsets[net + 1] - nets.pins.offsets[net]) * (
        int64(before == 1) - (after == 1)
    )


@helper
def _owner_of(nets: Nets, net: int) -> int:
    low, high = 0, len(nets.owned) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if nets.owned[middle] <= net else (low, middle)
    return low


@helper
def _move_homes(
    partition: Partition, moves: Records, member: int, size: int, changes: Int64s
) -> None:
    """Moves the home of each net whose owner has moved, and updates the volumes and halos."""
    nets, counts, cut_pins = partition.nets, partition.counts, 0
    for index in range(len(moves)):
        prefetch(nets.owned, moves[min(index + 8, len(moves) - 1)].vertex)
        soon = nets.owned[moves[min(index + 4, len(moves) - 1)].vertex]
        prefetch(nets.pins.offsets, soon)
        prefetch(counts.summaries, soon)
        next_up = nets.owned[moves[min(index + 2, len(moves) - 1)].vertex]
        prefetch(nets.pins.entries, nets.pins.offsets[next_up])
        move = moves[index]
        for net in range(nets.owned[move.vertex], nets.owned[move.vertex + 1]):
            if _keeper(net, size) == member:
                counts.summaries[net].home = move.target
                mark_boundary(nets, partition.labels, net, int64(move.target), partition.boundary)
                weight, inward = counts.summaries[net].weight, inward_of(nets, net)
                times = times_at_home(nets, spread(counts, net))
                sent, received = weight * times - inward, inward * times - weight
                changes[_VOLUME, move.source] -= sent
                changes[_VOLUME, move.target] += sent
                changes[_HALO, move.source] -= received
                changes[_HALO, move.target] += received
                source, target = int64(move.source), int64(move.target)
                cut_pins += _move_pin(partition, net, source, target, changes)
    atomic_add(counts.cut_pins, 0, cut_pins)
