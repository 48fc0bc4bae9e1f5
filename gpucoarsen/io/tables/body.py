"""The columns of a whole text table, by the quickest of three ways that suits it.

Even tables of integers go through our compiled tokeniser, and other even tables through Arrow's CSV
parser. Python's takes what is left: comments, uneven rows, and faults, whose lines it knows.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.io.arrow_input import arrow_input
from gpucoarsen.io.skipped import start_of_line
from gpucoarsen.io.tables.layout import Layout
from gpucoarsen.io.tables.rows import ANY_MARK, Row, rows_of
from gpucoarsen.io.text import LineError
from gpucoarsen.io.tokens import INTEGER, TEXT, tokenise

TextColumn = Any  # an Arrow ChunkedArray of trimmed strings
_COMMENT = re.compile(rb"\n[ \t]*[#%]")
_BLOCK_BYTES = 2**22


class Body(NamedTuple):
    columns: list[TextColumn]
    lines: Sequence[int]  # of each row
    repeats: Sequence[int] = ()  # the lines that repeat the header, as in files that were joined


def read_numbers(
    text: bytes, layout: Layout, integers: Sequence[int], reals: Sequence[int] = ()
) -> list[Array] | None:
    """These columns, if the table is even and they hold plain numbers."""
    first, width = layout.first.cells, len(layout.first.cells)
    if max([*integers, *reals]) >= width or not first[integers[0]].lstrip("-").isdigit():
        return None
    if layout.comments is not ANY_MARK:  # the tokeniser skips all marked lines
        return None
    start = start_of_line(text, layout.first.line)
    tokens = tokenise(text, layout.delimiter, start)
    lengths = np.diff(tokens.offsets)
    if lengths.max(initial=0) != width or np.count_nonzero(lengths) * width != len(tokens.values):
        return None
    kinds, values = tokens.kinds.reshape(-1, width), tokens.values.reshape(-1, width)
    if kinds.max() != INTEGER:
        if kinds[:, list(integers)].max() != INTEGER or text.find(b'"', start) >= 0:
            return None
        if any(kinds[:, column].max() == TEXT for column in reals):
            return None
    # An empty cell here and a space there would keep the count, and shift the columns.
    delimiters = len(values) * (width - 1)
    if layout.delimiter not in " \t" and text.count(layout.delimiter.encode(), start) != delimiters:
        return None
    try:
        numbers = [tokens.numbers(slice(column, None, width), "the cell") for column in reals]
    except LineError:
        return None
    return [*(values[:, column] for column in integers), *numbers]


def read_body(
    text: bytes, layout: Layout, wanted: Sequence[int], check: Callable[[Row], None] | None = None
) -> Body:
    """A cell that a row lacks is empty. Unless all rows have one length, `check` gets each."""
    import pyarrow as arrow  # slow to import, and most runs never need it

    if body := _by_arrow(text, layout, wanted):
        return body
    rows = rows_of(text.decode(), layout.delimiter, layout.comments)
    names = layout.header.cells if layout.header else None
    rows = (row for row in rows if row.line >= layout.first.line)
    columns: list[list[str]] = [[] for _ in wanted]
    lines, repeats = [], []
    for row in rows:
        line, cells, _ = row
        if cells == names:
            repeats.append(line)
            continue
        if check:
            check(row)
        lines.append(line)
        for column, found in zip(wanted, columns):
            found.append(cells[column] if column < len(cells) else "")
    return Body(
        [arrow.chunked_array([found], arrow.large_string()) for found in columns], lines, repeats
    )


def _by_arrow(text: bytes, layout: Layout, wanted: Sequence[int]) -> Body | None:
    """None wherever Python's parser might read the table in another way."""
    import pyarrow as arrow
    from pyarrow import compute, csv

    start, end = start_of_line(text, layout.first.line), len(text)
    while end > start and text[end - 1] == ord("\n"):
        end -= 1
    if (b"#" in text or b"%" in text) and (
        text[start:][:1] in b"#%" or _COMMENT.search(text, start)
    ):
        return None
    if layout.delimiter == " " and (text.find(b"\t", start) >= 0 or text.find(b"  ", start) >= 0):
        return None
    names = [f"f{column}" for column in wanted]
    try:
        table = csv.read_csv(
            arrow_input(memoryview(text)[start:end]),
            csv.ReadOptions(autogenerate_column_names=True, block_size=_BLOCK_BYTES),
            csv.ParseOptions(delimiter=layout.delimiter),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, arrow.large_string()),
                include_columns=names,
                check_utf8=False,
            ),
        )
    except (arrow.ArrowInvalid, arrow.ArrowKeyError):
        return None
    last_line = text[max(text.rfind(b"\n", start, end), start) : end]
    if len(table) != text.count(b"\n", start, end) + 1 or last_line.count(b'"') % 2:
        return None
    columns = [compute.utf8_trim_whitespace(column) for column in table.columns]
    header = layout.header.cells if layout.header else []
    has_spare_columns = not header and layout.first.written > len(wanted)
    if has_spare_columns and text.find(f"{layout.delimiter}\n".encode(), start) >= 0:
        return None  # the rows may differ in length, and be padded
    for number, column in zip(wanted, columns):
        # An empty cell, a repeated header, or a space between a delimiter and a quote.
        signs = [compute.equal(column, cell) for cell in ["", *header[number : number + 1]]]
        if any(compute.any(sign).as_py() for sign in [*signs, compute.starts_with(column, '"')]):
            return None
    return Body(columns, range(layout.first.line, layout.first.line + len(table)))
