"""One pass over a vertex's nets, which prices its moves to four blocks at once."""

from typing import Any, NamedTuple

from gpucoarsen.arrays import Array, Nets
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    MASK_BLOCKS,
    PinCounts,
    expect,
    has_none,
    has_one,
)
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import AHEAD, clamped, count_ones, int64, prefetch
from gpucoarsen.jit.lanes import add_where_clear, lanes

Four = tuple[int, int, int, int]


class Side(NamedTuple):
    """The nets' weights, or their inward weights. They follow one rule, with the prices swapped."""

    is_inward: bool
    at_home: Array  # per block: the price of a unit for a net's home
    abroad: Array  # and for another block that the net touches


class NetSums(NamedTuple):
    """Of one side's weights. A priced sum has each weight times the price at the net's home."""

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

    The two kinds of counts have loops of their own, so that the usual one fits the registers.
    """
    sums, volume = NetSums(int64(0), int64(0), int64(0), lanes(0, 0, 0, 0), lanes(0, 0, 0, 0)), 0
    incident, start, end = (
        nets.incident.entries,
        nets.incident.offsets[v],
        nets.incident.offsets[v + 1],
    )
    if counts.k <= MASK_BLOCKS:
        bits = lanes(1 << targets[0], 1 << targets[1], 1 << targets[2], 1 << targets[3])
        for net in range(nets.owned[v], nets.owned[v + 1]):
            summary, weight = counts.summaries[net], weight_on(side, nets, counts, net)
            volume += weight * (count_ones(summary.present) - 1)
            sums = _with_masks(sums, summary, weight, side, source, bits)
        owned = sums.mass
        for position in range(start, end):
            later, net = clamped(incident, position + AHEAD), int64(incident[position])
            prefetch(nets.inward, later) if side.is_inward else prefetch(counts.summaries, later)
            weight = weight_on(side, nets, counts, net)
            sums = _with_masks(sums, counts.summaries[net], weight, side, source, bits)
        return sums, owned, volume

    for net in range(nets.owned[v], nets.owned[v + 1]):
        weight = weight_on(side, nets, counts, net)
        volume += weight * (int64(counts.summaries[net].present) - 1)
        sums = _with_counters(sums, counts, net, weight, side, source, targets)
    owned = sums.mass
    for position in range(start, end):
        prefetch(counts.summaries, clamped(incident, position + AHEAD))
        prefetch(counts.offsets, clamped(incident, position + AHEAD))
        soon, net = int64(clamped(incident, position + AHEAD // 4)), int64(incident[position])
        for block in (source, targets[0], targets[1], targets[2], targets[3]):
            expect(counts, soon, block)
        weight = weight_on(side, nets, counts, net)
        sums = _with_counters(sums, counts, net, weight, side, source, targets)
    return sums, owned, volume


@helper
def _with_masks(
    sums: NetSums, summary: Array, weight: int, side: Side, source: int, bits: Any
) -> NetSums:
    alone, priced = int64(summary.single) >> source & 1, weight * side.at_home[summary.home]
    return _with(sums, weight, priced, alone, int64(summary.present), bits)


@helper
def _with_counters(
    sums: NetSums, counts: PinCounts, net: int, weight: int, side: Side, source: int, targets: Four
) -> NetSums:
    absent = 0
    for index in range(4):
        if targets[index] != source:
            absent |= has_none(counts, net, targets[index]) << index
    alone, priced = has_one(counts, net, source), weight * side.at_home[counts.summaries[net].home]
    return _with(sums, weight, priced, alone, ~absent, lanes(1, 2, 4, 8))


@helper
def _with(sums: NetSums, weight: int, priced: int, alone: int, present: int, bits: Any) -> NetSums:
    return NetSums(
        sums.mass + weight,
        sums.left + (weight & -alone),
        sums.left_priced + (priced & -alone),
        add_where_clear(sums.joined, weight, present, bits),
        add_where_clear(sums.joined_priced, priced, present, bits),
    )
