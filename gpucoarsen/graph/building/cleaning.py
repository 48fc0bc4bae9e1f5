"""From any list of arcs to a simple graph, on the host or on the device."""

import logging
import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Digraph, Int32s, Int64s, Rows, is_on_device, selected
from gpucoarsen.graph.building.merging import directed_arcs, merge_arcs
from gpucoarsen.graph.building.own_weights import OwnWeights
from gpucoarsen.graph.checks.values import (
    count_rounded,
    mention_rounded,
    module_of,
    plain_int32,
    scale_of,
    times,
)
from gpucoarsen.jit.compiler import kernel
from gpucoarsen.jit.intrinsics import draw, int64
from gpucoarsen.jit.processors import default_threads
from gpucoarsen.jit.rows import NO_VALUES, transpose
from gpucoarsen.jit.workers import Workers

NEGATIVE_WEIGHTS = "ignored the weights in the search, since some are negative"
_log = logging.getLogger("gpucoarsen")
_quiet = ContextVar("quiet", default=False)


class Edges(NamedTuple):
    """A clean graph's edges, as in `Csr`. Those of a directed graph ignore the direction."""

    offsets: Int64s
    neighbours: Int32s
    weights: Int64s
    scale: float  # the weights are the user's times this
    arcs: Digraph | None = None  # only if the graph is directed
    own_weights: OwnWeights | None = None  # unless `weights` gives them back exactly


class Changes(NamedTuple):
    """What cleaning found."""

    loops: int
    given: int  # the other arcs
    different: int  # among those
    arcs: int  # of the clean graph
    uneven: int  # edges whose two directions had different weights

    def notes(self, weighted: bool, both_ways: bool, directed: bool) -> list[str]:
        one_way, repeats = self.arcs - self.different, self.given - self.different
        counts = {
            "dropped {:,} loops": self.loops,
            ("added up" if weighted else "collapsed") + " {:,} repeated edges": repeats,
        }
        lost = {
            "made {:,} one-way edges undirected": one_way * (both_ways or one_way < self.different),
            "took the larger of two directions' weights on {:,} edges": self.uneven,
        }
        if not directed:
            counts |= lost
        notes = [note.format(count) for note, count in counts.items() if count]
        if not directed and any(lost.values()):
            notes[-1] += " (--directed, or directed=True, keeps the directions)"
        return notes


def clean_rows(
    offsets: Array, heads: Array, weights: Array | None, *, directed: bool, may_keep: bool = False
) -> Edges:
    """From checked CSR arrays, in which an undirected edge should appear in both rows.

    With `may_keep`, nobody else uses `heads`, so the graph needs no copy of it.
    """
    xp, n = module_of(heads), len(offsets) - 1
    offsets = offsets.astype("int64")
    if is_on_device(heads):
        tails = xp.searchsorted(offsets, xp.arange(len(heads)), side="right") - 1
        return clean_arcs(n, tails, heads, weights, both_ways=True, directed=directed)
    if not directed:
        given = None if _are_ones(weights) else weights
        whole, scale, is_exact = _integer_weights(given)
        if clean := _if_already_clean(Rows(offsets, plain_int32(heads)), whole, may_keep):
            if is_exact or given is None:
                return Edges(*clean, scale)
            tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(offsets))
            own = _own_weights(n, tails, heads, given, scale, directed=False)
            report([NEGATIVE_WEIGHTS] * own.is_signed)
            return Edges(*clean, scale, None, own)
        del whole
    tails = np.repeat(np.arange(n, dtype=np.int32), np.diff(offsets))
    return clean_arcs(n, tails, heads, weights, both_ways=True, directed=directed)


