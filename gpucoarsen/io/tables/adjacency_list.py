"""Tables whose rows are longer than one edge: adjacency lists, SIF, and an edge_index."""

import re

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters.arrays import from_edges
from gpucoarsen.graph.building.cleaning import clean_arcs
from gpucoarsen.graph.building.ids import number_ids
from gpucoarsen.graph.checks.capacity import check_graph_size
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped
from gpucoarsen.io.tables.cells import id_array
from gpucoarsen.io.tables.comments import comments_from
from gpucoarsen.io.tables.layout import Layout
from gpucoarsen.io.tables.rows import ANY_MARK, Row, rows_of
from gpucoarsen.io.text import LineError

_JUDGED_ROWS = 200
_HEAD = re.compile(r"([^\s:,;]+)\s*(?::|->)(\s.*|\d+[, ].*|)")
_LIST = re.compile(r"[\[{(].*[]})]|\d+(, ?\d+| \d+|;\d+)*")
_THOUSANDS = re.compile(r"\d{1,3}([, ]\d{3})*")
_ITEM = re.compile(r"""'[^']*'|"[^"]*"|[^\s,;]+""")


def read_adjacency_list(text: bytes, layout: Layout, options: ReadOptions) -> GraphData:
    """Each row is a vertex and its neighbours."""
    rows = lists_in(layout.all_rows(text), layout, options.header)
    announce_skipped(text, layout.skipped(text, rows[0]))
    return _from_lists(rows, options.directed)


def lists_in(rows: list[Row], layout: Layout, header: bool | None) -> list[Row]:
    """Only the user, or the rows below it, can tell a title or a header from a vertex's row."""
    first, delimiter = layout.first, layout.delimiter
    if header or (first.cells[0][:1].isdigit() and not rows[0].cells[0][:1].isdigit()):
        rows = [row for row in rows if row.line >= first.line]
    if has_named_lists([row.cells for row in rows], delimiter):
        return [Row(row.line, named_list(row.cells, delimiter) or row.cells) for row in rows]
    return [Row(row.line, list(filter(None, row.cells))) for row in rows]


def has_named_lists(rows: list[list[str]], delimiter: str) -> bool:
    """Whether the first rows are like "a: b c", or have a name and then a list within one cell."""
    rows = rows[:_JUDGED_ROWS]
    if not all(len(cells) == 1 or named_list(cells, delimiter) for cells in rows):
        return False
    marked = (cells for cells in rows if cells[1:] or _HEAD.fullmatch(cells[0]))
    return not all(_has_one_number(cells, delimiter) for cells in marked)


def named_list(cells: list[str], delimiter: str) -> list[str] | None:
    """The name and the items, if the row has one of those two forms."""
    if headed := _HEAD.fullmatch(delimiter.join(cells)):
        name, listed = headed.groups()
    elif len(cells) == 2 and _LIST.fullmatch(cells[1]):
        name, listed = cells
    else:
        return None
    items = (item.strip("'\"") for item in _ITEM.findall(listed.strip().strip("[]{}()")))
    return [name, *filter(None, items)]


def _has_one_number(cells: list[str], delimiter: str) -> bool:
    is_number = cells[-1].isdecimal() or bool(_THOUSANDS.fullmatch(cells[-1]))
    return len(cells) == 2 and is_number and not _HEAD.fullmatch(delimiter.join(cells))


def read_sif(text: bytes, directed: bool) -> GraphData:
    """Each row is a vertex, a relation and neighbours. Tabs part them, if there are any."""
    rows = _all_rows(text, "\t" if b"\t" in text else " ")
    for row in rows:
        if len(row.cells) == 2:
            raise LineError(row.line, "in SIF, a relation must be followed by a vertex")
    return _from_lists([Row(row.line, [row.cells[0], *row.cells[2:]]) for row in rows], directed)


def read_edge_index(text: bytes, layout: Layout, directed: bool) -> GraphData:
    rows = _all_rows(text, layout.delimiter)
    if len(rows) != 2 or len(rows[0].cells) != len(rows[1].cells):
        raise InputError("an edge_index has two rows of equal length")
    sources, targets = ends = id_array(rows[0].cells + rows[1].cells).reshape(2, -1)
    count = None if ends.dtype == object else int(ends.max()) + 1
    return from_edges(sources, targets, None, count, directed)


def _all_rows(text: bytes, delimiter: str) -> list[Row]:
    rows = list(rows_of(text.decode(), delimiter))
    if rows:
        announce_skipped(text, comments_from(text, rows[0].line, delimiter, ANY_MARK))
    return rows


def _from_lists(rows: list[Row], directed: bool) -> GraphData:
    check_graph_size(len(rows), 0)
    mentions = id_array([cell for row in rows for cell in row.cells])
    ids, positions, _ = number_ids(mentions, mentions)
    lengths = np.array([len(row.cells) for row in rows])
    starts = np.cumsum(lengths) - lengths
    tails, heads = np.repeat(positions[starts], lengths - 1), np.delete(positions, starts)
    edges = clean_arcs(len(ids), tails, heads, None, both_ways=False, directed=directed)
    return GraphData.of(edges, ids).by_first_mention()
