"""The METIS graph format."""

import logging
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.building.cleaning import clean_rows
from gpucoarsen.graph.checks.capacity import check_graph_size
from gpucoarsen.graph.checks.values import whole_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.vertex_data.weights import with_vertex_values
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import INTEGER, TEXT, Tokens
from gpucoarsen.jit.rows import offsets_of

_MOST_TITLE_LINES = 5
_FORMATS = (0, 1, 10, 11, 100, 101, 110, 111)


class _Header(NamedTuple):
    row: int
    vertices: int
    edges: int
    has_sizes: bool
    weights_per_vertex: int
    has_edge_weights: bool

    @property
    def leading(self) -> int:
        """The numbers on a vertex's line before its neighbours."""
        return self.has_sizes + self.weights_per_vertex


def first_numeric_row(tokens: Tokens) -> int:
    """The first row with numbers, below any blank lines and a title."""
    rows = np.flatnonzero(np.diff(tokens.offsets[:10_000]))[: _MOST_TITLE_LINES + 1].tolist()
    if not rows:
        raise InputError("the file holds no graph")
    return next((row for row in rows if tokens.kinds[tokens.offsets[row]] != TEXT), rows[0])


def mention_title(tokens: Tokens, row: int) -> None:
    """Accounts for any words above the first row of numbers."""
    titles = np.flatnonzero(np.diff(tokens.offsets[: row + 1])).tolist()
    lines = (tokens.line(title) for title in titles)
    # Matrix Market's banner has lost its mark in some copies.
    kept = (line for line, words in lines if words[0].lower() != "matrixmarket")
    announce_skipped(tokens.text, list(kept))


def keeps_its_promise(tokens: Tokens) -> bool:
    """Whether the first line is a header, and the body has as many numbers as the header says."""
    try:
        header = _read_header(tokens)
    except InputError:
        return False
    lengths = np.diff(tokens.offsets[header.row + 1 :])
    promised = header.vertices * header.leading + 2 * header.edges * (1 + header.has_edge_weights)
    if (
        lengths.sum() != promised
        or not np.count_nonzero(lengths) <= header.vertices <= len(lengths) + 1
    ):
        return False
    counts_from_1 = tokens.values[tokens.offsets[header.row + 1] :].all()
    return bool(counts_from_1 or header.leading or header.has_edge_weights)


def without_padding(tokens: Tokens) -> Tokens:
    """MPAS and others fill all rows to one length with zeros, which are no neighbours."""
    lengths = np.diff(tokens.offsets)
    rows = lengths[lengths > 0]
    if len(rows) < 2 or rows[0] != 2 or rows[1] < 3 or tokens.kinds.max() != INTEGER:
        return tokens
    if tokens.values[0] != len(rows) - 1 or (rows[1:] != rows[1]).any():
        return tokens
    is_listed = tokens.values != 0
    if (np.diff(is_listed[2:].reshape(-1, rows[1]).astype(np.int8)) > 0).any() or is_listed.all():
        return tokens
    offsets = offsets_of(is_listed)[tokens.offsets]
    bare = tokens._replace(
        offsets=offsets, values=tokens.values[is_listed], kinds=tokens.kinds[is_listed]
    )
    if not keeps_its_promise(bare):
        return tokens
    logging.getLogger("gpucoarsen").warning("read the zeros that end the rows as padding")
    return bare


def cannot_be_pairs(tokens: Tokens) -> bool:
    """Whether the header has a `fmt`, or the rows list each other, as those of a ring do."""
    first, end = tokens.offsets[first_numeric_row(tokens) :][:2]
    listed, n = tokens.values[end:].astype(np.int64) - 1, int(tokens.values[first])
    if end - first > 2 or len(listed) != 2 * n:
        return end - first > 2
    owners = np.arange(2 * n) // 2
    return n > 4 and np.array_equal(np.sort(owners * n + listed), np.sort(listed * n + owners))


def is_too_uneven_for_a_table(tokens: Tokens) -> bool:
    """Whether it is more likely a METIS file with a fault."""
    try:
        lengths = np.diff(tokens.offsets[_read_header(tokens).row + 1 :])
    except InputError:
        return False
    widths = np.bincount(lengths[lengths > 0], minlength=1)
    return bool(widths.max() < 0.8 * widths.sum() and tokens.kinds.max() != TEXT)


