"""One pass over a vertex's nets, which prices its moves to four blocks at once."""

from typing import Any, NamedTuple

from gpucoarsen.arrays import Int64s, Nets
from gpucoarsen.backends.cpu.nets import times_at_home
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    MASK_BLOCKS,
    PinCounts,
    expect,
    has_none,
    has_one,
    state_place,
)
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import AHEAD, clamped, count_ones, int64, prefetch
from gpucoarsen.jit.lanes import add_where, disjoint, lanes, unequal

Four = tuple[int, int, int, int]


class Side(NamedTuple):
    """The nets' weights, or their inward weights. They follow one rule, with the prices swapped."""

    is_inward: bool
    at_home: Int64s  # per block: the price of a unit for a net's home
    abroad: Int64s  # and for another block that the net touches


class NetSums(NamedTuple):
    """Of one side's weights. A priced sum has each weight times the price at the net's home.

    If nets are `counted_once`, a priced sum leaves out those that stay cut in any case.
    """

    mass: int  # all nets
    left: int  # those in which the vertex is its block's only pin
    left_priced: int
    joined: Any  # a lane for each target: those with no pin there
    joined_priced: Any


@helper
def weight_on(side: Side, nets: Nets, counts: PinCounts, net: int) -> int:
    return nets.inward[net] if side.is_inward else int64(counts.summaries[net].weight)


