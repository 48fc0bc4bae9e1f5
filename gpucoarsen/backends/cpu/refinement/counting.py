"""Lays out the pin counts of a level, and fills them and the blocks' totals from the labels."""

import numpy as np

from gpucoarsen.arrays import Constraints, Flags, Int32s, Int64s, Nets, Totals
from gpucoarsen.backends.cpu.metrics import empty_totals, summed
from gpucoarsen.backends.cpu.nets import inward_of, times_at_home
from gpucoarsen.backends.cpu.refinement.edge_nets import add_up_edges, edge_nets
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    MASK_BLOCKS,
    NET_SUMMARY,
    PinCounts,
    add_pins,
    cells_for,
    is_dense,
    mark_boundary,
    recount,
    shift_weight,
    spread,
)
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, atomic_add, clamped, int64, prefetch
from gpucoarsen.jit.rows import add_loads, row
from gpucoarsen.jit.workers import Workers

# Nets up to these sizes have no counters. Past MASK_BLOCKS, theirs would take most of the memory.
_RECOUNTED_PINS, _RECOUNTED_PINS_OF_MANY_BLOCKS = 8, 32
_SPARE_STATES = 2**22  # words that the masks may take beyond one for each pin


def count_pins(
    workers: Workers, nets: Nets, constraints: Constraints, labels: Int32s, as_edges: bool = False
) -> tuple[PinCounts, Totals, Flags]:
    """The counts, the blocks' sums, and a flag for each vertex that has a neighbouring block.

    With `as_edges`, nothing is counted: the result refers to `labels`, which must stay up to date.
    """
    k = len(constraints.limits)
    if as_edges:
        none = np.empty(0, NET_SUMMARY), np.empty(0, np.int64), np.empty(0, np.int32)
        counts = PinCounts(k, *none, np.zeros(1, np.int64))
        counts = counts._replace(has_edges=True, edges=edge_nets(workers, nets, labels))
    else:
        counts = _empty_counts(nets, k)
    boundary = np.zeros(len(labels) + 8, np.bool_)  # they are also read eight at a time

    def fill(first: int, end: int) -> Totals:
        totals = empty_totals(k, constraints.loads.shape[1])
        if counts.has_edges:
            add_up_edges(
                first, end, nets, constraints.loads, counts.edges, totals, boundary, counts.cut_pins
            )
        else:
            _fill(first, end, nets, constraints.loads, labels, counts, totals, boundary)
        return totals

    return counts, summed(workers.over_rows(fill, nets.incident.offsets)), boundary


def _empty_counts(nets: Nets, k: int) -> PinCounts:
    count, words = len(nets.weights), -(-k // MASK_BLOCKS)
    if words == 1 or count * (words - 4) > len(nets.pins.entries) + _SPARE_STATES:
        words = 0
    offsets = np.empty(count + 1, np.int64)
    _lay_out(nets.pins.offsets, k, words, offsets)
    summaries, cells = np.empty(count, NET_SUMMARY), np.zeros(offsets[-1], np.int32)
    states = np.zeros(count * words, np.int64)
    return PinCounts(k, summaries, offsets, cells, np.zeros(1, np.int64), words, states)


@kernel
def _lay_out(pin_offsets: Int64s, k: int, words: int, offsets: Int64s) -> None:
    """Sets the `offsets` of `PinCounts`, by choosing the kind of cells for each net."""
    offsets[0] = 0
    for net in range(len(offsets) - 1):
        pins = pin_offsets[net + 1] - pin_offsets[net] + 1
        if k <= MASK_BLOCKS:
            offsets[net + 1] = offsets[net] + k * (pins > max(min(k, _RECOUNTED_PINS), k // 2))
        else:
            is_counted = pins > _RECOUNTED_PINS_OF_MANY_BLOCKS or not words
            offsets[net + 1] = offsets[net] + cells_for(pins, k) * is_counted


@kernel
def _fill(
    first: int,
    end: int,
    nets: Nets,
    loads: Int64s,
    labels: Int32s,
    counts: PinCounts,
    totals: Totals,
    boundary: Flags,
) -> None:
    """Counts the nets that these vertices own, and adds them and the vertices to `totals`."""
    cut_pins = 0
    for owner in range(first, end):
        add_loads(totals.loads, labels[owner], loads, owner, 1)
        totals.sizes[labels[owner]] += 1
        if is_dense(nets) or nets.incident.offsets[owner + 1] == nets.incident.offsets[owner]:
            boundary[owner] = True  # without a neighbour, any overload evicts it
        for net in range(nets.owned[owner], nets.owned[owner + 1]):
            summary, start = counts.summaries[net], counts.offsets[net]
            summary.weight, summary.home = nets.weights[net], labels[owner]
            inward = inward_of(nets, net)
            if counts.k > MASK_BLOCKS:
                summary.present = 0
                add_pins(counts, net, int64(summary.home), 1)
                for pin in row(nets.pins.offsets, net):
                    block, before = int64(labels[nets.pins.entries[pin]]), summary.present
                    add_pins(counts, net, block, 1)
                    totals.halos[block] += summary.weight * (summary.present > before)
                    if inward:
                        totals.volumes[block] += inward * (summary.present > before)
            elif start == counts.offsets[net + 1]:
                recount(counts, nets, labels, net)
            else:
                _count_per_block(counts, nets, labels, net)
            if spread(counts, net) > 1:
                times = times_at_home(nets, spread(counts, net))
                totals.volumes[summary.home] += summary.weight * times
                totals.halos[summary.home] += inward * times
                if counts.k <= MASK_BLOCKS:
                    home = 1 << summary.home
                    shift_weight(totals.halos, summary.weight, home, int64(summary.present))
                    if inward:
                        shift_weight(totals.volumes, inward, home, int64(summary.present))
                boundary[owner] |= not nets.mutual
                mark_boundary(nets, labels, net, int64(summary.home), boundary)
                cut_pins += nets.pins.offsets[net + 1] - nets.pins.offsets[net]
    atomic_add(counts.cut_pins, 0, cut_pins)


@helper
def _count_per_block(counts: PinCounts, nets: Nets, labels: Int32s, net: int) -> None:
    """Sets a large net's counters, and its masks from those."""
    start, present, single = counts.offsets[net], 0, 0
    counts.cells[start + counts.summaries[net].home] = 1
    for pin in row(nets.pins.offsets, net):
        prefetch(labels, clamped(nets.pins.entries, pin + AHEAD))
        counts.cells[start + labels[nets.pins.entries[pin]]] += 1
    for block in range(counts.k):
        present |= (counts.cells[start + block] > 0) << block
        single |= (counts.cells[start + block] == 1) << block
    counts.summaries[net].present, counts.summaries[net].single = present, single
