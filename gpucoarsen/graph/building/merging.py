"""From arcs in any order, with loops and repeats, to the rows of a simple graph."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import (
    ArrayModule,
    Digraph,
    Flags,
    Int32s,
    Int64s,
    Rows,
    is_on_device,
    selected,
)
from gpucoarsen.graph.checks.values import module_of, plain_int32
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import int64
from gpucoarsen.jit.packing import Packer
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.jit.rows import NO_VALUES, offsets_of
from gpucoarsen.jit.workers import Workers

_MOST_THREADS = 8  # each reads all arcs
# With so many arcs, a thread sorts its rows in several turns, so that few keys exist at a time.
_LARGE, _TURNS = 2**25, 4
_SAMPLE = 1000


class Merged(NamedTuple):
    offsets: Int64s
    neighbours: Int32s
    weights: Int64s
    arcs: int  # the different ones among those given
    uneven: int  # edges whose two directions had different weights


def merge_arcs(n: int, tails: Int32s, heads: Int32s, weights: Int64s | None) -> Merged:
    """From int32 ends without loops. Repeats add up, and the heavier direction wins."""
    if weights is None and not is_on_device(heads):
        return _merge_in_threads(n, plain_int32(tails), plain_int32(heads))
    xp = module_of(heads)
    # (lower end, higher end, direction), so that a sort brings an edge's arcs together.
    keys = xp.minimum(tails, heads).astype("int64")
    keys <<= 31
    keys |= xp.maximum(tails, heads)
    keys <<= 1
    keys |= tails > heads
    keys, weights = _add_repeats(xp, *_sorted(xp, keys, weights))
    arcs = len(keys)
    keys >>= 1
    keys, weights, uneven = _join_directions(xp, keys, weights)
    return Merged(*_both_directions(xp, n, keys, weights), arcs, uneven)


def directed_arcs(n: int, tails: Int32s, heads: Int32s, weights: Int64s | None) -> Digraph:
    """From int32 ends without loops. Repeats add up."""
    xp = module_of(heads)

    def grouped(rows: Int32s, entries: Int32s, values: Int64s | None) -> tuple[Rows, Int64s | None]:
        keys = rows.astype("int64")
        keys <<= 31
        keys |= entries
        keys, values = _add_repeats(xp, *_sorted(xp, keys, values))
        return _rows_of(xp, n, keys), values

    successors, weights = grouped(tails, heads, weights)
    weights = xp.empty(0, "int64") if weights is None else weights
    return Digraph(successors, grouped(heads, tails, None)[0], weights)


def reversed_arcs(arcs: Digraph) -> Digraph:
    xp, weights = module_of(arcs.weights), arcs.weights
    if len(weights):  # the sort is stable, so each head's tails stay in their order
        heads = arcs.successors.entries
        weights = weights[
            xp.argsort(heads) if is_on_device(heads) else heads.argsort(kind="stable")
        ]
    return Digraph(arcs.predecessors, arcs.successors, weights)


def directed_rows(first: int, end: int, keys: Int64s, weights: Int64s | None) -> Digraph:
    """`directed_arcs` for a range of rows, from all their keys, which it leaves as they are."""
    keys, weights = _add_repeats(np, *_sorted(np, keys - (first << 32), weights))
    leaves, keys = (keys & 1).astype(bool), keys >> 1
    successors, predecessors = (_rows_of(np, end - first, keys[own]) for own in (leaves, ~leaves))
    return Digraph(successors, predecessors, NO_VALUES if weights is None else weights[leaves])


def row_keys(tails: Int32s, heads: Int32s) -> Int64s:
    """For `merge_rows`: two keys in turn for each arc, with either end in their upper 32 bits."""
    keys = np.empty(2 * len(tails) + 1, np.int64)
    return keys[: _list_keys(0, 2**31, plain_int32(tails), plain_int32(heads), keys)]


def merge_rows(first: int, end: int, keys: Int64s, weights: Int64s | None) -> Merged:
    """`merge_arcs` for a range of rows, from all their keys. An uneven edge counts at both ends."""
    keys -= first << 32
    keys, weights = _sorted(np, keys, weights)
    degrees, neighbours = np.zeros(end - first, np.int64), np.empty(len(keys) + 1, np.int32)
    count, arcs = _read_keys(keys, degrees, neighbours)
    uneven = 0
    if weights is not None:
        keys, weights = _add_repeats(np, keys, weights)
        _, weights, uneven = _join_directions(np, keys >> 1, weights)
    weights = NO_VALUES if weights is None else weights
    return Merged(offsets_of(degrees), neighbours[:count].copy(), weights, arcs, uneven)


def _merge_in_threads(n: int, tails: Int32s, heads: Int32s) -> Merged:
    """The common case, three times as fast. Each thread sorts the rows of a range of vertices."""
    degrees = np.zeros(n, np.int64)

    def merge(part: int) -> int:
        keys = np.empty(2 * len(tails) + 1, np.int64)  # unwritten pages take no memory
        keys = keys[: _list_keys(bounds[part], bounds[part + 1], tails, heads, keys)]
        keys.sort()
        neighbours = np.empty(len(keys) + 1, np.int32)
        count, arcs = _read_keys(keys, degrees, neighbours)
        del keys
        packer.add(part, neighbours[:count])
        return arcs

    step = len(tails) // _SAMPLE + 1
    sample = np.sort(np.concatenate([tails[::step], heads[::step]]))
    with closing(Workers(min(default_threads(), _MOST_THREADS))) as workers:
        parts = workers.share(len(tails)) * (_TURNS if len(tails) > _LARGE else 1)
        bounds = [0, *(int(sample[len(sample) * i // parts]) for i in range(1, parts)), n]
        packer = Packer(parts, 2 * len(tails), np.int32)
        arcs = sum(workers.map(merge, range(parts)))
    (neighbours,) = packer.packed()
    return Merged(offsets_of(degrees), neighbours, NO_VALUES, arcs, 0)


@kernel
def _list_keys(first: int, end: int, tails: Int32s, heads: Int32s, keys: Int64s) -> int:
    """A key is (row, neighbour, whether the arc was given in this direction)."""
    count = 0
    for arc in range(len(tails)):
        u, v = int64(tails[arc]), int64(heads[arc])
        keys[count] = u << 32 | v << 1 | 1
        count += (first <= u) & (u < end)
        keys[count] = v << 32 | u << 1
        count += (first <= v) & (v < end)
    return count


@kernel
def _read_keys(keys: Int64s, degrees: Int64s, neighbours: Int32s) -> tuple[int, int]:
    """From sorted keys to rows without repeats. Counts their entries, and the given arcs.

    A key is row << 32 | neighbour << 1 | whether the input had the arc in this direction.
    """
    count, arcs, previous = 0, 0, -1
    for key in keys:
        new = key >> 1 != previous >> 1
        neighbours[count] = key >> 1 & (2**31 - 1)
        degrees[key >> 32] += new
        count += new
        arcs += key & (key != previous)
        previous = key
    return count, arcs


def _sorted(xp: ArrayModule, keys: Int64s, weights: Int64s | None) -> tuple[Int64s, Int64s | None]:
    if weights is None:
        keys.sort()
        return keys, None
    order = xp.argsort(keys)
    return keys[order], weights[order]


def _ends_of_runs(xp: ArrayModule, keys: Int64s) -> Flags:
    last = xp.full(len(keys), True, "bool")
    last[:-1] = keys[1:] != keys[:-1]
    return last


def _add_repeats(
    xp: ArrayModule, keys: Int64s, weights: Int64s | None
) -> tuple[Int64s, Int64s | None]:
    last = _ends_of_runs(xp, keys)
    if bool(last.all()):
        return keys, weights
    if weights is not None:
        running = selected(xp, xp.cumsum(weights), last)
        weights = xp.concatenate([running[:1], running[1:] - running[:-1]])
    return selected(xp, keys, last), weights


def _join_directions(
    xp: ArrayModule, keys: Int64s, weights: Int64s | None
) -> tuple[Int64s, Int64s | None, int]:
    last = _ends_of_runs(xp, keys)
    if weights is None:
        return selected(xp, keys, last), None, 0
    second = selected(xp, xp.arange(len(last)), ~last) + 1
    uneven = int((weights[second] != weights[second - 1]).sum())
    weights[second] = xp.maximum(weights[second], weights[second - 1])
    return selected(xp, keys, last), selected(xp, weights, last), uneven


def _both_directions(
    xp: ArrayModule, n: int, edges: Int64s, weights: Int64s | None
) -> tuple[Int64s, Int32s, Int64s]:
    turned = edges & (2**31 - 1)
    turned <<= 31
    turned |= edges >> 31
    keys = xp.concatenate([edges, turned])
    del turned
    keys, weights = _sorted(xp, keys, None if weights is None else xp.concatenate([weights] * 2))
    return *_rows_of(xp, n, keys), xp.empty(0, "int64") if weights is None else weights


def _rows_of(xp: ArrayModule, n: int, keys: Int64s) -> Rows:
    """From sorted keys of row << 31 | entry, which it overwrites."""
    offsets = xp.searchsorted(keys, xp.arange(n + 1, dtype="int64") << 31).astype("int64")
    keys &= 2**31 - 1
    return Rows(offsets, keys.astype("int32"))
