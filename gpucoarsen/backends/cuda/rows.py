"""Building blocks on lists of lists, shared by the stages."""

from math import prod
from typing import NamedTuple

from gpucoarsen.arrays import Array, Csr, Int32s, Int64s, Rows, selected
from gpucoarsen.backends.cuda.launch import Launcher

UNCHOSEN = 2**63 - 1  # what an atomic minimum starts from


class Arcs(NamedTuple):
    """The struct of common.cuh."""

    offsets: Int64s
    heads: Int32s
    weights: Int64s
    vertex_weights: Int64s
    tails: Int32s
    vertices: int
    size: int
    weighted: bool


class Pieces(NamedTuple):
    """The struct of rows.cu."""

    rows: Int32s
    ranks: Int32s
    arrivals: Int64s
    size: int
    longest: int


def arcs_of(launch: Launcher, graph: Csr) -> Arcs:
    """A level's stages follow each other, so the tails are kept until `forget_arcs`."""
    if launch.tails is None or launch.tails[0] is not graph.offsets:
        forget_arcs(launch)
        launch.tails = graph.offsets, row_of(launch, graph.offsets, len(graph.neighbours))
    sizes = len(graph.vertex_weights), len(graph.neighbours)
    return Arcs(*graph, launch.tails[1], *sizes, len(graph.edge_weights) > 0)


def forget_arcs(launch: Launcher) -> None:
    launch.tails = None


def pieces_of(
    launch: Launcher, offsets: Int64s, entries: int, longest: int | None = None
) -> Pieces:
    xp, count, longest = launch.xp, len(offsets) - 1, longest or launch.grain.longest_row
    most = 2 * entries // longest
    rows = xp.empty(most, "int32")
    ranks = xp.empty(most, "int32")
    counters = xp.zeros(most + 1, "int64")
    launch("cut_long_rows", count, offsets, count, longest, rows, ranks, counters[most:])
    return Pieces(rows, ranks, counters, int(counters[most]), longest)  # synchronises


def row_of(launch: Launcher, offsets: Int64s, entries: int) -> Int32s:
    rows = launch.xp.empty(entries, "int32")
    launch("find_rows", entries, offsets, len(offsets) - 1, entries, rows)
    return rows


def offsets_of(launch: Launcher, lengths: Int64s) -> Int64s:
    offsets = launch.xp.zeros(len(lengths) + 1, "int64")
    offsets[1:] = launch.cumsum(lengths)
    return offsets


def sum_by(launch: Launcher, keys: Int32s, values: Int64s, count: int) -> Int64s:
    """For each key below `count`, the sum of its values. Those may be numbers, or rows of them."""
    sums, width = launch.xp.zeros((count, *values.shape[1:]), "int64"), prod(values.shape[1:])
    launch.striding("sum_by_key", len(keys), keys, values, len(keys), width, sums, count)
    return sums


def hashes(launch: Launcher, key: int, items: Array) -> Int64s:
    values = items.astype("int64")
    launch("hash_in_place", len(values), key, values, len(values))
    return values


def roots_of(launch: Launcher, leaders: Int32s) -> Int32s:
    roots = launch.xp.empty(len(leaders), "int32")
    launch("find_roots", len(leaders), leaders, len(leaders), roots)
    return roots


def pack_pairs(launch: Launcher, rows: Int32s, entries: Int32s) -> Int64s:
    pairs = launch.xp.empty(len(rows), "int64")
    launch("pack_pairs", len(rows), rows, entries, len(rows), pairs)
    return pairs


def distinct(launch: Launcher, pairs: Int64s) -> Int64s:
    """The different pairs, ascending, without the -1 that stands for none. Sorts its argument."""
    launch.sort(pairs)
    keep = pairs >= 0
    keep[1:] &= pairs[1:] != pairs[:-1]
    return selected(launch.xp, pairs, keep)  # synchronises, for the length


def unpack_pairs(launch: Launcher, pairs: Int64s, rows: int) -> Rows:
    """Rows from sorted pairs."""
    result = Rows(launch.xp.empty(rows + 1, "int64"), launch.xp.empty(len(pairs), "int32"))
    launch("unpack_pairs", max(len(pairs), rows + 1), pairs, len(pairs), rows, *result)
    return result


def group_by(launch: Launcher, keys: Int32s, values: Int32s, count: int) -> Rows:
    """For each key below `count`, its values, ascending."""
    pairs = pack_pairs(launch, keys, values)
    launch.sort(pairs)
    return unpack_pairs(launch, pairs, count)


def transpose(launch: Launcher, rows: Rows, columns: int) -> Rows:
    return group_by(launch, rows.entries, row_of(launch, rows.offsets, len(rows.entries)), columns)
