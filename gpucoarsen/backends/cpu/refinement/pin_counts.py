"""How many pins each net has in each block, in memory that grows with the pins and not with k.

A net that is large beside k has a counter per block. Up to 32 blocks, two bit masks per net answer
all that a move's price needs, and a small net has nothing else: it is recounted when a pin moves.
With more blocks, each 32 of them have such masks, as long as those take little memory. A net that
is too large to recount, and too small for a counter per block, has an open-addressed table of
(count, block).
"""

from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Flags, Int32s, Int64s, Nets, Records
from gpucoarsen.backends.cpu.refinement.edge_nets import NO_EDGES, EdgeNets
from gpucoarsen.jit.compiler import helper
from gpucoarsen.jit.intrinsics import (
    AHEAD,
    clamped,
    count_ones,
    floor_log2,
    int64,
    prefetch,
    trailing_zeros,
)
from gpucoarsen.jit.rows import row

MASK_BLOCKS = 32
_DENSE = 40  # pins per vertex above which all vertices count as boundary
# All that the price of a move needs to know about one net. It takes 16 bytes, so pricing reads one
# cache line for each net.
NET_SUMMARY = np.dtype(
    [
        # Up to MASK_BLOCKS blocks, bit b is set if the net has a pin in block b. With more blocks
        # those bits do not fit, and this is the number of blocks that the net touches.
        ("present", np.uint32),
        # Bit b is set if the net has exactly one pin in block b. It is unused with more blocks.
        ("single", np.uint32),
        ("weight", np.int32),
        ("home", np.uint32),  # the owner's block
    ],
    align=True,
)


class PinCounts(NamedTuple):
    """The cells of net i are `cells[offsets[i] : offsets[i + 1]]`. Their number says what they are.

    0      Nothing. The net is small, and is recounted from the labels when a pin moves.
    k      The number of its pins in each block.
    other  A hash table of pairs (count, block), where the count 0 marks a free pair.
    """

    k: int
    summaries: Records  # a NET_SUMMARY per net
    offsets: Int64s  # nets + 1
    cells: Int32s
    cut_pins: Int64s  # one number: the pins of all nets that touch several blocks
    # Past MASK_BLOCKS, each net has `words` entries in `states`, one for each 32 blocks. The low
    # half of an entry is the mask `present`, and the high half `single`. 0 means no masks.
    words: int = 0
    states: Int64s = np.empty(0, np.int64)
    has_edges: bool = False  # then `edges` takes the place of all arrays but `cut_pins`
    edges: EdgeNets = NO_EDGES


def spreads(counts: PinCounts) -> Array:
    present = counts.summaries["present"]
    return np.bitwise_count(present) if counts.k <= MASK_BLOCKS else present


@helper
def cells_for(blocks: int, k: int) -> int:
    """Past MASK_BLOCKS, the cells of a net that touches at most so many blocks."""
    slots = 2 << floor_log2(blocks)
    return k if k <= 4 * slots else 2 * slots


@helper
def shift_weight(sums: Int64s, weight: int, before: int, after: int) -> None:
    """Adds `weight` to each block that the mask gains, and takes it from each that it loses."""
    flipped = before ^ after
    while flipped:
        block = trailing_zeros(flipped)
        sums[block] += weight * (2 * (after >> block & 1) - 1)
        flipped &= flipped - 1


@helper
def recount(counts: PinCounts, nets: Nets, labels: Int32s, net: int) -> None:
    """Sets a small net's masks from the labels of its pins."""
    present, repeated = 1 << int64(counts.summaries[net].home), 0
    for pin in row(nets.pins.offsets, net):
        bit = 1 << labels[nets.pins.entries[pin]]
        repeated |= present & bit
        present |= bit
    counts.summaries[net].present, counts.summaries[net].single = present, present ^ repeated


@helper
def move_pin_quietly(counts: PinCounts, net: int, source: int, target: int) -> bool:
    """Moves the pin only if both blocks keep so many that the net's summary stays as it is."""
    start = counts.offsets[net]
    if counts.offsets[net + 1] - start != counts.k:
        return False
    giver, taker = start + source, start + target
    if (counts.cells[giver] < 3) | (counts.cells[taker] < 2):
        return False
    counts.cells[giver] -= 1
    counts.cells[taker] += 1
    return True


@helper
def move_pin(
    counts: PinCounts, nets: Nets, labels: Int32s, net: int, source: int, target: int
) -> None:
    """Moves one pin. `labels` must show the move already, or the net's home if its owner moves."""
    if counts.offsets[net] == counts.offsets[net + 1] and counts.words:
        home = counts.summaries[net].home
        stay, arrive = int64(home == source), int64(home == target)
        for pin in row(nets.pins.offsets, net):
            block = labels[nets.pins.entries[pin]]
            stay, arrive = stay + (block == source), arrive + (block == target)
        _note(counts, net, source, _rough_count(counts, net, source), min(stay, 2))
        _note(counts, net, target, _rough_count(counts, net, target), min(arrive, 2))
    elif counts.offsets[net] == counts.offsets[net + 1]:
        recount(counts, nets, labels, net)
    else:
        _remove_pin(counts, net, source)
        add_pins(counts, net, target, 1)


@helper
def is_dense(nets: Nets) -> bool:
    return len(nets.pins.entries) > _DENSE * len(nets.owned)


@helper
def mark_boundary(nets: Nets, labels: Int32s, net: int, home: int, boundary: Flags) -> None:
    """Flags the net's pins outside its home. On a dense level, all vertices are flagged anyway."""
    if is_dense(nets):
        return
    for pin in row(nets.pins.offsets, net):
        v = nets.pins.entries[pin]
        prefetch(boundary, clamped(nets.pins.entries, pin + AHEAD))
        if (labels[v] != home) > boundary[v]:  # a write would empty other threads' caches
            boundary[v] = True


