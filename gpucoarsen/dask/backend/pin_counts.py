"""The CPU's pin counts for just the nets that a shard needs, from all shards' connectivity sets."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from gpucoarsen.arrays import Array, Int32s, Int64s, Records, UInt16s, UInt32s
from gpucoarsen.backends.cpu.refinement.pin_counts import (
    MASK_BLOCKS,
    NET_SUMMARY,
    PinCounts,
    add_pins,
    cells_for,
)
from gpucoarsen.dask.backend.connectivity_sets import BlockLists, ConnectivitySets
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import count_ones, int64, trailing_zeros
from gpucoarsen.jit.rows import offsets_of


def local_counts(
    connectivity: Sequence[ConnectivitySets], k: int, owned: Int32s, incident: Int32s
) -> PinCounts:
    """The `owned` nets come first, in that order. `incident` is renumbered in place."""
    others = _renumber(incident, connectivity[-1].first + len(connectivity[-1].homes), len(owned))
    count, order = len(owned) + len(others), np.argsort(owned, kind="stable").astype(np.int32)
    firsts = [part.first for part in connectivity[1:]]
    pieces = list[tuple[ConnectivitySets, Array, Array]]()
    for nets, places in (
        (owned[order], order),
        (others, np.arange(len(owned), count, dtype=np.int32)),
    ):
        cuts = np.searchsorted(nets, np.array(firsts, np.int32))
        pieces += zip(connectivity, np.split(nets, cuts), np.split(places, cuts))
    summaries, offsets = np.empty(count, NET_SUMMARY), np.zeros(count + 1, np.int64)
    if k > MASK_BLOCKS:
        for part, nets, places in pieces:
            _count_cells(part.first, cast(BlockLists, part.lists), nets, places, k, offsets)
        np.cumsum(offsets, out=offsets)
    counts = PinCounts(
        k, summaries, offsets, np.zeros(offsets[-1], np.int32), np.zeros(1, np.int64)
    )
    for part, nets, places in pieces:
        if part.lists:
            _fill_cells(part.first, part.lists, nets, places, counts)
        elif part.masks is not None:
            _copy_masks(part.first, part.homes, part.masks, nets, places, summaries)
    return counts


def _renumber(nets: Int32s, count: int, start: int) -> Int32s:
    """Numbers the different nets from `start` on, in place, and returns them in that order."""
    bits = np.zeros(count // 64 + 1, np.int64)
    _mark(nets, bits)
    ranks = offsets_of(np.bitwise_count(bits.view(np.uint64)))
    different = np.empty(ranks[-1], np.int32)
    _rank(bits, ranks, start, nets, different)
    return different


@kernel
def _mark(nets: Int32s, bits: Int64s) -> None:
    """Sets the bit of each of these nets."""
    for net in nets:
        bits[net >> 6] |= 1 << (net & 63)


@kernel
def _rank(bits: Int64s, ranks: Int64s, start: int, nets: Int32s, different: Int32s) -> None:
    """Replaces each net by `start` plus its rank among the marked ones, and lists those.

    ranks[w] is the number of bits that are set before word w of `bits`.
    """
    for i in range(len(nets)):
        word, bit = nets[i] >> 6, nets[i] & 63
        nets[i] = start + ranks[word] + count_ones(bits[word] & (1 << bit) - 1)
    for word in range(len(bits)):
        left = bits[word]
        for place in range(ranks[word], ranks[word + 1]):
            different[place] = 64 * word + trailing_zeros(left)
            left &= left - 1


@kernel
def _copy_masks(
    first: int, homes: UInt16s, masks: UInt32s, nets: Int32s, places: Int32s, summaries: Records
) -> None:
    """summaries[places[i]] gets the masks and the home of nets[i]. The shard begins at `first`."""
    for i in range(len(nets)):
        net, summary = nets[i] - first, summaries[places[i]]
        summary.present, summary.single = masks[net, 0], masks[net, 1]
        summary.weight, summary.home = 1, homes[net]


@kernel
def _count_cells(
    first: int, lists: BlockLists, nets: Int32s, places: Int32s, k: int, cells: Int64s
) -> None:
    """cells[places[i] + 1] = the cells that the pin counts of nets[i] need."""
    for i in range(len(nets)):
        net = nets[i] - first
        cells[places[i] + 1] = cells_for(int64(lists.offsets[net + 1] - lists.offsets[net]), k)


@kernel
def _fill_cells(
    first: int, lists: BlockLists, nets: Int32s, places: Int32s, counts: PinCounts
) -> None:
    """A count of 2 stands for any above 1, since no price tells those apart."""
    for i in range(len(nets)):
        net, place = nets[i] - first, int64(places[i])
        start, summary = int64(lists.offsets[net]), counts.summaries[place]
        summary.present, summary.weight, summary.home = 0, 1, lists.entries[start] >> 1
        for position in range(start, int64(lists.offsets[net + 1])):
            mark = int64(lists.entries[position])
            add_pins(counts, place, mark >> 1, 2 - (mark & 1))
