"""What a text table holds. It is a list of edges unless it cannot be one."""

from collections.abc import Sequence

from gpucoarsen.graph.columns.content import Cells, columns_of, is_number, is_whole
from gpucoarsen.graph.columns.doubt import Meaning, TwoReadings, two_readings
from gpucoarsen.io.tables.adjacency_list import has_named_lists, lists_in
from gpucoarsen.io.tables.dense_matrix import find_matrix
from gpucoarsen.io.tables.layout import Layout
from gpucoarsen.io.tables.rows import Row

_MOST_EDGE_COLUMNS = 4  # without a header: the ends, a weight and a time
_LONG_ROW = 8  # two rows of more numbers than this are an edge_index
_MANY_ROWS = 10  # so many nets hardly ever each begin with another vertex
AS_NETS = Meaning({"hypergraph": True}, "reads each row as a net, such as a basket")
AS_LISTS = Meaning({"format": "adjlist"}, "reads each as a vertex and its neighbours")
AS_EDGES = Meaning({"format": "edgelist"}, "takes two cells of each for an edge")


def shape_of(text: bytes, layout: Layout) -> tuple[str, str]:
    """The format that reads the table, and the evidence. Raises where two fit."""
    if layout.sizes or (layout.names_the_ends and layout.width <= 2):
        return "edgelist", "its top row counts the edges, or names their ends"
    body = [row.cells for row in layout.sample]
    if has_named_lists(body, layout.delimiter):
        lists = [row.cells for row in lists_in(layout.all_rows(text), layout, None)]
        if {cells[0] for cells in lists}.isdisjoint(v for cells in lists for v in cells[1:]):
            raise two_readings(
                "each row has a name and a list, which never has such a name", AS_NETS, AS_LISTS
            )
        return "adjlist", "each row has a vertex and a list"
    if find_matrix(text, layout):
        return "matrix", "it has the names or the pattern of a matrix"
    if layout.names_the_ends:
        return "edgelist", "its header names two ends"
    if len(layout.rows) == 2 and _is_edge_index(*(row.cells for row in layout.rows)):
        return "edge-index", "it has two long rows of whole numbers"
    if _is_sif([row.cells for row in layout.rows]):
        return "sif", "uneven rows have a relation in their second cell"
    # The first rows can rule that out, which spares most tables a pass over all.
    if _could_list_neighbours([row.cells for row in lists_in(layout.rows, layout, None)]):
        rows = [row.cells for row in lists_in(layout.all_rows(text), layout, None)]
        if _could_list_neighbours(rows) and _must_list_neighbours(rows):
            return "adjlist", "each row starts with another vertex, and lists vertices"
    if not layout.header and len(set(map(len, body))) > 1:
        odd = next(row for row in layout.sample if len(row.cells) != len(body[0]))
        raise doubt_about_length(odd, len(body[0]))
    if not layout.header and _has_vertices_behind_the_ends(body):
        raise two_readings(
            f"each row has {layout.width} cells that could be vertices",
            AS_NETS,
            AS_LISTS,
            Meaning({"source": 1, "target": 2}, "takes those columns for the edges' ends"),
        )
    return "edgelist", "its rows have one length, or it has a header"


def doubt_about_length(row: Row, width: int) -> TwoReadings:
    doubt = f"line {row.line}: the row's length is {len(row.cells)}, but the first row's {width}"
    return two_readings(doubt, AS_NETS, AS_LISTS, AS_EDGES)


def _is_edge_index(sources: Cells, targets: Cells) -> bool:
    width = len(sources)
    if width != len(targets) or width < 4 or not all(map(is_whole, [*sources, *targets])):
        return False
    if width <= _LONG_ROW:
        raise two_readings(
            f"two rows of {width} numbers may be {width} edges, or two with attributes",
            Meaning({"format": "edge-index"}, "takes each column for an edge"),
            AS_EDGES,
        )
    return True


def _is_sif(rows: Sequence[Cells]) -> bool:
    """A vertex, a relation and any number of vertices. With always one, they are triples."""
    relations = {cells[1] for cells in rows if len(cells) > 1}
    sources, targets = {cells[0] for cells in rows}, {v for cells in rows for v in cells[2:]}
    widths = {len(cells) for cells in rows[1:]} | ({len(rows[0])} - {1, 2})
    uneven = len(widths) > 1 and 2 not in widths
    apart = not relations & (sources | targets) and not any(map(is_number, relations))
    return uneven and apart and bool(sources & targets)


def _could_list_neighbours(rows: Sequence[Cells]) -> bool:
    """Each row starts with another vertex, and has none twice behind that."""
    are_sets = all(len(set(cells[1:])) == len(cells) - 1 for cells in rows)
    if not are_sets or len({cells[0] for cells in rows}) < len(rows):
        return False
    return len(set(map(len, rows))) > 1 or (len(rows[0]) > 2 and _is_mutual(rows))


def _must_list_neighbours(rows: Sequence[Cells]) -> bool:
    heads, listed = {cells[0] for cells in rows}, {v for cells in rows for v in cells[1:]}
    if listed <= heads and _is_mutual(rows):
        return True
    if all(2 <= len(cells) <= _MOST_EDGE_COLUMNS for cells in rows):
        return False  # as edges that lack a weight here and there
    most_have_rows = 2 * len(listed & heads) > len(listed) and len(rows) >= _MANY_ROWS
    return bool(listed) and (listed <= heads or most_have_rows)


def _is_mutual(rows: Sequence[Cells]) -> bool:
    """Whether each listed vertex that has a row here lists the other in turn."""
    lists = {cells[0]: set(cells[1:]) for cells in rows}
    return all(
        u in lists[v] and u != v for u, listed in lists.items() for v in listed if v in lists
    ) and any(v in lists for cells in rows for v in cells[2:])


def _has_vertices_behind_the_ends(rows: Sequence[Cells]) -> bool:
    """One column of numbers behind the ends is always taken for weights."""
    first, second, *others = columns_of(rows, max(len(rows[0]), 2))
    if len(others) + 2 > _MOST_EDGE_COLUMNS and not first.likeness(second):
        return True
    if first.is_whole and second.is_whole:
        return sum(second.likeness(column) > 0.5 for column in others if column.is_whole) > 1
    return any(first.likeness(c) and second.likeness(c) for c in others if not c.is_whole)