@helper
def _counter(counts: PinCounts, net: int, block: int) -> int:
    """The cell that holds this count. If that is 0 in a table, it is the free cell to take."""
    start = counts.offsets[net]
    width = counts.offsets[net + 1] - start
    if width == counts.k:
        return start + block
    cell = 2 * block & (width - 1)
    while counts.cells[start + cell] and counts.cells[start + cell + 1] != block:
        cell = (cell + 2) & (width - 1)
    return start + cell


@helper
def expect(counts: PinCounts, net: int, block: int) -> None:
    """Start loading the cell at which `_counter` will begin."""
    start = counts.offsets[net]
    width = counts.offsets[net + 1] - start
    prefetch(counts.cells, start + (block if width == counts.k else 2 * block & (width - 1)))


@helper
def spread(counts: PinCounts, net: int) -> int:
    """The number of blocks that the net touches."""
    present = int64(counts.summaries[net].present)
    return count_ones(present) if counts.k <= MASK_BLOCKS else present


@helper
def state_place(counts: PinCounts, net: int, block: int) -> int:
    return net * counts.words + (block >> 5)


@helper
def _rough_count(counts: PinCounts, net: int, block: int) -> int:
    """From the masks past MASK_BLOCKS: 0, 1, or 2 for any more."""
    word = counts.states[state_place(counts, net, block)] >> (block & 31)
    return 2 * (word & 1) - (word >> 32 & 1)


@helper
def has_none(counts: PinCounts, net: int, block: int) -> int:
    """1 if the net has no pin in the block, and otherwise 0."""
    if counts.k <= MASK_BLOCKS:
        return ~int64(counts.summaries[net].present) >> block & 1
    if counts.words:
        return ~counts.states[state_place(counts, net, block)] >> (block & 31) & 1
    return int64(counts.cells[_counter(counts, net, block)] == 0)


@helper
def has_one(counts: PinCounts, net: int, block: int) -> int:
    """1 if the net has exactly one pin in the block, and otherwise 0."""
    if counts.k <= MASK_BLOCKS:
        return int64(counts.summaries[net].single) >> block & 1
    if counts.words:
        return counts.states[state_place(counts, net, block)] >> (32 + (block & 31)) & 1
    return int64(counts.cells[_counter(counts, net, block)] == 1)


@helper
def next_block(counts: PinCounts, net: int, block: int) -> int:
    """The first block after this one that the net touches. Block 0 follows the last."""
    if counts.k <= MASK_BLOCKS:
        present = int64(counts.summaries[net].present)
        later = present & -2 << block
        return trailing_zeros(later if later else present)
    if counts.words:
        word, wanted = block >> 5, -2 << (block & 31) & 0xFFFFFFFF
        while not counts.states[net * counts.words + word] & wanted:
            word, wanted = 0 if word + 1 == counts.words else word + 1, 0xFFFFFFFF
        return 32 * word + trailing_zeros(counts.states[net * counts.words + word] & wanted)
    start, end = counts.offsets[net], counts.offsets[net + 1]
    if end - start == counts.k:
        while True:
            block = 0 if block + 1 == counts.k else block + 1
            if counts.cells[start + block]:
                return block
    steps = counts.k
    for cell in range(start, end, 2):
        if counts.cells[cell]:
            ahead = counts.cells[cell + 1] - block
            steps = min(steps, ahead + counts.k * (ahead <= 0))
    return block + steps - counts.k * (block + steps >= counts.k)


@helper
def _note(counts: PinCounts, net: int, block: int, before: int, after: int) -> None:
    """Updates the net's masks for a count that goes from `before` to `after`."""
    summary = counts.summaries[net]
    if counts.k <= MASK_BLOCKS:
        summary.present ^= int64(before + after == 1) << block
        summary.single ^= int64((before == 1) | (after == 1)) << block
    else:
        summary.present += int64(before == 0) - int64(after == 0)
        if counts.words:
            flips = (
                int64((before == 0) != (after == 0)) | int64((before == 1) != (after == 1)) << 32
            )
            counts.states[state_place(counts, net, block)] ^= flips << (block & 31)


@helper
def add_pins(counts: PinCounts, net: int, block: int, pins: int) -> None:
    """Adds pins in one block. Up to MASK_BLOCKS blocks, `pins` must be 1."""
    if counts.offsets[net] == counts.offsets[net + 1]:
        rough = _rough_count(counts, net, block)
        _note(counts, net, block, rough, rough + pins)
        return
    cell = _counter(counts, net, block)
    before = counts.cells[cell]
    counts.cells[cell] = before + pins
    if counts.offsets[net + 1] - counts.offsets[net] != counts.k:
        counts.cells[cell + 1] = block
    _note(counts, net, block, before, before + pins)


@helper
def _remove_pin(counts: PinCounts, net: int, block: int) -> None:
    cell = _counter(counts, net, block)
    after = counts.cells[cell] - 1
    counts.cells[cell] = after
    _note(counts, net, block, after + 1, after)
    start = counts.offsets[net]
    width = counts.offsets[net + 1] - start
    while after == 0 and width != counts.k:
        # A freed cell may have cut later entries off from their place: put them in again.
        cell = start + ((cell - start + 2) & (width - 1))
        count, other = counts.cells[cell], int64(counts.cells[cell + 1])
        if count == 0:
            break
        counts.cells[cell] = 0
        place = _counter(counts, net, other)
        counts.cells[place], counts.cells[place + 1] = count, other
