"""Adjacency matrices as text tables, with or without names for their rows and columns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.arrays import from_dense, from_two_sides, is_adjacency_matrix
from gpucoarsen.graph.columns.content import is_number
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.building import from_pins
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped
from gpucoarsen.io.tables.cells import id_array, number_column
from gpucoarsen.io.tables.layout import Layout
from gpucoarsen.io.tables.rows import Row
from gpucoarsen.io.text import LineError

_FLAGS = {"": "0", "true": "1", "false": "0", "-": "0", "na": "0", "nan": "0"}
_MOST_EDGE_COLUMNS = 8
_MOST_OTHER_LINES = 30  # titles, comments and blank lines


class _Matrix(NamedTuple):
    rows: list[Row]  # without names
    row_names: list[str] | None
    column_names: list[str] | None

    @property
    def width(self) -> int:
        return len(self.column_names or max((row.cells for row in self.rows), key=len))


def find_matrix(text: bytes, layout: Layout) -> bool:
    """Whether the table is an adjacency matrix. Raises if it could be an edge list too."""
    width = max(len(row.cells) for row in layout.rows)
    if width > 2 and not layout.names_the_ends and _has_names_around_zeros(layout.rows):
        return True
    if width < 3 or text.count(b"\n") > 2 * width + _MOST_OTHER_LINES:
        return False
    return _square_reading(text, layout) is not None


def read_matrix(text: bytes, layout: Layout, options: ReadOptions) -> GraphData:
    matrix = None if options.bipartite else _square_reading(text, layout, is_known=True)
    if matrix is None:
        matrix = _any_reading(text, layout, options.header)
    announce_skipped(text, layout.skipped(text, _first_of_table(layout.rows)))
    values, weight = _values(matrix, layout, options.decimal), None if options.unweighted else ""
    if options.bipartite:
        names = matrix.row_names, matrix.column_names
        left, right = (
            id_array(given) if given else np.arange(1, count + 1)
            for given, count in zip(names, values.shape)
        )
        return from_two_sides(values, left, right, weight, options.directed)
    if values.shape[0] != values.shape[1] or not _has_one_set_of_names(matrix):
        raise two_readings(
            "this matrix's rows and columns are not the same vertices",
            Meaning({"bipartite": True}, "makes a vertex of each row and of each column"),
            Meaning({"hypergraph": True, "format": "matrix"}, "makes a net of each column"),
        )
    if matrix.row_names and matrix.column_names:
        columns = {name: column for column, name in enumerate(matrix.column_names)}
        values = values[:, [columns[name] for name in matrix.row_names]]
    ids = matrix.row_names or matrix.column_names
    graph = from_dense(values, weight, options.directed)
    return replace(graph, own_ids=id_array(ids) if ids else None)


def read_incidence_table(text: bytes, layout: Layout, options: ReadOptions) -> GraphData:
    """A row is a vertex, a column a net, and each entry but 0 a pin."""
    matrix = _any_reading(text, layout, options.header)
    announce_skipped(text, layout.skipped(text, _first_of_table(layout.rows)))
    values = _values(matrix, layout, None)
    ids, net_ids = (id_array(names) if names else None for names in matrix[1:])
    found = from_pins(*values.shape, *np.nonzero(values))
    return replace(found, own_ids=ids, net_ids=net_ids, first_number=1)


def _any_reading(text: bytes, layout: Layout, header: bool | None) -> _Matrix:
    """Of any shape. Its top row and its first column are names if they hold words."""
    rows = _table(text, layout)
    head = not all(map(_is_entry, rows[0].cells[1:])) or not rows[0].cells[0]
    head = head if header is None else header
    side = not all(_is_entry(row.cells[0]) for row in rows[head:]) or not rows[0].cells[0]
    return _split(rows, head, side or (head and rows[-1].written == rows[0].written + 1))


def _has_names_around_zeros(rows: list[Row]) -> bool:
    """An empty corner, words down the side and many zeros: a matrix, even if it is not square."""
    entries = [cell for row in rows[1:] for cell in row.cells[1:]]
    if rows[0].cells[0] or any(_is_entry(row.cells[0]) for row in rows[1:]):
        return False
    zeros = sum(not cell.strip("0.,") for cell in entries)
    return all(map(_is_entry, entries)) and 3 * zeros >= len(entries) > 0


def _square_reading(text: bytes, layout: Layout, is_known: bool = False) -> _Matrix | None:
    rows = _table(text, layout)
    for matrix in _square_splits(rows):
        corner = rows[0].cells[0]
        if matrix.row_names and matrix.column_names and not is_number(corner):
            return matrix
        if layout.names_the_ends and matrix.width <= _MOST_EDGE_COLUMNS and not is_known:
            continue
        values = _values(matrix, layout, None)
        if matrix.row_names or (matrix.column_names and is_number(matrix.column_names[0])):
            # Rows of an edge list can look like these, so ask for a matrix's own pattern.
            patterned = np.array_equal(values, values.T) or not values.diagonal().any()
            if is_known or (patterned and not values.all()):
                return matrix
        elif is_known or is_adjacency_matrix(values):
            return matrix
    return None


def _table(text: bytes, layout: Layout) -> list[Row]:
    """All rows but the titles, which are those at the top with a single cell."""
    rows = layout.all_rows(text)
    (line, names, _), *body = rows = rows[rows.index(_first_of_table(rows)) :]
    ends = {row.cells[-1] for row in body}
    is_square = len(body) > 1 and len(ends) == len(body) == len(body[0].cells) - 1
    # The rows' names may stand last. Numbers there could as well be entries.
    if is_square and ends <= set(names) and not any(map(_is_entry, ends)):
        moved = (Row(row.line, [row.cells[-1], *row.cells[:-1]]) for row in body)
        return [Row(line, ["", *names[: len(body)]]), *moved]
    return rows


def _first_of_table(rows: list[Row]) -> Row:
    return next((row for row in rows if len(row.cells) > 1 or is_number(row.cells[0])), rows[0])


def _square_splits(rows: list[Row]) -> Iterator[_Matrix]:
    for head, side in ((True, True), (False, False), (True, False), (False, True)):
        # Only a matrix that is plainly one can be this small, or leave its zeros empty.
        is_plain = head and side and not is_number(rows[0].cells[0])
        if len(rows) - head < 3 - is_plain:
            continue
        matrix = _split(rows, head, side)
        if matrix.width != len(matrix.rows) or not _has_one_set_of_names(matrix):
            continue
        names = matrix.row_names or matrix.column_names or []
        if head != side and is_number(names[0]) and not _counts_up(names):
            continue
        lengths = {len(row.cells) for row in matrix.rows}
        fits = max(lengths) <= matrix.width and (len(lengths) == 1 or is_plain)
        # One stray cell in a larger matrix is a fault to report, and no sign of an edge list.
        strays = sum(not _is_entry(cell) for row in matrix.rows for cell in row.cells)
        if fits and strays <= (matrix.width > 3):
            yield matrix


def _split(rows: list[Row], head: bool, side: bool) -> _Matrix:
    body, columns = rows[head:], rows[0].cells if head else None
    if not body:
        raise InputError("the file holds a header, but no data")
    if not side:
        return _Matrix(body, None, columns)
    names = [row.cells[0] for row in body]
    # R and aligned text leave out the corner above the rows' names.
    widest = max(len(row.cells) for row in body)
    if columns and len(columns) >= widest and set(columns) != set(names):
        columns = columns[1:]
    # R writes a dot for each character of a column's name that its own names cannot hold.
    by_r_name = {
        re.sub(r"[^\w.]", ".", re.sub(r"\A(?=[\W\d_])", "X", name)): name for name in names
    }
    if columns and set(columns) == by_r_name.keys():
        columns = [by_r_name[name] for name in columns]
    entries = [Row(row.line, row.cells[1:]) for row in body]
    if columns == [f"V{name}" for name in names]:  # R's stand-ins where a matrix has no names
        return _Matrix(entries, None, None)
    return _Matrix(entries, names, columns)


def _has_one_set_of_names(matrix: _Matrix) -> bool:
    given = [names for names in (matrix.row_names, matrix.column_names) if names]
    return all(len(set(names)) == len(names) and set(names) == set(given[0]) for names in given)


def _counts_up(names: Sequence[str]) -> bool:
    return any(list(names) == [str(i + first) for i in range(len(names))] for first in (0, 1))


def _is_entry(cell: str) -> bool:
    return cell == "0" or cell.lower() in _FLAGS or is_number(cell)


def _values(matrix: _Matrix, layout: Layout, decimal: str | None) -> Array:
    places, cells, lines, width = [], [], [], matrix.width
    for number, row in enumerate(matrix.rows):
        if len(row.cells) > width:
            raise LineError(row.line, f"the row has more than the header's {width} entries")
        for column, cell in enumerate(row.cells):
            if cell != "0":
                places.append(number * width + column)
                cells.append(_FLAGS.get(cell.lower(), cell))
                lines.append(row.line)
    entries = number_column(cells, lines, layout.delimiter, decimal)
    values = np.zeros((len(matrix.rows), width), entries.dtype)
    values.flat[places] = entries
    return values
