"""Text tables: a net on each line, or a pin on each line below a header that says so."""

import logging
import re
from dataclasses import replace

import numpy as np

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.content import is_number
from gpucoarsen.graph.data import GraphData
from gpucoarsen.graph.hypergraphs.adapters import chosen_pin_columns, pin_columns
from gpucoarsen.graph.hypergraphs.building import from_named_pins, from_sizes, numbered
from gpucoarsen.io.findings import BY_OPTION, Finding, Reading
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import announce_skipped
from gpucoarsen.io.tables.cells import id_array
from gpucoarsen.io.tables.comments import comments_from, doubtful_comments
from gpucoarsen.io.tables.delimiter import checked_delimiter, word_for
from gpucoarsen.io.tables.header import MOST_TITLE_ROWS
from gpucoarsen.io.tables.layout import SAMPLE_BYTES
from gpucoarsen.io.tables.rows import Row, rows_of
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import INTEGER, tokenise

_DELIMITERS = "\t;,|"
_MARK = re.compile(r"sep=.?|```\w*")  # from Excel, or from Markdown


def table_reading(text: bytes, options: ReadOptions) -> Reading:
    delimiter, evidence = _delimiter(text, options)
    word = word_for(delimiter)
    findings = [Finding("delimiter", word, evidence, ("--delimiter", word))]
    return Reading(findings, lambda: _read(text, delimiter, options))


def _delimiter(text: bytes, options: ReadOptions) -> tuple[str, str]:
    """Many nets have one vertex, and a name may hold spaces. So any other character comes first."""
    if options.delimiter:
        return checked_delimiter(options.delimiter), BY_OPTION
    lines = text[:SAMPLE_BYTES].decode(errors="ignore").split("\n")
    lines = [
        line.strip() for line in lines if line.strip() and not line.lstrip().startswith(("#", "%"))
    ]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    best = max(counts, key=counts.__getitem__)
    words = [word for line in lines for word in line.split()]
    if counts[best] and not (best == "\t" and all(word.isdigit() for word in words)):
        return best, f"it is in {counts[best]:,} of the first {len(lines):,} lines"
    return " ", "the first lines have no other"


def _read(text: bytes, delimiter: str, options: ReadOptions) -> GraphData:
    names_columns = options.source is not None or options.target is not None
    if not names_columns and not options.header and (plain := _plain_nets(text, delimiter)):
        return plain
    rows = list(rows_of(text.decode(), delimiter))
    skipped = _lines_around(rows, options)
    rows = [row for row in rows if row.line not in skipped]
    if not rows:
        raise InputError("the file holds no data")
    skipped.update(doubtful_comments(text, rows, delimiter))
    skipped.update(comments_from(text, rows[0].line, delimiter))
    is_table = names_columns or (options.header is not False and bool(pin_columns(rows[0].cells)))
    has_header = (
        options.header
        if options.header is not None
        else is_table and not _is_data(rows[0], options)
    )
    header, rows = rows[0].cells if has_header else [], rows[has_header:]
    repeats = [row.line for row in rows if row.cells == header]
    announce_skipped(text, skipped.union(repeats))
    rows = [row for row in rows if row.cells != header]
    if is_table:
        return _from_pin_rows(header, rows, options)
    if options.header is None:
        _doubt_first_row(rows)
    cells = [cell for row in rows for cell in row.cells if cell]
    ids, pins = numbered(id_array(cells))
    sizes = np.array([len(row.cells) - row.cells.count("") for row in rows], np.int64)
    return replace(from_sizes(len(ids), sizes, pins), own_ids=ids)


def _lines_around(rows: list[Row], options: ReadOptions) -> set[int]:
    """The titles above a header of pins, and the marks that programs put around any table."""
    marks = {row.line for row in (*rows[:1], *rows[-1:]) if _MARK.fullmatch(row.cells[0])}
    names = {c for c in (options.source, options.target) if isinstance(c, str) and not c.isdigit()}
    for index, row in enumerate(rows[: MOST_TITLE_ROWS + 1] if options.header is not False else []):
        if pin_columns(row.cells) or (names and names <= set(row.cells)):
            return marks | {title.line for title in rows[:index]}
    return marks


def _plain_nets(text: bytes, delimiter: str) -> GraphData | None:
    """The quick way, if all ids are integers."""
    tokens = tokenise(text, delimiter)
    if not len(tokens.values) or tokens.kinds.max() != INTEGER:
        return None
    if delimiter != " " and b" " in b"".join(text.replace(b", ", b",").split(b" \n")).strip():
        return None  # the spaces may lie within names
    if delimiter != " " and (b"#" in text or b"%" in text):
        return None  # a name may begin with such a mark
    announce_skipped(text, comments_from(text, tokens.error_at(0, "").line, " "))
    (ids, pins), sizes = numbered(tokens.values), np.diff(tokens.offsets)
    return replace(from_sizes(len(ids), sizes[sizes > 0], pins), own_ids=ids)


def _is_data(first: Row, options: ReadOptions) -> bool:
    """With columns that are chosen by number, only known names make the first row a header."""
    chosen = (str(column) for column in (options.source, options.target) if column is not None)
    return not pin_columns(first.cells) and all(map(str.isdigit, chosen))


def _from_pin_rows(header: list[str], rows: list[Row], options: ReadOptions) -> GraphData:
    width = max([len(header), *(len(row.cells) for row in rows)])
    columns = chosen_pin_columns(header, width, options.source, options.target)
    for row in rows:
        for role, column in zip(("vertex", "net"), columns):
            if column >= len(row.cells) or not row.cells[column]:
                raise LineError(row.line, f"the {role} (column {column + 1}) is missing")
    if not header and options.header is None:
        _doubt_first_row(rows)
    return from_named_pins(*(id_array([row.cells[column] for row in rows]) for column in columns))


def _doubt_first_row(rows: list[Row]) -> None:
    """Words that never come up again may be a header."""
    first = set(rows[0].cells) if rows[1:] else set()
    if (
        first
        and not any(map(is_number, first))
        and all(first.isdisjoint(r.cells) for r in rows[1:])
    ):
        logging.getLogger("gpucoarsen").warning(
            "read line %d (%s) as data; if it is a header, pass --header. If each row is one pin, "
            "--source and --target name the columns of the vertex and the net",
            *(rows[0].line, ", ".join(rows[0].cells)[:80]),
        )
