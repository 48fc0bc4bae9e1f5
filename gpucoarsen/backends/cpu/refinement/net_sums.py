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


class NetSums(NamedTuple):
    """Of net weights. A priced sum has each weight times the price of the net's home."""

    mass: int  # all nets
    left: int  # those in which the vertex is its block's only pin
    left_priced: int
    joined: Any  # a lane for each target: those with no pin there
    joined_priced: Any


@helper
def add_up_nets(
    nets: Nets, counts: PinCounts, prices: Array, v: int, source: int, targets: Four
) -> tuple[NetSums, int, int]:
    """Also the weight and the volume of the nets that v owns.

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
            summary = counts.summaries[net]
            volume += summary.weight * (count_ones(summary.present) - 1)
            sums = _with_masks(sums, summary, prices, source, bits)
        owned = sums.mass
        for position in range(start, end):
            prefetch(counts.summaries, clamped(incident, position + AHEAD))
            sums = _with_masks(sums, counts.summaries[incident[position]], prices, source, bits)
        return sums, owned, volume

    for net in range(nets.owned[v], nets.owned[v + 1]):
        volume += counts.summaries[net].weight * (int64(counts.summaries[net].present) - 1)
        sums = _with_counters(sums, counts, net, prices, source, targets)
    owned = sums.mass
    for position in range(start, end):
        prefetch(counts.summaries, clamped(incident, position + AHEAD))
        prefetch(counts.offsets, clamped(incident, position + AHEAD))
        soon = int64(clamped(incident, position + AHEAD // 4))
        for block in (source, targets[0], targets[1], targets[2], targets[3]):
            expect(counts, soon, block)
        sums = _with_counters(sums, counts, int64(incident[position]), prices, source, targets)
    return sums, owned, volume


@helper
def _with_masks(sums: NetSums, summary: Array, prices: Array, source: int, bits: Any) -> NetSums:
    alone = int64(summary.single) >> source & 1
    return _with(sums, summary, prices, alone, int64(summary.present), bits)


@helper
def _with_counters(
    sums: NetSums, counts: PinCounts, net: int, prices: Array, source: int, targets: Four
) -> NetSums:
    absent = 0
    for index in range(4):
        if targets[index] != source:
            absent |= has_none(counts, net, targets[index]) << index
    alone = has_one(counts, net, source)
    return _with(sums, counts.summaries[net], prices, alone, ~absent, lanes(1, 2, 4, 8))


@helper
def _with(
    sums: NetSums, summary: Array, prices: Array, alone: int, present: int, bits: Any
) -> NetSums:
    weight = int64(summary.weight)
    priced = weight * prices[summary.home]
    return NetSums(
        sums.mass + weight,
        sums.left + (weight & -alone),
        sums.left_priced + (priced & -alone),
        add_where_clear(sums.joined, weight, present, bits),
        add_where_clear(sums.joined_priced, priced, present, bits),
    )
