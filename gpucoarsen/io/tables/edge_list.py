"""Edge lists: SNAP's, KONECT's and NetworkX's, and CSV or TSV tables."""

import logging
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.graph.adapters.arrays import from_arcs
from gpucoarsen.graph.column_content import is_number
from gpucoarsen.graph.columns import Choices, Columns, Remedies, choose_columns
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.ids import number_ids, two_sided_ids
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.cells import id_columns, number_column
from gpucoarsen.io.tables.layout import SAMPLE_BYTES, Layout, Row, rows_of
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import INTEGER, TEXT, tokenise

KONECT = re.compile(rb"\s*% *(sym|asym|bip)\b *(\w*).*\n(?:% *(\d+) +\d+)?", re.IGNORECASE)
REMEDIES = Remedies(
    ends="--source and --target name the ends",
    weight="--weight names a column of weights, or none",
)
_ATTRIBUTES = re.compile(rb"(?<=[ \t,])\{(?:.*?'weight': ([^,}]+))?.*\}[ \t]*$", re.MULTILINE)
_log = logging.getLogger("gpucoarsen")


def without_dictionaries(text: bytes) -> bytes:
    """NetworkX's write_edgelist ends each line with one: 1 2 {'weight': 3}"""
    if not text[-SAMPLE_BYTES:].rstrip().endswith(b"}"):
        return text
    default = b"1" if b"'weight': " in text else b""
    return _ATTRIBUTES.sub(lambda found: found[1] or default, text)


def read_edge_list(text: bytes, layout: Layout, options: ReadOptions) -> GraphData:
    konect = KONECT.match(text)
    if konect and konect[2].lower() == b"unweighted" and options.weight is None:
        options = options._replace(weight="none")
    columns = columns_in(layout, options.choices)
    table = read_numbers(text, layout, columns, options)
    sources, targets, weights = table or _read_cells(text, layout, columns, options)
    if konect and konect[3] and len(sources) < int(konect[3][:19]):
        raise LineError(
            text.count(b"\n") + 1,
            f"the file ends after {len(sources):,} of the header's {int(konect[3][:19]):,} edges; "
            "is it truncated?",
        )
    if layout.sizes:
        _check_sizes(layout, sources, targets)
    elif layout.header is None and options.header is None:
        _doubt_first_row(layout, sources, targets, options.choices.is_edge_list)
    if konect and konect[1].lower() == b"bip":
        options = options._replace(bipartite=True)
    if konect and konect[1].lower() == b"sym":
        options = options._replace(directed=False)
    return graph_from_columns(sources, targets, weights, options)


def columns_in(layout: Layout, choices: Choices) -> Columns:
    header, rows = layout.header, [row.cells for row in layout.sample]
    names = [] if header is None or all(map(is_number, header.cells)) else header.cells
    return choose_columns(names, rows, choices, REMEDIES, commented=header not in layout.rows)


def graph_from_columns(
    sources: Array, targets: Array, weights: Any, options: ReadOptions
) -> GraphData:
    if options.bipartite:
        left, tails, _ = number_ids(sources, sources)
        right, heads, _ = number_ids(targets, targets)
        ids, heads = two_sided_ids(left, right), heads + len(left)
    else:
        ids, tails, heads = number_ids(sources, targets)
    return GraphData.of(from_arcs(len(ids), tails, heads, weights, options.directed), ids)


def read_numbers(
    text: bytes, layout: Layout, columns: Columns, options: ReadOptions
) -> tuple[Array, Array, Array | None] | None:
    """The fast way, for an even table with integer ids. Anything else is left to `_read_cells`."""
    width = len(layout.first.cells)
    used = [column for column in columns if column is not None]
    if max(used) >= width or not layout.first.cells[columns.source].lstrip("-").isdigit():
        return None
    start = 0
    for _ in range(layout.first.line - 1):
        start = text.index(b"\n", start) + 1
    tokens = tokenise(text, layout.delimiter, start)
    lengths = np.diff(tokens.offsets)
    if lengths.max(initial=0) != width or np.count_nonzero(lengths) * width != len(tokens.values):
        return None
    kinds, values = tokens.kinds.reshape(-1, width), tokens.values.reshape(-1, width)
    if kinds.max() != INTEGER and kinds[:, [columns.source, columns.target]].max() != INTEGER:
        return None
    # An empty cell here and a space there would keep the count, and shift the columns.
    if layout.delimiter not in " \t" and text.count(layout.delimiter.encode(), start) != len(
        values
    ) * (width - 1):
        return None
    weights = None
    if columns.weight is not None:
        if (
            options.decimal == ","
            or layout.delimiter == ";"
            or kinds[:, columns.weight].max() == TEXT
        ):
            return None
        try:
            weights = tokens.numbers(slice(columns.weight, None, width), "the weight")
        except LineError:
            return None
    return values[:, columns.source], values[:, columns.target], weights


