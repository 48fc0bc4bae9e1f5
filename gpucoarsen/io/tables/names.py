"""Numbers the names in two columns of text, in order of first mention.

Arrow's `dictionary_encode` waits for memory at each name. This looks ahead, and takes under half
of the time. It knows a name by 96 bits of two hashes with secret keys. Among a billion names, two
are confused with a chance below 1e-11.
"""

import secrets
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Bytes, Int32s, Int64s
from gpucoarsen.io.tables.body import TextColumn
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import AHEAD, draw, eight_bytes, int64, prefetch

_BATCH_ROWS = 2**14
_NUMBER_MASK = 2**32 - 1


class Names(NamedTuple):
    names: Any  # an Arrow array
    first_rows: Array  # in which each is first mentioned
    sources: Int32s  # each row's numbers
    targets: Int32s


def number_names(sources: TextColumn, targets: TextColumn) -> Names:
    import pyarrow as arrow  # slow to import, and most runs never need it

    keys = secrets.randbits(63), secrets.randbits(63)
    numbers = np.empty((2, len(sources)), np.int32)
    # A slot has one hash, and then the high half of the other beside the name's number plus 1.
    slots, count, done = np.zeros((2**10, 2), np.int64), 0, 0
    names, first_rows = [], []
    for batch in arrow.table([sources, targets], ["source", "target"]).to_batches(_BATCH_ROWS):
        rows = len(batch)
        while len(slots) < 2 * (count + 2 * rows):
            slots, old = np.zeros((4 * len(slots), 2), np.int64), slots
            _move(old, slots)
        hashes, new = np.empty((2 * rows, 2), np.int64), np.empty(2 * rows, np.int64)
        for side, cells in enumerate(batch.columns):
            _, offsets, text = (np.frombuffer(b or b"", np.uint8) for b in cells.buffers())
            bounds = offsets.view(np.int64)[cells.offset : cells.offset + rows + 1]
            _hash(text, bounds, *keys, side, hashes)
        added = _look_up(hashes, slots, count, done, numbers, new)
        row, sides = np.divmod(new[:added], 2)
        names.append(arrow.concat_arrays(batch.columns).take(row + rows * sides))
        first_rows.append(row + done)
        count, done = count + added, done + rows
    return Names(arrow.concat_arrays(names), np.concatenate(first_rows), numbers[0], numbers[1])


@kernel
def _hash(text: Bytes, bounds: Int64s, key: int, other_key: int, side: int, hashes: Int64s) -> None:
    """hashes[2 * row + side] = two independent hashes of that row's cell.

    The cell is text[bounds[row] : bounds[row + 1]].
    """
    for row in range(len(bounds) - 1):
        at, end = bounds[row], bounds[row + 1]
        one, other = draw(key, end - at), draw(other_key, end - at)
        while at < end:
            word = 0
            if at + 8 <= len(text):
                word = eight_bytes(text, at) << 8 * max(at + 8 - end, 0)  # drops the next cell
            else:
                for place in range(at, end):
                    word |= int64(text[place]) << 8 * (place + 8 - end)
            one, other, at = draw(one, word), draw(other, word), at + 8
        hashes[2 * row + side, 0], hashes[2 * row + side, 1] = one, other & ~_NUMBER_MASK


@kernel
def _look_up(
    hashes: Int64s, slots: Int64s, count: int, done: int, numbers: Int32s, new: Int64s
) -> int:
    """Numbers a batch's mentions, and lists those that are the first of their names."""
    mask, added = len(slots) - 1, 0
    for mention in range(len(hashes)):
        prefetch(slots, 2 * (hashes[min(mention + AHEAD, len(hashes) - 1), 0] & mask))
        one, other = hashes[mention, 0], hashes[mention, 1]
        slot = one & mask
        while slots[slot, 1] and (slots[slot, 0] != one or slots[slot, 1] & ~_NUMBER_MASK != other):
            slot = (slot + 1) & mask
        if not slots[slot, 1]:
            new[added] = mention
            added += 1
            slots[slot, 0], slots[slot, 1] = one, other | count + added
        numbers[mention & 1, done + (mention >> 1)] = (slots[slot, 1] & _NUMBER_MASK) - 1
    return added


@kernel
def _move(old: Int64s, slots: Int64s) -> None:
    """Enters the filled slots of the `old` hash table into the larger, empty one."""
    for place in range(len(old)):
        if old[place, 1]:
            slot = old[place, 0] & (len(slots) - 1)
            while slots[slot, 1]:
                slot = (slot + 1) & (len(slots) - 1)
            slots[slot, 0], slots[slot, 1] = old[place, 0], old[place, 1]
