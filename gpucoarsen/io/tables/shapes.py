"""What a text table holds, judged from its first rows: edges, a matrix, or lists of neighbours."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.content import Cells, is_number, is_whole
from gpucoarsen.graph.columns.names import usual_ends
from gpucoarsen.io.tables.dense_matrix import find_matrix
from gpucoarsen.io.tables.layout import Layout

_MOST_EDGE_COLUMNS = 8  # more than so many whole numbers in a row are not one edge
_HEAD_AND_LIST = re.compile(r"[^\s:,;]+\s*(:|->)(\s.*)?|\d+:\d+([, ]+\d+)+")
_LIST = re.compile(r"\[.*\]|\d+(, ?\d+| \d+)+")
_THOUSANDS = re.compile(r"\d{1,3}([, ]\d{3})+")
AS_NETS = "--hypergraph reads each row as a net, such as a basket"


class Shape(NamedTuple):
    format: str
    evidence: str
    doubt: str = ""  # the notice, if the rows could as well be the nets of a hypergraph


def shape_of(text: bytes, layout: Layout) -> Shape:
    """The format that reads the table. Raises where two fit."""
    if layout.sizes or (layout.header and usual_ends(layout.header.cells) and layout.width <= 2):
        return Shape("edgelist", "its top row counts the edges, or names their ends")
    rows, body = [row.cells for row in layout.rows], [row.cells for row in layout.sample]
    if _has_lists_in_cells(rows, body, layout.delimiter):
        return Shape("adjlist", "each row has a vertex and a list")
    if find_matrix(text, layout):
        return Shape("matrix", "it has the names or the pattern of a matrix")
    if layout.header and layout.names_the_ends:
        return Shape("edgelist", "its header names two ends")
    if len(rows) == 2 and _is_edge_index(*rows):
        return Shape("edge-index", "it has two long rows of whole numbers")
    if _is_sif(rows):
        return Shape("sif", "uneven rows have a relation in their second cell")
    if _is_adjacency_list(rows, body):
        all_have_rows = len({cell for cells in rows for cell in cells}) == len(rows)
        doubt = "" if all_have_rows else f"read each row as a vertex and its neighbours; {AS_NETS}"
        return Shape("adjlist", "each row starts with another vertex, and lists vertices", doubt)
    widths = Counter(map(len, body))
    if len(widths) > 3 and max(widths.values()) < 0.5 * len(body) and not layout.header:
        raise InputError(
            f"the rows differ too much in length for an edge list. {AS_NETS}; --format adjlist as "
            "a vertex and its neighbours; and --format edgelist takes its first two cells"
        )
    may_be_nets = not layout.header and (len(widths) > 1 or layout.width > _MOST_EDGE_COLUMNS)
    doubt = f"read each row as one edge, though some are longer; {AS_NETS}" if may_be_nets else ""
    return Shape("edgelist", "it is no matrix, and has no lists of neighbours", doubt)


def _has_lists_in_cells(rows: Sequence[Cells], body: Sequence[Cells], delimiter: str) -> bool:
    """As in "a: b c", or a vertex and then "[1, 2]"."""
    lines = [delimiter.join(cells) for cells in rows]
    if all(map(_HEAD_AND_LIST.fullmatch, lines)):
        return True
    lists = [cells[1] for cells in body if len(cells) == 2 and _LIST.fullmatch(cells[1])]
    heads = {cells[0] for cells in body}
    is_plain = all(map(is_whole, heads)) and len(heads) == len(body) and max(map(len, body)) == 2
    return is_plain and not all(map(_THOUSANDS.fullmatch, lists))


def _is_edge_index(sources: Cells, targets: Cells) -> bool:
    cells, width = [*sources, *targets], len(sources)
    if width != len(targets) or width < 4 or not all(map(is_whole, cells)):
        return False
    if width > _MOST_EDGE_COLUMNS:
        return True
    if width > 4 or (len(set(cells)) <= 5 and max(map(len, cells)) == 1):
        raise InputError(
            f"two rows of {width} numbers may be {width} edges, as in an edge_index, or two edges "
            "with attributes; settle it with --format edge-index or --format edgelist"
        )
    return False


def _is_sif(rows: Sequence[Cells]) -> bool:
    """A vertex, a relation and any number of vertices. With always one, they are triples."""
    relations = {cells[1] for cells in rows if len(cells) > 1}
    sources, targets = {cells[0] for cells in rows}, {v for cells in rows for v in cells[2:]}
    widths = {len(cells) for cells in rows[1:]} | ({len(rows[0])} - {1, 2})
    uneven = len(widths) > 1 and 2 not in widths
    apart = not relations & (sources | targets) and not any(map(is_number, relations))
    return uneven and apart and bool(sources & targets)


def _is_adjacency_list(rows: Sequence[Cells], body: Sequence[Cells]) -> bool:
    """`body` is without the rows that could be a title or a header."""
    lists = {cells[0]: cells[1:] for cells in rows}
    if len(lists) < len(rows) or any(len(set(cells)) < len(cells) for cells in rows):
        return False
    arcs = [(u, v) for u, listed in lists.items() for v in listed]
    further = [v for listed in lists.values() for v in listed[1:]]
    widths = {len(cells) for cells in body}
    if any(v in lists for v in further) and all(u in lists.get(v, [u]) for u, v in arcs):
        return len(widths) > 1 or sum(v in lists for v in further) >= min(len(rows), 20)
    if all(v in lists for _, v in arcs):
        return bool(arcs) and len({len(cells) for cells in rows}) > 1
    if all(is_whole(cell) for cells in rows for cell in cells):
        return len(widths) > 2 or (len(widths) > 1 and max(widths) > 4)
    known = lists.keys() | {listed[0] for listed in lists.values() if listed}
    share = sum(v in known for v in further) / max(len(further), 1)
    return len(widths) > 1 and (share >= 0.5 or (share > 0 and len(widths) > 3))
