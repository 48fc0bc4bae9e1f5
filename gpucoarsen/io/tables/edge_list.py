"""Edge lists: SNAP's, KONECT's and NetworkX's, and CSV or TSV tables."""

import logging
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Int64s
from gpucoarsen.graph.adapters.arrays import from_arcs
from gpucoarsen.graph.building.ids import number_ids, two_sided_ids
from gpucoarsen.graph.columns.choice import (
    Choices,
    ChosenColumns,
    Columns,
    choose_columns,
)
from gpucoarsen.graph.columns.content import MISSING, is_number, is_whole
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.graph.columns.unused import mention_unused
from gpucoarsen.graph.data import GraphData
from gpucoarsen.io.findings import Reading, about_columns
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped, quoted_line
from gpucoarsen.io.tables.body import Body, read_body, read_numbers
from gpucoarsen.io.tables.cells import numbered_ids, numbers_in
from gpucoarsen.io.tables.header import could_be_a_header, doubt_about
from gpucoarsen.io.tables.layout import SAMPLE_BYTES, Layout
from gpucoarsen.io.tables.rows import Row
from gpucoarsen.io.tables.shapes import doubt_about_length
from gpucoarsen.io.text import LineError

KONECT = re.compile(rb"\s*% *(sym|asym|bip)\b *(\w*).*\n(?:% *(\d+) +\d+)?", re.IGNORECASE)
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
    chosen = columns_in(text, layout, options.choices)
    used = [column for column in chosen.columns if column is not None]
    first = [
        [row.cells[c] for c in used] for row in layout.sample[:9] if max(used) < len(row.cells)
    ]
    read = partial(_read_edges, text, layout, chosen, options)
    return Reading([*layout.findings, *about_columns(chosen)], read, first)


def columns_in(text: bytes, layout: Layout, choices: Choices) -> ChosenColumns:
    rows = [row.cells for row in layout.sample] + layout.further_rows(text)
    commented = layout.header not in layout.rows
    return choose_columns(_names(text, layout, choices), rows, choices, commented)


def _names(text: bytes, layout: Layout, choices: Choices) -> list[str]:
    """R's write.table has no name above its first column, which only names the rows."""
    header, rows = layout.header, [row.cells for row in layout.sample]
    if header is None or all(map(is_number, header.cells)):
        return []
    is_short = all(len(cells) == header.written + 1 for cells in rows)
    if not is_short or len({cells[0] for cells in rows}) < len(rows):
        return header.cells
    numbers = {str(end) for end in choices[:2]}
    if all(map(str.isdigit, numbers)):
        return header.cells if "1" in numbers else ["", *header.cells]
    if (
        f'"{rows[0][0]}"' in quoted_line(text, layout.first.line) and rows[0][0].isdigit()
    ):  # R quotes the rows' numbers
        return ["", *header.cells]
    raise two_readings(
        f"the header on line {header.line} lacks a name, for the first column or for the last",
        Meaning({"source": 1, "target": 2}, "takes the first two columns for the ends"),
        Meaning({"source": 2, "target": 3}, "takes the first for the names of R's rows"),
    )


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
    text: bytes,
    layout: Layout,
    columns: Columns,
    options: ReadOptions,
    roles: tuple[str, str] = ("source", "target"),
) -> tuple[Body, Array | None]:
    """The two ends as text, and the weights. `roles` are what an error calls the ends."""
    wanted = [column for column in columns if column is not None]
    check = None if options.choices.is_edge_list else partial(_check_length, layout)
    cells, lines, repeats = read_body(text, layout, wanted, check)
    gaps = [
        (row, role, column, mark)
        for own, role, column in zip(cells, (*roles, "weight"), wanted)
        for mark in ["", *([] if role == "weight" else _marks_of_missing(text, layout, column))]
        if (row := own.index(mark).as_py()) >= 0
    ]
    if gaps:
        row, role, column, mark = min(gaps)
        hint = "--weight none ignores weights" if role == "weight" else "see --delimiter"
        hint = f"that is what {mark} stands for, so drop such rows" if mark else hint
        raise LineError(lines[row], f"the {role} (column {column + 1}) is missing; {hint}")
    weights = numbers_in(cells[2], lines, layout.delimiter, options.decimal) if cells[2:] else None
    return Body(cells[:2], lines, repeats), weights


