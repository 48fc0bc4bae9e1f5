"""From any list of arcs to a simple undirected graph, on the host or on the device."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Rows, is_on_device, selected
from gpucoarsen.graph.merging import merge_arcs, unit_weights
from gpucoarsen.graph.values import module_of, plain_int32, scaled
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.jit.rows import NO_VALUES, row, transpose
from gpucoarsen.jit.workers import Workers

_log = logging.getLogger("gpucoarsen")
_quiet = ContextVar("quiet", default=False)


class Edges(NamedTuple):
    """A clean graph's edges, as in `Csr`."""

    offsets: Array
    neighbours: Array
    weights: Array
    scale: float  # the weights are the user's times this


def clean_rows(offsets: Array, heads: Array, weights: Array | None) -> Edges:
    """From checked CSR arrays, in which an undirected edge should appear in both rows."""
    xp, n = module_of(heads), len(offsets) - 1
    weights, scale, notes = _integer_weights(weights)
    offsets = offsets.astype("int64")
    if is_on_device(heads):
        tails = xp.searchsorted(offsets, xp.arange(len(heads)), side="right") - 1
        return _merge(n, tails, heads, weights, scale, notes, both_ways=True)
    clean = _if_already_clean(Rows(offsets, plain_int32(heads)), weights)
    if clean is None:
        tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(offsets))
        return _merge(n, tails, heads, weights, scale, notes, both_ways=True)
    _report(notes)
    return Edges(*clean, scale)


def clean_arcs(n: int, tails: Array, heads: Array, weights: Array | None, both_ways: bool) -> Edges:
    """From checked arcs. Without `both_ways`, listing each edge just once is not worth a notice."""
    return _merge(n, tails, heads, *_integer_weights(weights), both_ways)


@contextmanager
def quiet_cleaning() -> Iterator[None]:
    """No notices, for graphs that are not the user's."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def _integer_weights(weights: Array | None) -> tuple[Array | None, float, list[str]]:
    if weights is None or weights.dtype.kind == "b" or not len(weights):
        return None, 1, []
    if float(weights.min()) < 0:
        return None, 1, ["ignored the weights, since some are negative"]
    return *scaled(weights), []


def _if_already_clean(rows: Rows, weights: Array | None) -> tuple[Array, Array, Array] | None:
    """The common case, without a sort: transposing sorts the rows, and shows any asymmetry."""
    n, values = len(rows.offsets) - 1, NO_VALUES if weights is None else weights
    with closing(Workers(default_threads())) as workers:
        turned, turned_values = transpose(workers, rows, n, values)
        if not np.array_equal(turned.offsets, rows.offsets):
            return None
        if not all(workers.over_rows(_is_simple, rows.offsets, turned)):
            return None
        if not np.array_equal(turned.entries, rows.entries):
            rows, values = transpose(workers, turned, n, turned_values)
            if not np.array_equal(turned.entries, rows.entries):
                return None
        if weights is None:
            return *turned, unit_weights(workers, len(rows.entries))
    return (*turned, turned_values) if np.array_equal(turned_values, values) else None


@kernel
def _is_simple(first: int, end: int, rows: Rows) -> bool:
    for u in range(first, end):
        previous = -1
        for position in row(rows.offsets, u):
            if rows.entries[position] == u or rows.entries[position] == previous:
                return False
            previous = rows.entries[position]
    return True


def _merge(
    n: int,
    tails: Array,
    heads: Array,
    weights: Array | None,
    scale: float,
    notes: list[str],
    both_ways: bool,
) -> Edges:
    tails, heads = tails.astype("int32", copy=False), heads.astype("int32", copy=False)
    proper = tails != heads
    loops = 0 if bool(proper.all()) else len(tails) - int(proper.sum())
    if loops:
        xp = module_of(heads)
        tails, heads = selected(xp, tails, proper), selected(xp, heads, proper)
        weights = None if weights is None else selected(xp, weights, proper)
    merged = merge_arcs(n, tails, heads, weights)
    arcs, one_way = merged.arcs, len(merged.neighbours) - merged.arcs
    repeats = "collapsed" if weights is None else "added up"
    for count, note in (
        (loops, "dropped {:,} loops"),
        (len(tails) - arcs, repeats + " {:,} repeated edges"),
        (one_way if both_ways or one_way < arcs else 0, "made {:,} one-way edges undirected"),
        (merged.uneven, "took the larger of two directions' weights on {:,} edges"),
    ):
        if count:
            notes.append(note.format(count))
    _report(notes)
    return Edges(*merged[:3], scale)


def _report(notes: list[str]) -> None:
    if notes and not _quiet.get():
        _log.warning("cleaned the graph: %s", "; ".join(notes))
