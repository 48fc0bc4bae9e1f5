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
from gpucoarsen.io.tables.comments import comments_from, doubtful_comments
from gpucoarsen.io.tables.layout import Layout
from gpucoarsen.io.tables.rows import Row, rows_of
from gpucoarsen.io.text import LineError

_HEAD = re.compile(r"([^\s:,;]+)\s*(?::|->)(\s.*|\d+[, ].*|)")
_BETWEEN = re.compile(r"""[\s,;\[\]'"]+""")


def read_adjacency_list(text: bytes, layout: Layout, options: ReadOptions) -> GraphData:
    """Each row is a vertex and its neighbours."""
    rows = list(rows_of(text.decode(), layout.delimiter))
    # Only the user or numbers below it can tell a header from a vertex's row.
    if options.header or (layout.header and layout.first.cells[0].isdigit()):
        rows = [row for row in rows if row.line >= layout.first.line]
    layout.mention_doubts("delimiter")
    announce_skipped(text, layout.skipped(text, rows[0]))
    lists = [Row(row.line, _unpacked(row.cells, layout.delimiter)) for row in rows]
    return _from_lists(lists, options.directed)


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
        below = comments_from(text, rows[0].line, delimiter)
        announce_skipped(text, doubtful_comments(text, rows, delimiter) + below)
    return rows


def _unpacked(cells: list[str], delimiter: str) -> list[str]:
    """Splits "a: b c", and a list within one cell."""
    if headed := _HEAD.fullmatch(delimiter.join(cells)):
        cells = [headed[1], *_BETWEEN.split(headed[2])]
    elif len(cells) == 2 and re.fullmatch(r"\[.*\]|[\d, ]+", cells[1]):
        cells = [cells[0], *_BETWEEN.split(cells[1])]
    return [cell for cell in cells if cell]


def _from_lists(rows: list[Row], directed: bool) -> GraphData:
    check_graph_size(len(rows), 0)
    mentions = id_array([cell for row in rows for cell in row.cells])
    ids, positions, _ = number_ids(mentions, mentions)
    lengths = np.array([len(row.cells) for row in rows])
    starts = np.cumsum(lengths) - lengths
    tails, heads = np.repeat(positions[starts], lengths - 1), np.delete(positions, starts)
    edges = clean_arcs(len(ids), tails, heads, None, both_ways=False, directed=directed)
    return GraphData.of(edges, ids)
