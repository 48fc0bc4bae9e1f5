"""The fewest rows and sums that serve the arcs between blocks, and their nets.

The cover takes two sorts of the cut arcs, and a launch for each step of each phase of the matching.
"""

from itertools import count
from typing import NamedTuple

from gpucoarsen.arrays import Cover, Digraph, Flags, Int32s, Int64s, Nets, Rows, selected, to_host
from gpucoarsen.backends.cuda.launch import Launcher
from gpucoarsen.backends.cuda.rows import distinct, group_by, row_of

_STEPS_PER_SYNC = 4


class _Crossings(NamedTuple):
    rows: Int32s
    sums: Int32s
    size: int


class _Matching(NamedTuple):
    sum_of: Int32s
    row_of: Int32s
    depths: Int32s
    roots: Int32s
    parents: Int32s
    ends: Int32s
    rows: int


def minimum_cover(launch: Launcher, arcs: Digraph, labels: Int32s, k: int) -> Cover:
    xp, successors, size = launch.xp, arcs.successors, len(arcs.successors.entries)
    tails, pairs = row_of(launch, successors.offsets, size), [xp.empty(size, "int64") for _ in "rs"]
    launch("name_crossings", size, successors, tails, size, labels, arcs.undirected, *pairs)
    (sums, sum_numbers), (rows, row_numbers) = (_numbered(launch, pairs.pop()) for _ in "sr")
    graph = _Crossings(row_numbers, sum_numbers, len(row_numbers))
    matching = _maximum_matching(launch, graph, len(rows), len(sums))
    # The last phase found no path, so its trees hold all that alternate from the free rows.
    rows, sums = selected(xp, rows, matching.depths < 0), selected(xp, sums, matching.parents >= 0)
    del graph, matching, row_numbers, sum_numbers
    if arcs.undirected:
        rows = sums = distinct(launch, xp.concatenate([rows, sums]))
    counts, summed = xp.zeros((2, 2, k), "int64"), xp.empty(size, "bool")
    launch.striding("count_cover", len(rows), rows, len(rows), labels, k, counts[0])
    launch.striding("count_cover", len(sums), sums, len(sums), labels, k, counts[1])
    cover, into = (rows, len(rows), sums, len(sums)), arcs.predecessors.offsets
    launch("choose_sums", size, successors, into, tails, size, labels, *cover, summed)
    (rows_sent, rows_received), (sums_received, sums_sent) = to_host(counts)  # synchronises
    return Cover(summed, rows_sent + sums_sent, rows_received + sums_received)


def sum_nets(launch: Launcher, arcs: Digraph, summed: Flags) -> Nets:
    xp, (offsets, heads) = launch.xp, arcs.successors
    n = len(offsets) - 1
    owned = xp.arange(n + 1, dtype="int64")
    if arcs.undirected:
        before = xp.concatenate([xp.zeros(1, "int64"), launch.cumsum(summed)])[offsets]
        rows = Rows(offsets - before, selected(xp, heads, ~summed))
        ones = xp.full(n, 1, "int64")
        return Nets(owned, ones, ones, rows, Rows(before, selected(xp, heads, summed)), False)
    tails = row_of(launch, offsets, len(heads))
    nets, pins = xp.where(summed, 2 * heads + 1, 2 * tails), xp.where(summed, tails, heads)
    inward = xp.arange(2 * n, dtype="int64") & 1
    listed = group_by(launch, nets, pins, 2 * n), group_by(launch, pins, nets, n)
    return Nets(2 * owned, -inward + 1, inward, *listed, mutual=False)


def _numbered(launch: Launcher, pairs: Int64s) -> tuple[Int64s, Int32s]:
    """The different pairs, and the number of each arc's pair. Arcs with a -1 are left out."""
    pairs = selected(launch.xp, pairs, pairs >= 0)
    different = distinct(launch, pairs.copy())
    return different, launch.xp.searchsorted(different, pairs).astype("int32")


def _maximum_matching(launch: Launcher, graph: _Crossings, rows: int, sums: int) -> _Matching:
    xp = launch.xp
    lengths = rows, sums, rows, rows, sums, rows
    matching = _Matching._make([*(xp.full(length, -1, "int32") for length in lengths), rows])
    while graph.size:
        deepest, grew = xp.zeros(1, "int32"), xp.zeros(1, "int32")
        launch("plant_free_rows", rows, matching)
        for depth in count():
            launch("grow_trees", graph.size, graph, matching, depth, deepest)
            if (depth + 1) % _STEPS_PER_SYNC == 0 and int(deepest[0]) <= depth:
                break  # synchronised
        launch("turn_paths", rows, matching, grew)
        if not int(grew[0]):  # synchronises
            break
        for array in (matching.depths, matching.parents, matching.ends):
            array.fill(-1)
    return matching
