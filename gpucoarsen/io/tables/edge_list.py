"""Edge lists: SNAP's, KONECT's and NetworkX's, and CSV or TSV tables."""

import logging
import re
from functools import partial
from typing import Any

from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.graph.adapters.arrays import from_arcs
from gpucoarsen.graph.building.ids import number_ids, two_sided_ids
from gpucoarsen.graph.columns.choice import (
    Choices,
    ChosenColumns,
    Columns,
    Remedies,
    choose_columns,
)
from gpucoarsen.graph.columns.content import is_number, looks_numeric
from gpucoarsen.graph.columns.unused import mention_unused
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.findings import Reading, about_columns
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped
from gpucoarsen.io.tables.body import Body, read_body, read_numbers
from gpucoarsen.io.tables.cells import numbered_ids, numbers_in
from gpucoarsen.io.tables.layout import SAMPLE_BYTES, Layout
from gpucoarsen.io.text import LineError

KONECT = re.compile(rb"\s*% *(sym|asym|bip)\b *(\w*).*\n(?:% *(\d+) +\d+)?", re.IGNORECASE)
REMEDIES = Remedies(
    ends="--source and --target name the ends",
    weight="--weight names a column of weights, or none",
    kinds="--bipartite keeps them apart, and --no-bipartite makes them one",
)
_ATTRIBUTES = re.compile(rb"(?<=[ \t,])\{(?:.*?'weight': ([^,}]+))?.*\}[ \t]*$", re.MULTILINE)
_NUMERIC_ATTRIBUTE = re.compile(r"'([^'\n]+)': -?[0-9]")
_log = logging.getLogger("gpucoarsen")


def without_dictionaries(text: bytes) -> bytes:
    """NetworkX's write_edgelist ends each line with one: 1 2 {'weight': 3}"""
    if not text[-SAMPLE_BYTES:].rstrip().endswith(b"}"):
        return text
    names = _NUMERIC_ATTRIBUTE.findall(text[:SAMPLE_BYTES].decode(errors="ignore"))
    mention_unused(set(names) - {"weight"}, "in this format only 'weight' is")
    default = b"1" if b"'weight': " in text else b""
    return _ATTRIBUTES.sub(lambda found: found[1] or default, text)


def edge_list_reading(text: bytes, layout: Layout, options: ReadOptions) -> Reading:
    konect = KONECT.match(text)
    if konect and konect[2].lower() == b"unweighted" and options.weight is None:
        options = options._replace(weight="none")
    if konect and konect[1].lower() == b"bip":
        options = options._replace(bipartite=True)
    if konect and konect[1].lower() == b"sym":
        options = options._replace(directed=False)
    chosen = columns_in(layout, options.choices)
    used = [column for column in chosen.columns if column is not None]
    first = [
        [row.cells[c] for c in used] for row in layout.sample[:9] if max(used) < len(row.cells)
    ]
    read = partial(_read_edges, text, layout, chosen, options)
    return Reading([*layout.findings, *about_columns(chosen)], read, first)


def columns_in(layout: Layout, choices: Choices) -> ChosenColumns:
    header, rows = layout.header, [row.cells for row in layout.sample]
    names = [] if header is None or all(map(is_number, header.cells)) else header.cells
    return choose_columns(names, rows, choices, REMEDIES, commented=header not in layout.rows)


def read_plain_edges(
    text: bytes, layout: Layout, columns: Columns, options: ReadOptions
) -> tuple[Int64s, Int64s, Array | None] | None:
    """The sources, targets and weights, if the ids are integers and the table is even."""
    reals = [] if columns.weight is None else [columns.weight]
    if reals and (options.decimal == "," or layout.delimiter == ";"):
        return None
    found = read_numbers(text, layout, (columns.source, columns.target), reals)
    return None if found is None else (found[0], found[1], found[2] if reals else None)


