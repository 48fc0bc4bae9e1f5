"""Per vertex, the weight of its nets that a move would stretch or shrink.

Only a few vertices in a hundred propose a move. These sums bound a move's cost from below without a
look at the nets, and so spare most of the others the attempt. They change no result.
"""

import numpy as np

from gpucoarsen.arrays import Array, Nets
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import (
    AHEAD,
    atomic_add,
    clamped,
    count_ones,
    int64,
    prefetch,
    trailing_zeros,
)
from gpucoarsen.jit.rows import row

# With more blocks, or more pins per vertex, keeping the gain cache costs more than it saves.
_MOST_BLOCKS, _MOST_PINS = 8, 64
# A row's columns: all nets (0 until they are tallied), those that lie within the vertex's block,
# those with no other pin there, and for each block those with no pin in it.
MASS, UNCUT, ALONE, ABSENT = range(4)
# Per mask of blocks and per block: all bits if the block is absent, and else none.
_MASKS = np.arange(2**_MOST_BLOCKS, dtype=np.int32)[:, None]
_ABSENCES = (_MASKS >> np.arange(_MOST_BLOCKS, dtype=np.int32) & 1) - 1


def empty_gain_cache(nets: Nets, vertices: int, k: int) -> Array:
    pays = k == 2 or (k <= _MOST_BLOCKS and len(nets.pins.entries) <= _MOST_PINS * vertices)
    kept = pays and nets.weights.sum() < 2**31
    return np.empty((vertices if kept else 0, ABSENT + (2 if k == 2 else _MOST_BLOCKS)), np.int32)


@kernel
def tally_all(
    first: int,
    end: int,
    gain_cache: Array,
    nets: Nets,
    summaries: Array,
    labels: Array,
    wanted: Array,
) -> None:
    """In the order of memory, which is quicker than in the order of a sweep."""
    for v in range(first, end):
        gain_cache[v, MASS] = 0
        if wanted[v]:
            tally(gain_cache, nets, summaries, v, int64(labels[v]))


@helper
def tally(gain_cache: Array, nets: Nets, summaries: Array, v: int, block: int) -> None:
    sums, k = gain_cache[v], gain_cache.shape[1] - ABSENT
    for other in range(k):
        sums[ABSENT + other] = 0
    mass = uncut = alone = 0
    for position in row(nets.incident.offsets, v):
        prefetch(summaries, clamped(nets.incident.entries, position + AHEAD))
        summary = summaries[nets.incident.entries[position]]
        weight, present = summary.weight, summary.present
        mass += weight
        uncut += weight * (present == 1 << block)
        alone += weight * (summary.single >> block & 1)
        if k > 2:
            for other in range(_MOST_BLOCKS):  # a fixed number, which makes one vector operation
                sums[ABSENT + other] += weight & _ABSENCES[present, other]
    sums[MASS], sums[UNCUT], sums[ALONE] = mass, uncut, alone
    if k == 2:
        sums[ABSENT + 1 - block] = uncut


@helper
def post_change(
    gain_cache: Array, nets: Nets, labels: Array, net: int, now: Array, present: int, single: int
) -> None:
    """Tells a net's pins how its masks have changed. One that has moved is tallied anew."""
    flipped, new_single = present ^ int64(now.present), int64(now.single)
    uncut = now.weight * (int64(count_ones(int64(now.present)) == 1) - (count_ones(present) == 1))
    if flipped:
        for pin in row(nets.pins.offsets, net):
            prefetch(gain_cache, int64(nets.pins.entries[pin]) * gain_cache.shape[1])
    for pin in row(nets.pins.offsets, net):
        v = nets.pins.entries[pin]
        alone = (new_single >> labels[v] & 1) - (single >> labels[v] & 1)
        if (flipped or alone) and gain_cache[v, MASS]:
            sums, blocks = gain_cache[v], flipped
            if alone:
                atomic_add(sums, ALONE, now.weight * alone)
            if uncut:
                atomic_add(sums, UNCUT, uncut)
            while blocks:
                block = trailing_zeros(blocks)
                atomic_add(sums, ABSENT + block, now.weight * (2 * (present >> block & 1) - 1))
                blocks &= blocks - 1
