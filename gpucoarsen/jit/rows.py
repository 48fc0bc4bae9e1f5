"""Building blocks on lists of lists, shared by the stages."""

from itertools import accumulate, pairwise

import numpy as np

from gpucoarsen.arrays import Array, Csr, Int32s, Int64s, Rows
from gpucoarsen.jit.compiler import helper, kernel
from gpucoarsen.jit.intrinsics import AHEAD, clamped, draw, int64, prefetch
from gpucoarsen.jit.workers import Workers

NO_VALUES = np.empty(0, np.int64)
_MOST_SCANS = 8  # threads that each read all keys, and place those of their own range
_TIE_MASK = 2**10 - 1


@helper
def row(offsets: Int64s, index: int) -> range:
    """A row's positions."""
    return range(offsets[index], offsets[index + 1])


@helper
def weight_of(graph: Csr, arc: int) -> int:
    return graph.edge_weights[arc] if len(graph.edge_weights) else 1


@helper
def edge_tie(key: int, u: int, v: int) -> int:
    """Ten random bits that both arcs of an edge share."""
    return draw(key, (int64(min(u, v)) << 32) | max(u, v)) & _TIE_MASK


@helper
def find(leaders: Int32s, v: int) -> int:
    """The representative of v in a union-find forest, with path halving."""
    while leaders[v] != v:
        leaders[v] = leaders[leaders[v]]
        v = leaders[v]
    return v


def hashes(key: int, items: Array) -> Int64s:
    values = items.astype(np.int64)
    _hash_in_place(key, values)
    return values


@kernel
def _hash_in_place(key: int, values: Int64s) -> None:
    """values[i] = draw(key, values[i])."""
    for index in range(len(values)):
        values[index] = draw(key, values[index])


def offsets_of(lengths: Array) -> Int64s:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def take_rows(rows: Rows, chosen: Array) -> Rows:
    """The chosen rows, in that order. Their entries may be int64 too."""
    offsets = offsets_of(rows.offsets[1:][chosen] - rows.offsets[chosen])
    entries, words = np.empty(offsets[-1], rows.entries.dtype), rows.entries.itemsize // 4
    starts = rows.offsets[chosen] * words
    _copy_rows(rows.entries.view(np.int32), starts, Rows(offsets * words, entries.view(np.int32)))
    return Rows(offsets, entries)


@kernel
def _copy_rows(entries: Int32s, starts: Int64s, taken: Rows) -> None:
    """Row i of `taken` gets the entries from starts[i] on. Its offsets are already set."""
    for i in range(len(starts)):
        prefetch(entries, clamped(starts, i + 8))
        shift = starts[i] - taken.offsets[i]
        for position in row(taken.offsets, i):
            taken.entries[position] = entries[position + shift]


def sum_by(keys: Int32s, values: Int64s, count: int) -> Int64s:
    sums = np.zeros(count, np.int64)
    np.add.at(sums, keys, values)
    return sums


def sum_loads(loads: Int64s, cluster_of: Int32s, count: int) -> Int64s:
    """`sum_by` for a row of loads per vertex."""
    sums = np.zeros((count, loads.shape[1]), np.int64)
    _sum_loads(loads, cluster_of, sums)
    return sums


@helper
def add_loads(sums: Int64s, block: int, loads: Int64s, v: int, sign: int) -> None:
    for constraint in range(loads.shape[1]):
        sums[block, constraint] += sign * loads[v, constraint]


@kernel
def _sum_loads(loads: Int64s, cluster_of: Int32s, sums: Int64s) -> None:
    """sums[cluster_of[v]] += loads[v] for each vertex."""
    for v in range(len(cluster_of)):
        add_loads(sums, cluster_of[v], loads, v, 1)