def _check_length(layout: Layout, row: Row) -> None:
    """No row is cut to fit. Under a header, the last cells may be empty."""
    found, header = len(row.cells), layout.header
    width = max(len(header.cells), len(layout.first.cells)) if header else len(layout.first.cells)
    is_unnamed = header is not None and found <= header.written
    if (found > width and not is_unnamed) or (found < width and not header):
        raise doubt_about_length(row, width)


def _marks_of_missing(text: bytes, layout: Layout, column: int) -> Sequence[str]:
    """NA and its like may be names, except among whole numbers, or bare among R's quoted names."""
    cells = {row.cells[column] for row in layout.sample if column < len(row.cells)} - {*MISSING}
    if cells and all(map(is_whole, cells)):
        return MISSING
    are_quoted = all(f'"{cell}"'.encode() in text[:SAMPLE_BYTES] for cell in sorted(cells)[:3])
    # The search for one letter is far quicker than that for two.
    return ["NA"] if cells and are_quoted and b"N" in text and b'"NA"' not in text else []


def graph_from_columns(
    sources: Array, targets: Array, weights: Any, options: ReadOptions
) -> GraphData:
    if options.bipartite:
        left, tails, _ = number_ids(sources, sources)
        right, heads, _ = number_ids(targets, targets)
        ids, heads = two_sided_ids(left, right), heads + len(left)
    else:
        ids, tails, heads = number_ids(sources, targets)
    edges = from_arcs(len(ids), tails, heads, weights, options.directed)
    return GraphData.of(edges, ids).by_first_mention()


def _read_edges(
    text: bytes, layout: Layout, chosen: ChosenColumns, options: ReadOptions
) -> GraphData:
    skipped = layout.skipped(text)
    if plain := read_plain_edges(text, layout, chosen.columns, options):
        (ids, tails, heads), weights = number_ids(*plain[:2]), plain[2]
    else:
        ends, weights = read_edge_cells(text, layout, chosen.columns, options)
        ids, tails, heads = numbered_ids(ends.columns, ends.lines, options.choices.is_edge_list)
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
    elif options.header is None:
        check_first_row(layout, chosen.columns, ids, tails, heads)
        if not layout.header and ids.dtype != object and not options.choices.is_edge_list:
            _check_first_numbers(layout, ids, tails, heads)
    if options.bipartite:
        return graph_from_columns(ids[tails], ids[heads], weights, options)
    chosen.check_one_kind(tails, heads)
    edges = from_arcs(len(ids), tails, heads, weights, options.directed)
    return GraphData.of(edges, ids).by_first_mention()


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


def check_first_row(
    layout: Layout, columns: Columns, ids: Array, tails: Array, heads: Array
) -> None:
    """A row of words is data only if one of its ends comes up again, and a header only if none."""
    if ids.dtype != object:
        return
    if header := layout.header:
        names = [header.cells[end] for end in columns[:2] if end < len(header.cells)]
        if layout.is_header_above_numbers and any(name in ids for name in names):
            raise doubt_about(header)
        return
    # Files that were joined repeat their header.
    is_other = (tails != tails[0]) | (heads != heads[0])
    mentions = ((ends == end) & is_other for end in (tails[0], heads[0]) for ends in (tails, heads))
    if could_be_a_header(layout.first) and is_other.any() and not any(map(np.any, mentions)):
        raise doubt_about(layout.first)


def _check_first_numbers(layout: Layout, ids: Array, tails: Array, heads: Array) -> None:
    """They may count the vertices and the edges, as in Matrix Market or hMETIS."""
    (u, v), edges = ids[[tails[0], heads[0]]].tolist(), len(tails) - 1
    is_matrix_size = u == v and layout.first.cells[2:3] == [str(edges)]
    for n, m in [(u, edges)] if is_matrix_size else [(u, v), (v, u)]:
        if m == edges > 2:
            lowest = ids[min(tails[1:].min(), heads[1:].min())]
            highest = ids[max(tails[1:].max(), heads[1:].max())]
            if n == highest + (lowest == 0) or highest < min(n, edges):
                raise doubt_about(layout.first, "counts the vertices and the edges or nets")