@helper
def add_up_nets(
    nets: Nets, counts: PinCounts, side: Side, v: int, source: int, targets: Four
) -> tuple[NetSums, int, int]:
    """Also the weight of the nets that v owns, and what they cost its block.

    Each kind of counts has loops of its own, so that those fit the registers.
    """
    sums, volume = NetSums(int64(0), int64(0), int64(0), lanes(0, 0, 0, 0), lanes(0, 0, 0, 0)), 0
    incident = nets.incident.entries
    start = nets.incident.offsets[v]
    end = nets.incident.offsets[v + 1]
    if counts.has_edges:
        edges, blocks = counts.edges, lanes(targets[0], targets[1], targets[2], targets[3])
        for net in range(nets.owned[v], nets.owned[v + 1]):
            other = int64(edges.labels[nets.pins.entries[net]])
            sums = _with_edge(sums, nets.weights[net], side.at_home[source], other, source, blocks)
        owned, volume = sums.mass, sums.left
        for position in range(start, end):
            other = int64(edges.labels[edges.owners[position]])
            weight = int64(edges.weights[position])
            sums = _with_edge(sums, weight, side.at_home[other], other, source, blocks)
        return sums, owned, volume

    if counts.k <= MASK_BLOCKS:
        bits = lanes(1 << targets[0], 1 << targets[1], 1 << targets[2], 1 << targets[3])
        for net in range(nets.owned[v], nets.owned[v + 1]):
            summary, weight = counts.summaries[net], weight_on(side, nets, counts, net)
            volume += weight * times_at_home(nets, count_ones(summary.present))
            sums = _with_masks(sums, nets, summary, weight, side, source, bits)
        owned = sums.mass
        for position in range(start, end):
            later, net = clamped(incident, position + AHEAD), int64(incident[position])
            prefetch(nets.inward, later) if side.is_inward else prefetch(counts.summaries, later)
            weight = weight_on(side, nets, counts, net)
            sums = _with_masks(sums, nets, counts.summaries[net], weight, side, source, bits)
        return sums, owned, volume

    if counts.words:
        bits = lanes(_bit(targets[0]), _bit(targets[1]), _bit(targets[2]), _bit(targets[3]))
        for net in range(nets.owned[v], nets.owned[v + 1]):
            weight = weight_on(side, nets, counts, net)
            volume += weight * times_at_home(nets, int64(counts.summaries[net].present))
            sums = _with_states(sums, nets, counts, net, weight, side, source, targets, bits)
        owned = sums.mass
        for position in range(start, end):
            later, net = int64(clamped(incident, position + AHEAD)), int64(incident[position])
            prefetch(counts.summaries, later)
            prefetch(counts.states, state_place(counts, later, source))
            prefetch(counts.states, state_place(counts, later, targets[0]))
            weight = weight_on(side, nets, counts, net)
            sums = _with_states(sums, nets, counts, net, weight, side, source, targets, bits)
        return sums, owned, volume

    for net in range(nets.owned[v], nets.owned[v + 1]):
        weight = weight_on(side, nets, counts, net)
        volume += weight * times_at_home(nets, int64(counts.summaries[net].present))
        sums = _with_counters(sums, nets, counts, net, weight, side, source, targets)
    owned = sums.mass
    for position in range(start, end):
        prefetch(counts.summaries, clamped(incident, position + AHEAD))
        prefetch(counts.offsets, clamped(incident, position + AHEAD))
        soon, net = int64(clamped(incident, position + AHEAD // 4)), int64(incident[position])
        for block in (source, targets[0], targets[1], targets[2], targets[3]):
            expect(counts, soon, block)
        weight = weight_on(side, nets, counts, net)
        sums = _with_counters(sums, nets, counts, net, weight, side, source, targets)
    return sums, owned, volume


@helper
def _with_masks(
    sums: NetSums, nets: Nets, summary: Any, weight: int, side: Side, source: int, bits: Any
) -> NetSums:
    alone, priced = int64(summary.single) >> source & 1, weight * side.at_home[summary.home]
    present = int64(summary.present)
    if nets.counted_once:
        priced *= count_ones(present) - alone <= 1
    return _with(
        sums, weight, priced, alone, disjoint(lanes(present, present, present, present), bits)
    )


@helper
def _with_edge(
    sums: NetSums, weight: int, price: int, other: int, source: int, blocks: Any
) -> NetSums:
    """`other` is the block of the net's other end."""
    absent = unequal(lanes(other, other, other, other), blocks)
    return _with(sums, weight, weight * price, int64(other != source), absent)


@helper
def _bit(block: int) -> int:
    return 1 << (block & 31)


@helper
def _with_states(
    sums: NetSums,
    nets: Nets,
    counts: PinCounts,
    net: int,
    weight: int,
    side: Side,
    source: int,
    targets: Four,
    bits: Any,
) -> NetSums:
    """The pass over the nets for more than 32 blocks, by the masks in `PinCounts.states`."""
    words = lanes(
        counts.states[state_place(counts, net, targets[0])],
        counts.states[state_place(counts, net, targets[1])],
        counts.states[state_place(counts, net, targets[2])],
        counts.states[state_place(counts, net, targets[3])],
    )
    alone = counts.states[state_place(counts, net, source)] >> (32 + (source & 31)) & 1
    priced = weight * side.at_home[counts.summaries[net].home]
    if nets.counted_once:
        priced *= counts.summaries[net].present - alone <= 1
    return _with(sums, weight, priced, alone, disjoint(words, bits))


@helper
def _with_counters(
    sums: NetSums,
    nets: Nets,
    counts: PinCounts,
    net: int,
    weight: int,
    side: Side,
    source: int,
    targets: Four,
) -> NetSums:
    absent = 0
    for index in range(4):
        if targets[index] != source:
            absent |= has_none(counts, net, targets[index]) << index
    alone, priced = has_one(counts, net, source), weight * side.at_home[counts.summaries[net].home]
    if nets.counted_once:
        priced *= counts.summaries[net].present - alone <= 1
    return _with(
        sums,
        weight,
        priced,
        alone,
        disjoint(lanes(~absent, ~absent, ~absent, ~absent), lanes(1, 2, 4, 8)),
    )


@helper
def _with(sums: NetSums, weight: int, priced: int, alone: int, absent: Any) -> NetSums:
    return NetSums(
        sums.mass + weight,
        sums.left + (weight & -alone),
        sums.left_priced + (priced & -alone),
        add_where(sums.joined, weight, absent),
        add_where(sums.joined_priced, priced, absent),
    )