def read_edge_cells(
    text: bytes, layout: Layout, columns: Columns, options: ReadOptions, even: bool = False
) -> tuple[Body, Array | None]:
    """The sources and targets as text, and the weights."""
    roles = {role: column for role, column in columns._asdict().items() if column is not None}
    cells, lines, repeats = read_body(text, layout, list(roles.values()), even)
    gaps = [(column.index("").as_py(), role) for column, role in zip(cells, roles)]
    for row, role in sorted(gap for gap in gaps if gap[0] >= 0)[:1]:
        hint = "--weight none ignores weights" if role == "weight" else "see --delimiter"
        raise LineError(lines[row], f"the {role} (column {roles[role] + 1}) is missing; {hint}")
    weights = numbers_in(cells[2], lines, layout.delimiter, options.decimal) if cells[2:] else None
    return Body(cells[:2], lines, repeats), weights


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


def _read_edges(
    text: bytes, layout: Layout, chosen: ChosenColumns, options: ReadOptions
) -> GraphData:
    layout.mention_doubts("delimiter", "header")
    skipped = layout.skipped(text)
    if plain := read_plain_edges(text, layout, chosen.columns, options):
        (ids, tails, heads), weights = number_ids(*plain[:2]), plain[2]
    else:
        ends, weights = read_edge_cells(text, layout, chosen.columns, options)
        ids, tails, heads = numbered_ids(ends.columns, ends.lines)
        skipped += ends.repeats
        del ends
    del plain
    announce_skipped(text, skipped)
    konect = KONECT.match(text)
    if konect and konect[3] and len(tails) < int(konect[3][:19]):
        raise LineError(
            text.count(b"\n") + 1,
            f"the file ends after {len(tails):,} of the header's {int(konect[3][:19]):,} edges; "
            "is it truncated?",
        )
    if layout.sizes:
        _check_sizes(layout, len(ids), len(tails))
    elif layout.header is None and options.header is None:
        _doubt_first_row(layout, ids, tails, heads, options.choices.is_edge_list)
    if options.bipartite:
        return graph_from_columns(ids[tails], ids[heads], weights, options)
    chosen.check_one_kind(tails, heads)
    return GraphData.of(from_arcs(len(ids), tails, heads, weights, options.directed), ids)


def _check_sizes(layout: Layout, vertices: int, edges: int) -> None:
    """Short rows of numbers at the top must count the edges or the vertices."""
    sizes, line = [int(cell) for row in layout.sizes for cell in row.cells], layout.sizes[0].line
    if edges not in sizes and not (len(sizes) == 1 and vertices <= sizes[0]):
        raise LineError(
            line,
            f"this row is neither a whole edge, nor the size of the {edges:,} edges below "
            "it; --header skips it",
        )
    _log.warning("read line %d as the graph's size, and not as an edge", line)


def _doubt_first_row(
    layout: Layout, ids: Array, tails: Array, heads: Array, is_edge_list: bool
) -> None:
    """It may be a header: names that never come up again, or the sizes of the graph."""
    (u, v), edges = ids[[tails[0], heads[0]]].tolist(), len(tails) - 1
    row = ", ".join(layout.first.cells[:2])
    if ids.dtype == object:
        recurs = any(end in ends[1:] for end in (tails[0], heads[0]) for ends in (tails, heads))
        if edges and not recurs and not looks_numeric(layout.first.cells[0]):
            _log.warning(
                "read line %d (%s) as an edge; if it is a header, pass --header",
                *(layout.first.line, row),
            )
        return
    counts = [(u, v), (v, u)] if layout.width == 2 else []
    if u == v and layout.first.cells[2:3] == [str(edges)]:  # as in Matrix Market
        counts = [(u, edges)]
    for n in (n for n, m in counts if m == edges > 2 and not is_edge_list):
        lowest = ids[min(tails[1:].min(), heads[1:].min())]
        highest = ids[max(tails[1:].max(), heads[1:].max())]
        if n == highest + (lowest == 0) or highest < min(n, edges):
            raise LineError(
                layout.first.line,
                f"({row}) may be an edge, or the numbers of vertices and of edges, or those of an "
                "hMETIS hypergraph; --header skips the line, and --no-header reads it as an edge",
            )