def clean_arcs(
    n: int, tails: Array, heads: Array, weights: Array | None, *, both_ways: bool, directed: bool
) -> Edges:
    """From checked arcs. Without `both_ways`, listing each edge just once is not worth a notice."""
    tails, heads = tails.astype("int32", copy=False), heads.astype("int32", copy=False)
    xp, proper = module_of(heads), tails != heads
    loops = 0 if bool(proper.all()) else len(tails) - int(proper.sum())
    if loops:
        tails, heads = selected(xp, tails, proper), selected(xp, heads, proper)
        weights = None if weights is None else selected(xp, weights, proper)
    del proper
    ones = _are_ones(weights)
    given, own = None if ones else weights, None
    weights, scale, is_exact = _integer_weights(given)
    if given is not None and not is_exact:
        own = _own_weights(n, tails, heads, given, scale, directed)
    del given
    merged = merge_arcs(n, tails, heads, weights)
    if ones and merged.arcs < len(tails):  # repeats add up, so the weights do matter
        weights = xp.full(len(tails), 1, "int64")
        merged = merge_arcs(n, tails, heads, weights)
    changes = Changes(loops, len(tails), merged.arcs, len(merged.neighbours), merged.uneven)
    notes = [NEGATIVE_WEIGHTS] * bool(own and own.is_signed)
    report([*notes, *changes.notes(weights is not None, both_ways, directed)])
    arcs = directed_arcs(n, tails, heads, weights) if directed else None
    return Edges(*merged[:3], scale, arcs, own)


@contextmanager
def quiet_cleaning() -> Iterator[None]:
    """No notices, for graphs that are not the user's."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def _are_ones(weights: Array | None) -> bool:
    """Such weights, as in most adjacency matrices, are not stored."""
    if weights is None or weights.dtype.kind == "b" or not len(weights):
        return False
    return float(weights.min()) == float(weights.max()) == 1


def _integer_weights(weights: Array | None) -> tuple[Int64s | None, float, bool]:
    """Those for the search, their scale, and whether they give the user's back exactly."""
    if weights is None or weights.dtype.kind == "b" or not len(weights):
        return None, 1, True
    if float(weights.min()) < 0:
        return None, 1, False
    scale = scale_of(len(weights), float(weights.max()), lambda ask: [ask(weights)])
    whole = times(weights, scale)
    return whole, scale, scale == 1 or bool((whole / scale == weights).all())


def _own_weights(
    n: int, tails: Array, heads: Array, weights: Array, scale: float, directed: bool
) -> OwnWeights:
    own = OwnWeights.of(n, tails, heads, weights, directed)
    if not own.is_signed:
        mention_rounded(count_rounded(scale, weights), float(weights.max()))
    return own


def _if_already_clean(
    rows: Rows, weights: Int64s | None, may_keep: bool
) -> tuple[Int64s, Int32s, Int64s] | None:
    """The common case, without a sort of all arcs."""
    values = NO_VALUES if weights is None else weights
    with closing(Workers(default_threads())) as workers:
        ascending, symmetric = _survey(workers, rows, values)
        if ascending and symmetric:
            return rows.offsets, rows.entries if may_keep else rows.entries.copy(), values
        if not symmetric:
            return None
        # The transpose of a symmetric graph is itself, with every row sorted.
        rows, values = transpose(workers, rows, len(rows.offsets) - 1, values)
        return (*rows, values) if _survey(workers, rows, values)[0] else None


def _survey(workers: Workers, rows: Rows, weights: Int64s) -> tuple[bool, bool]:
    """Whether the rows ascend without loops or repeats, and whether each arc has its reverse.

    The second takes no memory: each arc adds a hash to a sum, and its reverse takes it off again.
    The key is secret, so a graph that is not symmetric passes with a chance of about 2**-62.
    """
    key = secrets.randbits(63)
    faults, sums = zip(*workers.over_rows(_survey_rows, rows.offsets, rows, weights, key))
    return not any(faults), sum(sums) % 2**64 == 0


@kernel
def _survey_rows(first: int, end: int, rows: Rows, weights: Int64s, key: int) -> tuple[bool, int]:
    """Whether any of these rows is unsorted or has a loop or a repeat, and their checksum.

    An arc adds a hash of its ends and weight, and its reverse subtracts the same. So the checksums
    of a symmetric graph's rows add up to 0.
    """
    faults, total = False, 0
    for u in range(first, end):
        previous = -1
        for arc in range(rows.offsets[u], rows.offsets[u + 1]):
            v = int64(rows.entries[arc])
            faults |= (v <= previous) | (v == u)
            mark = draw(key, min(u, v) << 32 | max(u, v))
            mark = draw(mark, weights[arc]) if len(weights) else mark
            total += mark * (int64(u < v) - (v < u))
            previous = v
    return faults, total


def report(notes: list[str]) -> None:
    if notes and not _quiet.get():
        _log.warning("cleaned the graph: %s", "; ".join(notes), extra={"changes": notes})