def group_by(workers: Workers, keys: Int32s, count: int) -> Rows:
    """For each key below `count`, the ascending positions at which it occurs."""
    groups = Rows(np.zeros(count + 1, np.int64), np.empty(len(keys), np.int32))
    parts = min(workers.share(len(keys)), _MOST_SCANS)
    spans = list(pairwise(count * part // parts for part in range(parts + 1)))
    sizes = workers.map(lambda span: _count_keys(*span, keys, groups.offsets), spans)
    groups.offsets[count] = len(keys)
    starts = accumulate(sizes, initial=0)
    workers.map(lambda task: _place_keys(*task[0], task[1], keys, groups), zip(spans, starts))
    return groups


@kernel
def _count_keys(first: int, end: int, keys: Int32s, counts: Int64s) -> int:
    """counts[key] += 1 for each key from `first` to `end` - 1. Returns how many those are."""
    total = 0
    for key in keys:
        if first <= key < end:
            counts[key] += 1
            total += 1
    return total


@kernel
def _place_keys(first: int, end: int, start: int, keys: Int32s, groups: Rows) -> None:
    """Lists the positions of the keys from `first` to `end` - 1, from groups.entries[start] on.

    Their offsets hold their counts before, and the beginnings of their rows after.
    """
    for group in range(first, end):
        start += groups.offsets[group]
        groups.offsets[group] = start
    for position in range(len(keys) - 1, -1, -1):
        key = keys[position]
        if first <= key < end:
            groups.offsets[key] -= 1
            groups.entries[groups.offsets[key]] = position


def transpose(
    workers: Workers, rows: Rows, columns: int, values: Int64s = NO_VALUES
) -> tuple[Rows, Int64s]:
    """For each column, the ascending rows that hold it, and the entries' values in that order."""
    pieces = [
        (first, Rows(rows.offsets[first : end + 1], rows.entries), values)
        for first, end in workers.split(rows.offsets, scratch=columns)
    ]
    return transpose_pieces(workers, pieces, columns)


def transpose_pieces(
    workers: Workers, pieces: list[tuple[int, Rows, Int64s]], columns: int
) -> tuple[Rows, Int64s]:
    """`transpose` for rows that come in consecutive pieces of (first row, rows, values)."""
    cursors = np.zeros((len(pieces), columns), np.int64)
    workers.map(lambda i: _count_columns(pieces[i][1], cursors[i]), range(len(pieces)))
    offsets = np.empty(columns + 1, np.int64)
    _start_cursors(cursors, offsets)
    entries = np.empty(offsets[-1], np.int32)
    moved = np.empty(offsets[-1] if any(len(piece[2]) for piece in pieces) else 0, np.int64)
    workers.map(lambda i: _scatter(*pieces[i], cursors[i], entries, moved), range(len(pieces)))
    return Rows(offsets, entries), moved


@kernel
def _count_columns(rows: Rows, counts: Int64s) -> None:
    """counts[column] += 1 for each entry of the rows."""
    for position in range(rows.offsets[0], rows.offsets[-1]):
        prefetch(counts, clamped(rows.entries, position + AHEAD))
        counts[rows.entries[position]] += 1


@kernel
def _start_cursors(cursors: Int64s, offsets: Int64s) -> None:
    """Turns cursors[piece, column] from a count into the place of that piece's first such entry.

    `offsets` gets the place at which each column begins.
    """
    total = 0
    for column in range(cursors.shape[1]):
        offsets[column] = total
        for piece in range(cursors.shape[0]):
            count = cursors[piece, column]
            cursors[piece, column] = total
            total += count
    offsets[-1] = total


@kernel
def _scatter(
    first: int, rows: Rows, values: Int64s, cursors: Int64s, entries: Int32s, moved: Int64s
) -> None:
    """Writes each entry's row to `entries`, and its value to `moved`, at its column's cursor.

    The rows are numbered from `first`. `moved` is empty if there are no values.
    """
    for index in range(len(rows.offsets) - 1):
        for position in row(rows.offsets, index):
            prefetch(cursors, clamped(rows.entries, position + AHEAD))
            soon = cursors[rows.entries[min(position + AHEAD // 2, rows.offsets[-1] - 1)]]
            prefetch(entries, soon)
            if len(moved):
                prefetch(moved, soon)
            column = rows.entries[position]
            slot = cursors[column]
            cursors[column] = slot + 1
            entries[slot] = first + index
            if len(moved):
                moved[slot] = values[position]
