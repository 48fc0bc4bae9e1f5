"""The vertices that batches of neighbour sampling meet. cpu_reference/sampling.py has the rule."""

from math import gcd

import numpy as np

from gpucoarsen.arrays import Batches, Bundles, Flags, Hops, Int32s, Int64s, Rows
from gpucoarsen.backends.protocol import FULL_SHARE, HOP_SHIFT
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import clamped, draw, int64, prefetch
from gpucoarsen.jit.rows import offsets_of, row
from gpucoarsen.jit.workers import Workers

_BUFFER = 2**20  # entries that a thread gathers before it copies them
_WORK_PER_SEED = 64  # a guess, which only decides how many threads take part


def sample_batches(
    workers: Workers, bundles: Bundles, batches: Batches, hops: Hops, share: int
) -> Rows:
    """For each batch, a random share of the vertices that it meets."""
    n, lengths = len(bundles.firsts) - 1, np.empty(len(batches.keys), np.int64)

    def sample(span: tuple[int, int]) -> list[Int32s]:
        (first, end), parts = span, []
        is_met, met = np.zeros(n, np.bool_), np.empty(n + _BUFFER, np.int32)
        while first < end:
            first, count = _sample(first, end, bundles, batches, hops, share, is_met, met, lengths)
            parts.append(met[:count].copy())
        return parts

    pieces = workers.map(sample, workers.split(batches.seeds.offsets * _WORK_PER_SEED))
    parts = [np.empty(0, np.int32), *(part for piece in pieces for part in piece)]
    return Rows(offsets_of(lengths), np.concatenate(parts))


@kernel
def _sample(
    first: int,
    end: int,
    bundles: Bundles,
    batches: Batches,
    hops: Hops,
    share: int,
    is_met: Flags,
    met: Int32s,
    lengths: Int64s,
) -> tuple[int, int]:
    """Lists in `met` the vertices that each of these batches meets, and their number in `lengths`.

    It stops where a batch might not fit. Returns that batch, and the entries so far.
    """
    kept = 0
    for batch in range(first, end):
        if kept >= _BUFFER:
            return batch, kept
        key, start, frontier, count = batches.keys[batch], kept, kept, kept
        for seed in row(batches.seeds.offsets, batch):
            count = _meet(batches.seeds.entries[seed], is_met, met, count)
        for hop in range(len(hops.fanouts)):
            pickers, frontier = range(start if hops.resamples else frontier, count), count
            for place in pickers:
                prefetch(bundles.firsts, clamped(met, place + 8))
                prefetch(bundles.tails.offsets, clamped(met, place + 4))  # right for one edge type
                for bundle in row(bundles.firsts, met[place]):
                    fanout = hops.fanouts[hop, bundles.edge_types[bundle]]
                    own_key = draw(key, hop * hops.resamples << HOP_SHIFT | bundle)
                    count = _pick(bundles.tails, bundle, fanout, own_key, is_met, met, count)
        for place in range(start, count):
            v = met[kept] = met[place]
            is_met[v] = False
            kept += share == FULL_SHARE or draw(key, -1 - int64(v)) % FULL_SHARE < share
        lengths[batch] = kept - start
    return end, kept


@helper
def _pick(
    tails: Rows, bundle: int, fanout: int, key: int, is_met: Flags, met: Int32s, count: int
) -> int:
    start, degree = tails.offsets[bundle], len(row(tails.offsets, bundle))
    place, stride = 0, 1
    if degree > fanout:
        place, stride = (key & (2**31 - 1)) * degree >> 31, 1 + ((key >> 32) * (degree - 1) >> 31)
        while gcd(stride, degree) > 1:
            stride += 1
    for _ in range(min(degree, fanout)):
        count = _meet(tails.entries[start + place], is_met, met, count)
        place += stride - degree * (place + stride >= degree)
    return count


@helper
def _meet(v: int, is_met: Flags, met: Int32s, count: int) -> int:
    met[count] = v
    count += not is_met[v]
    is_met[v] = True
    return count
