"""Edge lists: SNAP's, KONECT's and NetworkX's, and CSV or TSV tables."""

import logging
import re
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.capacity import check_graph_size
from gpucoarsen.graph.cleaning import clean_arcs
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.ids import number_ids, two_sided_ids
from gpucoarsen.io.cells import id_columns, number_column
from gpucoarsen.io.options import Column, ReadOptions
from gpucoarsen.io.table_layout import (
    SAMPLE_BYTES,
    SOURCE_NAME,
    TARGET_NAME,
    Layout,
    find_layout,
    is_number,
    rows_of,
)
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import INTEGER, TEXT, tokenise

KONECT = re.compile(rb"\s*% *(sym|asym|bip)\b *(\w*).*\n(?:% *(\d+) +\d+)?", re.IGNORECASE)
_WEIGHT_NAME = re.compile(r"(edge[ _]?)?weights?|w|wt|value|count|capacity|strength", re.I)
_ATTRIBUTES = re.compile(rb"(?<=[ \t,])\{(?:.*?'weight': ([^,}]+))?.*\}[ \t]*$", re.MULTILINE)
_log = logging.getLogger("gpucoarsen")


class _Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def read_edge_list(text: bytes, options: ReadOptions) -> GraphData:
    if text[-SAMPLE_BYTES:].rstrip().endswith(b"}"):  # NetworkX's write_edgelist: 1 2 {'weight': 3}
        default = b"1" if b"'weight': " in text else b""
        text = _ATTRIBUTES.sub(lambda found: found[1] or default, text)
    konect = KONECT.match(text)
    if konect and konect[2].lower() == b"unweighted" and options.weight is None:
        options = options._replace(weight="none")
    head = text[: text.find(b"\n", SAMPLE_BYTES) + 1 or None].decode()
    layout = find_layout(head, options.delimiter, options.header)
    columns = _choose_columns(layout, options)
    table = _read_numbers(text, layout, columns, options) or _read_cells(
        text, layout, columns, options
    )
    sources, targets, weights = table
    if konect and konect[3] and len(sources) < int(konect[3][:19]):
        raise LineError(
            text.count(b"\n") + 1,
            f"the file ends after {len(sources):,} of the header's {int(konect[3][:19]):,} edges; "
            "is it truncated?",
        )
    if options.bipartite or (konect and konect[1].lower() == b"bip"):
        left, tails, _ = number_ids(sources, sources)
        right, heads, _ = number_ids(targets, targets)
        ids, heads = two_sided_ids(left, right), heads + len(left)
    else:
        ids, tails, heads = number_ids(sources, targets)
        if layout.header is None and options.header is None:
            _doubt_first_row(layout, ids, tails, heads)
    check_graph_size(len(ids), 0)
    return GraphData.of(clean_arcs(len(ids), tails, heads, weights, both_ways=False), ids)


def _choose_columns(layout: Layout, options: ReadOptions) -> _Columns:
    names = layout.header.cells if layout.header else []
    source = _column(options.source, SOURCE_NAME, names)
    target = _column(options.target, TARGET_NAME, names)
    weight = None if options.unweighted else _column(options.weight, _WEIGHT_NAME, names)
    # Pandas and R write the row numbers as a first column with no name.
    spare = (i for i in range(names[:1] == [""], 5) if i not in (source, target, weight))
    half_named = bool(names) and (source is None) != (target is None)
    source = next(spare) if source is None else source
    target = next(spare) if target is None else target
    if source == target:
        raise InputError(f"source and target are both column {source + 1}")
    if half_named:
        _log.warning(
            "took columns %d and %d as the edges' ends; --source and --target name others",
            source + 1,
            target + 1,
        )
    if options.weight is None and weight is None:
        third = next(spare)
        cells = [row.cells[third] for row in layout.sample if len(row.cells) > third]
        if names and cells and all(map(is_number, cells)):
            _log.warning("no column is called weight, so none was used; --weight names one")
        elif not names and any(is_number(c) or c.lower() in ("nan", "inf", "-inf") for c in cells):
            weight = third
            _log.warning("took column %d as edge weights; --weight none ignores it", third + 1)
    return _Columns(source, target, weight)


def _column(chosen: Column | None, usual: re.Pattern[str], names: list[str]) -> int | None:
    if chosen is None:
        return next((index for index, name in enumerate(names) if usual.fullmatch(name)), None)
    wanted = str(chosen).strip().casefold()
    if isinstance(chosen, str) and wanted in (folded := [name.casefold() for name in names]):
        return folded.index(wanted)
    if re.fullmatch("[1-9][0-9]{0,5}", wanted):
        return int(wanted) - 1
    known = f"the columns are {', '.join(names)}" if names else "no header was found (see --header)"
    raise InputError(f"there is no column {chosen!r}: {known}, and numbers count from 1")


def _read_numbers(
    text: bytes, layout: Layout, columns: _Columns, options: ReadOptions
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
    if lengths.max() != width or np.count_nonzero(lengths) * width != len(tokens.values):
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
    text: bytes, layout: Layout, columns: _Columns, options: ReadOptions
) -> tuple[Array, Array, Array | None]:
    names = layout.header.cells if layout.header else None
    roles = [(role, column) for role, column in columns._asdict().items() if column is not None]
    cells: dict[str, list[str]] = {role: [] for role, _ in roles}
    lines = []
    for row in rows_of(text.decode(), layout.delimiter):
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
    weights = None
    if columns.weight is not None:
        weights = number_column(cells["weight"], lines, layout.delimiter, options.decimal)
    return *id_columns(cells["source"], cells["target"], lines), weights


def _doubt_first_row(layout: Layout, ids: Array, tails: Array, heads: Array) -> None:
    """With text ids, a first row whose two names never come up again may be a header."""
    named = ids.dtype == object and not is_number(layout.first.cells[0])
    if named and len(tails) > 1 and min(tails[1:].min(), heads[1:].min()) > 1:
        _log.warning(
            "read line %d (%s) as an edge; if it is a header, pass --header",
            layout.first.line,
            ", ".join(layout.first.cells[:2]),
        )
