"""Rows in shards: each shard has the rows of a range of consecutive vertices."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from gpucoarsen.arrays import Array, Csr, Flags, Int32s, Int64s, Rows
from gpucoarsen.dask.backend.cluster import Cluster, Remote, each, narrowed, widened
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.rows import NO_VALUES, offsets_of

ROW_COST = 4  # in entries
_GUESS_BITS = 12  # the leading bits of a row, by which a table guesses its shard


class RowShard(NamedTuple):
    first: int  # the vertex of its first row
    offsets: Int64s  # from 0
    entries: Int32s
    weights: Array = NO_VALUES  # narrowed; empty if all are 1

    @property
    def end(self) -> int:
        return self.first + len(self.offsets) - 1

    @property
    def rows(self) -> Rows:
        return Rows(self.offsets, self.entries)

    def as_graph(self, vertex_weights: Int64s) -> Csr:
        """For the CPU's kernels, which take a range of rows and read no others."""
        offsets = padded(self.offsets, self.first, len(vertex_weights) + 1)
        return Csr(offsets, self.entries, widened(self.weights), vertex_weights)

    def keeping(self, kept: Flags) -> "RowShard":
        """With only the entries that the mask has."""
        weights = self.weights[kept] if len(self.weights) else self.weights
        return RowShard(self.first, offsets_of(kept)[self.offsets], self.entries[kept], weights)


@dataclass(frozen=True, eq=False)
class Sharded:
    """Takes the place of the entries in `Rows`, or of the neighbours and weights in a `Csr`."""

    length: int
    parts: Sequence[Remote] = ()  # a RowShard each
    bounds: Sequence[int] = ()  # each shard's first row, and then the number of rows

    def __len__(self) -> int:
        return self.length


def as_entries(shards: Sharded) -> Int32s:
    """For a field of `Rows` or `Csr`. The shared code asks such a field only for its length."""
    return cast(Int32s, shards)


def shards_of(entries: Int32s) -> Sharded:
    """The reverse of `as_entries`."""
    return cast(Sharded, entries)


def sharded_rows(cluster: Cluster, parts: Sequence[Remote]) -> Rows:
    """Waits for the shards, since the client keeps the offsets of all rows."""
    lengths = cluster.gather(each(cluster, _row_lengths, parts))
    offsets = offsets_of(np.concatenate(lengths, dtype=np.int64))
    bounds = offsets_of(np.array([len(part) for part in lengths])).tolist()
    return Rows(offsets, as_entries(Sharded(int(offsets[-1]), parts, bounds)))


def _row_lengths(shard: RowShard) -> Array:
    return narrowed(np.diff(shard.offsets))


def joined(shards: Sequence[RowShard]) -> RowShard:
    """The rows of all, one shard after the other."""
    lengths = np.concatenate([np.diff(shard.offsets) for shard in shards])
    entries = np.concatenate([shard.entries for shard in shards])
    weights = np.concatenate([shard.weights for shard in shards], dtype=np.int64, casting="unsafe")
    return RowShard(shards[0].first, offsets_of(lengths), entries, weights)


def even_bounds(lengths: Int64s, count: int) -> list[int]:
    """Bounds for at most so many shards with about equal work, from the rows' lengths."""
    work = np.cumsum(lengths + ROW_COST)
    cuts = np.searchsorted(work, work[-1] * np.arange(1, count) // count, side="right")
    return sorted({0, *cuts.tolist(), len(lengths)})


def dealt(keys: Int64s, values: Int64s, bounds: Sequence[int]) -> list[tuple[Int64s, Int64s]]:
    """Each shard's keys, which have a row in their upper 32 bits; and their values, if any."""
    shift = max(bounds[-1].bit_length() - _GUESS_BITS, 0)
    guesses = np.searchsorted(bounds, np.arange(2**_GUESS_BITS) << shift, side="right") - 1
    cursors, into = np.zeros(len(bounds), np.int64), (np.empty_like(keys), np.empty_like(values))
    _deal(keys, values, np.array(bounds), guesses, shift, cursors, *into)
    spans = pairwise([0, *cursors[:-1].tolist()])
    return [(into[0][start:stop], into[1][start:stop]) for start, stop in spans]


@kernel
def _deal(
    keys: Int64s,
    values: Int64s,
    bounds: Int64s,
    guesses: Int64s,
    shift: int,
    cursors: Int64s,
    dealt_keys: Int64s,
    dealt_values: Int64s,
) -> None:
    """A counting sort of the keys and their values by shard. cursors[s] ends as shard s's end.

    guesses[row >> shift] is a shard at or before the row's own.
    """
    for key in keys:
        cursors[_shard_of(key >> 32, bounds, guesses, shift) + 1] += 1
    for shard in range(1, len(cursors)):
        cursors[shard] += cursors[shard - 1]
    for i in range(len(keys)):
        shard = _shard_of(keys[i] >> 32, bounds, guesses, shift)
        dealt_keys[cursors[shard]] = keys[i]
        if len(values):
            dealt_values[cursors[shard]] = values[i]
        cursors[shard] += 1


@helper
def _shard_of(v: int, bounds: Int64s, guesses: Int64s, shift: int) -> int:
    shard = guesses[v >> shift]
    while bounds[shard + 1] <= v:
        shard += 1
    return shard


def padded(values: Int64s, first: int, length: int) -> Int64s:
    """The values from position `first` on, among zeros that take no memory until written."""
    array = np.zeros(length, values.dtype)
    array[first : first + len(values)] = values
    return array
