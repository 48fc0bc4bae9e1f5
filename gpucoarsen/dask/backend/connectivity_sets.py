"""Each net's connectivity set: the blocks that it touches. With those, any shard can price a move.

Up to 32 blocks, that takes 10 bytes for a net. With more it takes 6, and 2 for each block touched.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Bytes, Int32s, Int64s, UInt16s, UInt32s
from gpucoarsen.backends.cpu.refinement.pin_counts import MASK_BLOCKS, shift_weight
from gpucoarsen.dask.backend.cluster import Cluster, Remote, share
from gpucoarsen.dask.backend.shards import RowShard
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, count_ones, int64, prefetch
from gpucoarsen.jit.rows import row

MAX_BLOCKS = 2**15


class Figures(NamedTuple):
    volumes: Int64s
    halos: Int64s
    cut_pins: Int64s  # one number: the pins of all nets that touch several blocks


class BlockLists(NamedTuple):
    """As `Rows`, with a block in 16 bits."""

    offsets: Array
    entries: UInt16s


class ConnectivitySets(NamedTuple):
    """Of one shard's nets. It has either masks or lists."""

    first: int
    homes: UInt16s
    figures: Figures
    masks: (
        UInt32s | None
    )  # a row per net: the blocks with a pin, and those with just one, as uint32
    lists: BlockLists | None  # twice the block, plus 1 if just one pin is there; home first


def share_labels(cluster: Cluster, labels: Array, k: int) -> Remote:
    """The labels as a row for each of their bytes. Looking them up dominates, so small is fast."""
    shifts = (8, 0) if k > 2**8 else (0,)
    return share(cluster, np.stack([(labels >> shift).astype(np.uint8) for shift in shifts]))


def blocks_of(labels: Bytes, vertices: Int32s) -> UInt16s:
    """As uint16. A pass of its own keeps many of these loads in flight."""
    blocks = np.zeros(len(vertices), np.uint16)
    for plane in labels:
        _append_byte(plane, vertices, blocks)
    return blocks


def find_connectivity(
    k: int, pins: RowShard, labels: Bytes, owners: Int32s | None = None, listed: bool = False
) -> ConnectivitySets:
    """`labels` are from `share_labels`. `owners` are those of all nets."""
    own = np.arange(pins.first, pins.end, dtype=np.int32)
    homes = blocks_of(labels, own if owners is None else owners[own])
    blocks = BlockLists(pins.offsets, blocks_of(labels, pins.entries))
    figures = Figures(*(np.zeros(length, np.int64) for length in (k, k, 1)))
    if k <= MASK_BLOCKS and not listed:
        masks = np.empty((len(homes), 2), np.uint32)
        _mask_blocks(blocks, homes, masks, figures)
        return ConnectivitySets(pins.first, homes, figures, masks, None)
    offsets = np.zeros(len(homes) + 1, np.uint32)
    marks = np.empty(len(homes) + len(pins.entries) + 1, np.uint16)
    _list_blocks(blocks, homes, np.zeros(k, np.int64), BlockLists(offsets, marks), figures)
    return ConnectivitySets(
        pins.first, homes, figures, None, BlockLists(offsets, marks[: offsets[-1]].copy())
    )


def figures_of(connectivity: Sequence[ConnectivitySets]) -> Figures:
    return Figures(*(reduce(np.add, own) for own in zip(*(part.figures for part in connectivity))))


@kernel
def _append_byte(plane: Bytes, vertices: Int32s, blocks: UInt16s) -> None:
    """blocks[i] = 256 * blocks[i] + plane[vertices[i]]. `plane` has one byte of each label."""
    for i in range(len(vertices)):
        prefetch(plane, clamped(vertices, i + 3 * AHEAD))
        blocks[i] = blocks[i] << 8 | plane[vertices[i]]


@kernel
def _mask_blocks(blocks: BlockLists, homes: UInt16s, masks: UInt32s, figures: Figures) -> None:
    """Sets each net's two masks from the blocks of its pins, and adds the net to the figures."""
    for net in range(len(homes)):
        present = home = 1 << int64(homes[net])
        repeated = 0
        for pin in row(blocks.offsets, net):
            bit = 1 << int64(blocks.entries[pin])
            repeated |= present & bit
            present |= bit
        masks[net, 0], masks[net, 1] = present, present ^ repeated
        figures.volumes[homes[net]] += count_ones(present) - 1
        shift_weight(figures.halos, 1, home, present)
        figures.cut_pins[0] += (blocks.offsets[net + 1] - blocks.offsets[net]) * (present != home)


@kernel
def _list_blocks(
    blocks: BlockLists, homes: UInt16s, counts: Int64s, lists: BlockLists, figures: Figures
) -> None:
    """Lists the blocks that each net touches, its home first, and adds the net to the figures.

    `blocks` has the block of each pin. An entry of `lists` is 2 * block, plus 1 if the block has
    just one pin of the net. `counts` is scratch for each block, and is all 0 before and after.
    """
    start = 0
    for net in range(len(homes)):
        home = lists.entries[start] = homes[net]
        at_home, stop = 1, start + 1
        # Most pins are at home. Counting those in memory would make each wait for the last.
        for pin in row(blocks.offsets, net):
            block = lists.entries[stop] = blocks.entries[pin]
            at_home += block == home
            stop += block != home
        strangers, stop = stop, start + 1
        for position in range(start + 1, strangers):
            block = lists.entries[stop] = lists.entries[position]
            stop += counts[block] == 0
            counts[block] += 1
        counts[home] = at_home
        for position in range(start, stop):
            block = lists.entries[position]
            lists.entries[position] = 2 * block + (counts[block] == 1)
            figures.halos[block] += position > start
            counts[block] = 0
        figures.volumes[home] += stop - start - 1
        figures.cut_pins[0] += (blocks.offsets[net + 1] - blocks.offsets[net]) * (stop > start + 1)
        lists.offsets[net + 1] = start = stop
