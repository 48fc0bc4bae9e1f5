"""Merging and sorting within rows. Only the entries of long rows ever go through a sort."""

from typing import NamedTuple

from gpucoarsen.arrays import Int32s, Int64s, Rows
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import offsets_of, row_of, sum_by

_MOST_SLOTS = 2**31 - 1  # of one row, which is more than there are values


class RowSets(NamedTuple):
    """The struct of row_sets.cu."""

    room: Int64s
    slots: Int32s


def merge_rows(
    launch: Launcher, pairs: Int64s, rows: int, numbered: bool = False
) -> tuple[Rows, RowSets]:
    """The different values of each row, in no set order. It synchronises twice.

    A pair is row << 32 | value, or -1. Afterwards it has its slot in place of its value. With
    `numbered`, that slot has the value's place in the row, and otherwise the value.
    """
    xp, count = launch.xp, len(pairs)
    lengths = xp.zeros(rows, "int64")
    launch("count_pairs", count, pairs, count, lengths)
    room = offsets_of(launch, xp.minimum(lengths + (lengths >> 1) + 1, _MOST_SLOTS))
    sets = RowSets(room, xp.full(int(room[-1]), -1, "int32"))
    lengths.fill(0)
    launch("insert_pairs", count, sets, pairs, count, lengths)
    offsets = offsets_of(launch, lengths)
    entries = xp.empty(int(offsets[-1]), "int32")
    launch("collect_values", count, sets, pairs, count, offsets, lengths, numbered, entries)
    return Rows(offsets, entries), sets


def sorted_rows(launch: Launcher, rows: Rows, weights: Int64s) -> tuple[Rows, Int64s]:
    """No row may have an entry twice. `weights` has one for each entry, or is empty."""
    xp, count, lengths = launch.xp, len(rows.entries), rows.offsets[1:] - rows.offsets[:-1]
    long_offsets = offsets_of(launch, lengths * (lengths > launch.grain.counted_row))
    rows_of = row_of(launch, rows.offsets, count)
    pairs = xp.empty(int(long_offsets[-1]), "int64")  # synchronises
    if len(pairs):
        launch("list_long_rows", count, rows, rows_of, count, long_offsets, pairs)
        launch.sort(pairs)
    entries, moved = xp.empty(count, "int32"), xp.empty(len(weights), "int64")
    given = rows, weights, len(weights) > 0, rows_of, count
    launch("sort_within_rows", count, *given, long_offsets, pairs, entries, moved)
    return Rows(rows.offsets, entries), moved


def group_sets(launch: Launcher, keys: Int32s, values: Int32s, count: int) -> Rows:
    """For each key below `count`, its values, ascending. No key may have a value twice."""
    xp = launch.xp
    lengths = sum_by(launch, keys, xp.full(len(keys), 1, "int64"), count)
    rows = Rows(offsets_of(launch, lengths), xp.empty(len(keys), "int32"))
    launch(
        "scatter_values", len(keys), keys, values, len(keys), rows.offsets, lengths, rows.entries
    )
    return sorted_rows(launch, rows, xp.empty(0, "int64"))[0]