def _read_cells(
    text: bytes, layout: Layout, columns: Columns, options: ReadOptions
) -> tuple[Array, Array, Array | None]:
    cells, lines = cells_of(rows_of(text.decode(), layout.delimiter), layout, columns)
    weights = None
    if columns.weight is not None:
        weights = number_column(cells["weight"], lines, layout.delimiter, options.decimal)
    return *id_columns(cells["source"], cells["target"], lines), weights


def cells_of(
    rows: Iterable[Row], layout: Layout, columns: Columns
) -> tuple[dict[str, list[str]], list[int]]:
    """The cells of each column that is used, by its role, and the line of each row."""
    names = layout.header.cells if layout.header else None
    roles = [(role, column) for role, column in columns._asdict().items() if column is not None]
    cells: dict[str, list[str]] = {role: [] for role, _ in roles}
    lines = []
    for row in rows:
        if row.line < layout.first.line or row.cells == names:  # joined files repeat the header
            continue
        for role, column in roles:
            cell = row.cells[column] if column < len(row.cells) else ""
            if not cell:
                hint = "--weight none ignores weights" if role == "weight" else "see --delimiter"
                raise LineError(row.line, f"the {role} (column {column + 1}) is missing; {hint}")
            if "\n" in cell:
                raise LineError(
                    row.line, f"the {role} runs over several lines; is a quote left open?"
                )
            cells[role].append(cell)
        lines.append(row.line)
    return cells, lines


def _check_sizes(layout: Layout, sources: Array, targets: Array) -> None:
    """Short rows of numbers at the top must count the edges or the vertices."""
    sizes, line = [int(cell) for row in layout.sizes for cell in row.cells], layout.sizes[0].line
    only_vertices = len(sizes) == 1 and len({*sources.tolist(), *targets.tolist()}) <= sizes[0]
    if len(sources) not in sizes and not only_vertices:
        raise LineError(
            line,
            f"this row is neither a whole edge, nor the size of the {len(sources):,} edges below "
            "it; --header skips it",
        )
    _log.warning("read line %d as the graph's size, and not as an edge", line)


def _doubt_first_row(layout: Layout, sources: Array, targets: Array, is_edge_list: bool) -> None:
    """It may be a header: names that never come up again, or the sizes of the graph."""
    (u, v), edges = (ends[:1].tolist()[0] for ends in (sources, targets)), len(sources) - 1
    row = ", ".join(layout.first.cells[:2])
    if sources.dtype == object:
        recurs = any(name in ends[1:] for name in (u, v) for ends in (sources, targets))
        if edges and not recurs and not is_number(layout.first.cells[0]):
            _log.warning(
                "read line %d (%s) as an edge; if it is a header, pass --header",
                *(layout.first.line, row),
            )
        return
    counts = [(u, v), (v, u)] if layout.width == 2 else []
    if u == v and layout.first.cells[2:3] == [str(edges)]:  # as in Matrix Market
        counts = [(u, edges)]
    for n in (n for n, m in counts if m == edges > 2 and not is_edge_list):
        lowest = min(sources[1:].min(), targets[1:].min())
        highest = max(sources[1:].max(), targets[1:].max())
        if n == highest + (lowest == 0) or highest < min(n, edges):
            raise LineError(
                layout.first.line,
                f"({row}) may be an edge, or the numbers of vertices and of edges, or those of an "
                "hMETIS hypergraph; --header skips the line, and --no-header reads it as an edge",
            )
