"""Matrix Market files, also as Network Repository writes them."""

import logging
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.building.cleaning import clean_arcs
from gpucoarsen.graph.building.ids import two_sided_ids
from gpucoarsen.graph.checks.capacity import check_graph_size
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import check_hypergraph_size, from_pins
from gpucoarsen.io.metis import first_numeric_row, mention_title
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import REAL, Tokens

BANNER = re.compile(rb"^[ \t]*%*[ \t]*matrixmarket\b.*", re.IGNORECASE | re.MULTILINE)
BANNER_BYTES = 4096


def looks_like_matrix(tokens: Tokens) -> bool:
    """Whether the first line is "n n entries", with so many lines of positions after it."""
    row = first_numeric_row(tokens)
    first, end = tokens.offsets[row : row + 2]
    if end - first != 3 or tokens.kinds[first:end].max() >= REAL:
        return False
    rows, columns, entries = tokens.values[first:end].tolist()
    return rows == columns > 0 and entries == np.count_nonzero(np.diff(tokens.offsets[row + 1 :]))


class _Matrix(NamedTuple):
    banner: bytes  # in lower case; or empty
    row: int  # of the tokens, with the sizes
    sizes: list[int]

    @property
    def is_dense(self) -> bool:
        return b"array" in self.banner

    @property
    def is_half(self) -> bool:
        """Whether each entry stands for its mirror image too."""
        return bool(re.search(rb"symmetric|hermitian", self.banner))


def read_matrix_market(tokens: Tokens, options: ReadOptions) -> GraphData:
    matrix = _header(tokens)
    (banner, _, (rows, columns, *count)), line = matrix, tokens.line(matrix.row)[0]
    if rows != columns and not options.bipartite:
        raise LineError(
            line,
            f"a {rows} by {columns} matrix is no adjacency matrix, unless with --bipartite; "
            "--hypergraph reads it as an incidence matrix",
        )
    n = rows + columns if options.bipartite else rows
    try:
        check_graph_size(n, 0 if matrix.is_dense else count[0] // 2)
    except InputError as error:
        raise LineError(line, str(error)) from error
    tails, heads, weights = _entries(tokens, matrix)
    if options.unweighted or b"skew" in banner:  # half of a skew matrix is negative
        weights = None
    if not options.bipartite:
        both_ways = bool(banner) and not matrix.is_half
        directed = options.directed and not matrix.is_half
        return GraphData.of(
            clean_arcs(n, tails, heads, weights, both_ways=both_ways, directed=directed)
        )
    ids = two_sided_ids(np.arange(1, rows + 1), np.arange(1, columns + 1))
    edges = clean_arcs(n, tails, heads + rows, weights, both_ways=False, directed=options.directed)
    return GraphData.of(edges, ids)


def read_incidence_matrix(tokens: Tokens) -> GraphData:
    """A row is a vertex, a column a net, and each entry that is listed a pin."""
    matrix = _header(tokens)
    rows, columns, *count = matrix.sizes
    try:
        check_hypergraph_size(rows, columns, 0 if matrix.is_dense else count[0])
    except InputError as error:
        raise LineError(tokens.line(matrix.row)[0], str(error)) from error
    vertices, nets, values = _entries(tokens, matrix)
    if values is not None and (values != 1).any():
        logging.getLogger("gpucoarsen").warning(
            "the matrix's values were not used: each entry is a pin"
        )
    if matrix.is_half:
        mirrored = vertices != nets
        vertices, nets = np.append(vertices, nets[mirrored]), np.append(nets, vertices[mirrored])
    return replace(from_pins(rows, columns, vertices, nets), first_number=1)


def _header(tokens: Tokens) -> _Matrix:
    found, row = BANNER.search(tokens.text[:BANNER_BYTES]), first_numeric_row(tokens)
    sizes = tokens.integers(slice(*tokens.offsets[row : row + 2]), "the size", 0, 2**62).tolist()
    matrix = _Matrix(found[0].lower() if found else b"", row, sizes)
    if len(sizes) != 3 and (len(sizes) != 2 or not matrix.is_dense):
        raise LineError(tokens.line(row)[0], "the size line must be: rows columns entries")
    mention_title(tokens, row)
    return matrix


def _entries(tokens: Tokens, matrix: _Matrix) -> tuple[Int64s, Int64s, Array | None]:
    """Their rows and columns, counted from 0, and any values."""
    banner, row, (rows, columns, *count) = matrix
    lengths = np.diff(tokens.offsets[row + 1 :])
    starts, lengths = tokens.offsets[row + 1 : -1][lengths > 0], lengths[lengths > 0]
    if matrix.is_dense:
        return _dense_entries(tokens, banner, starts, rows, columns, matrix.is_half)
    _check_count(tokens, starts, count[0])
    weighted = b"pattern" not in banner and lengths.max(initial=0) > 2
    if (short := first_of(starts[lengths < 2 + weighted])) is not None:
        raise tokens.error_at(short, "the entry is incomplete; is the file truncated?")
    tails = tokens.integers(starts, "the row", 1, rows) - 1
    heads = tokens.integers(starts + 1, "the column", 1, columns) - 1
    return tails, heads, _values(tokens, banner, starts + 2) if weighted else None


def _check_count(tokens: Tokens, starts: Int64s, promised: int) -> None:
    if len(starts) > promised:
        raise tokens.error_at(starts[promised], f"more entries than the header's {promised:,}")
    if len(starts) < promised:
        raise LineError(
            tokens.line(len(tokens.offsets))[0],
            f"the file ends after {len(starts):,} of the header's {promised:,} entries; "
            "is it truncated?",
        )


def _values(tokens: Tokens, banner: bytes, where: Int64s) -> Array:
    values = tokens.numbers(where, "the value")
    if b"complex" not in banner or not len(where):
        return values
    if where[-1] + 1 >= len(tokens.values):
        raise tokens.error_at(where[-1], "the value {} lacks its imaginary part")
    return np.hypot(values, tokens.numbers(where + 1, "the value")).clip(max=np.finfo(float).max)


def _dense_entries(
    tokens: Tokens, banner: bytes, starts: Int64s, rows: int, columns: int, half: bool
) -> tuple[Int64s, Int64s, Array]:
    """A dense matrix lists its columns in turn, and its zeros are no edges."""
    skew = b"skew" in banner
    _check_count(tokens, starts, rows * (rows + 1 - 2 * skew) // 2 if half else rows * columns)
    values = _values(tokens, banner, starts)
    stored = np.flatnonzero(values)
    if half and rows == columns:
        heads, tails = (ends[stored] for ends in np.triu_indices(rows, int(skew)))
    else:
        heads, tails = np.divmod(stored, max(rows, 1))
    if len(heads) and heads.max() >= columns:
        raise InputError("a symmetric matrix must be square")
    return tails, heads, values[stored]