def read_metis(tokens: Tokens, options: ReadOptions) -> GraphData:
    """It uses the tokens up: the graph's neighbours may take over their memory."""
    header = _read_header(tokens)
    try:
        check_graph_size(header.vertices, header.edges)
    except InputError as error:
        raise LineError(tokens.line(header.row)[0], str(error)) from error
    mention_title(tokens, header.row)
    starts = _vertex_lines(tokens, header)
    step = 1 + header.has_edge_weights
    counts = np.diff(starts) - header.leading
    if (v := first_of(np.flatnonzero((counts < 0) | (counts % step != 0)))) is not None:
        lacks = "its size or weight" if counts[v] < 0 else "an edge weight"
        row = np.searchsorted(tokens.offsets, starts[v + 1]) - (starts[v] < starts[v + 1])
        raise LineError(tokens.line(row)[0], f"vertex {v + 1} lacks {lacks}")

    heads_at: Array | slice = slice(starts[0], starts[-1], step)
    weights_at: Array | slice = slice(starts[0] + 1, starts[-1], step)
    if header.leading:
        skipped = np.repeat(np.arange(1, len(starts)) * header.leading, counts // step)
        heads_at = starts[0] + skipped + step * np.arange(len(skipped))
        weights_at = heads_at + 1
    heads = tokens.whole_numbers(heads_at, "the neighbour", 1, header.vertices)
    heads = np.ascontiguousarray(heads, np.int32)
    heads -= 1
    weights = tokens.numbers(weights_at, "the edge weight") if header.has_edge_weights else None
    offsets = np.concatenate([[0], np.cumsum(counts // step)])
    _check_edge_count(tokens, header, offsets, heads)
    weights = None if options.unweighted else weights
    edges = clean_rows(offsets, heads, weights, directed=options.directed, may_keep=True)
    graph = with_vertex_values(
        GraphData.of(edges),
        _vertex_weights(tokens, header, starts[:-1], options.constraint),
        tokens.integers(starts[:-1], "the size", 0, 2**31 - 1) if header.has_sizes else None,
    )
    if len(edges.neighbours) > 2 * header.edges and not tokens.text.endswith(b"\n"):
        raise LineError(
            tokens.line(len(tokens.offsets))[0], "the file ends in mid-number; is it truncated?"
        )
    return graph


def _read_header(tokens: Tokens) -> _Header:
    row = first_numeric_row(tokens)
    first, end = tokens.offsets[row : row + 2]
    if not 2 <= end - first <= 4:
        raise LineError(tokens.line(row)[0], "a METIS header is: vertices edges [fmt [ncon]]")
    fields = tokens.integers(slice(first, end), "in the header,", 0, 2**62).tolist()
    vertices, edges, fmt, ncon = [*fields, 0, 0][:4]
    if fmt not in _FORMATS:
        raise tokens.error_at(first + 2, "fmt {} is not up to three digits of 0 or 1")
    if ncon > max(len(tokens.values), 1) or (ncon > 1 and not fmt // 10 % 10):
        raise tokens.error_at(first + 3, "ncon is {}, but there are not so many vertex weights")
    return _Header(row, vertices, edges, fmt >= 100, fmt // 10 % 10 * max(ncon, 1), fmt % 10 == 1)


def _vertex_lines(tokens: Tokens, header: _Header) -> Int64s:
    """Where each vertex's tokens start, and where the last one's end."""
    starts, n = tokens.offsets[header.row + 1 :], header.vertices
    if len(starts) == n and tokens.text.endswith(b"\n"):  # a last, empty line needs no line end
        starts = np.append(starts, starts[-1])
    if len(starts) <= n:
        raise LineError(
            tokens.line(len(tokens.offsets))[0],
            f"the file ends after {len(starts) - 1:,} of the header's {n:,} vertices; "
            "is it truncated?",
        )
    if starts[n] == starts[-1]:
        return starts[: n + 1]
    filled = np.unique(starts)
    if len(filled) == n + 1:  # with a line for every vertex, the blank ones are only spacing
        return filled
    raise tokens.error_at(starts[n], f"there are more lines than the header's {n:,} vertices")


def _check_edge_count(tokens: Tokens, header: _Header, offsets: Int64s, heads: Array) -> None:
    if len(heads) == 2 * header.edges:
        return
    tails = np.repeat(np.arange(header.vertices, dtype=np.int32), np.diff(offsets))
    loops = int((tails == heads).sum())
    # Writers count a loop as one edge or as none, and a directed graph's arcs one by one.
    if 2 * header.edges not in (len(heads) + loops, len(heads) - loops, 2 * len(heads)):
        raise LineError(
            tokens.line(header.row)[0],
            f"the header has {header.edges:,} edges, which makes {2 * header.edges:,} neighbours, "
            f"but the file lists {len(heads):,}",
        )


def _vertex_weights(
    tokens: Tokens, header: _Header, starts: Int64s, chosen: int | str | None
) -> Array | None:
    count, first = header.weights_per_vertex, starts + header.has_sizes
    if isinstance(chosen, str) and chosen != "all":
        raise InputError(f"constraint must be a number from 1, or all; not {chosen!r}")
    columns = list(range(count))
    if chosen not in (None, "all"):
        columns = [whole_number(chosen, "constraint", 1, count or 1) - 1]
    if not count:
        return None
    return np.column_stack([_weight_column(tokens, first + column) for column in columns])


def _weight_column(tokens: Tokens, where: Int64s) -> Array:
    weights = tokens.numbers(where, "the vertex weight")
    if weights.min() < 0:
        raise tokens.error_at(where[(weights < 0).argmax()], "the vertex weight {} is negative")
    return weights
