"""How a text table is laid out, judged from its first lines: delimiter, title and header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.io.text import LineError

SAMPLE_BYTES = 2**18
_SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 10
_DELIMITERS = "\t;,| "  # in order of precedence
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_END = r"([ _.-]?(node|vertex))?([ _.-]?(n?id|name))?"
SOURCE_NAME = re.compile(
    rf"(source|src|from|start|tail|sender){_END}|(node|vertex|id|user)[ _]?[1a]", re.I
)
TARGET_NAME = re.compile(
    rf"(target|tgt|dst|dest|destination|to|end|head|receiver|recipient){_END}"
    r"|(node|vertex|id|user)[ _]?[2b]",
    re.I,
)


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without empty ones at the end


class Layout(NamedTuple):
    delimiter: str
    header: Row | None
    first: Row  # of the data
    sample: list[Row]  # the first rows of data


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are neither empty nor comments."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    stream = io.StringIO(text + "\n", newline="\n")
    lines = ("\n" if _is_comment(line, delimiter) else line for line in stream)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    line = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise LineError(line, f"{error}; is a quote left open?") from error


def _is_comment(line: str, delimiter: str) -> bool:
    """A row such as "#python,#numpy" is an edge between hashtags."""
    line = line.lstrip()
    if not line.startswith(("#", "%")):
        return False
    if delimiter == " " or line[0] == "%" or not line[1:2].isalpha():
        return True
    first, separated, _ = line[1:].partition(delimiter)
    return not separated or " " in first.strip() or bool(SOURCE_NAME.fullmatch(first.strip()))


def find_layout(text: str, delimiter: str | None, header: bool | None) -> Layout:
    delimiter = _checked(delimiter) if delimiter else _find_delimiter(text)
    rows = list(islice(rows_of(text, delimiter), _SAMPLE_ROWS))
    if not rows:
        raise InputError("the file holds no data")
    names = None
    if header is not False:
        rows = rows[_title_rows(rows) :]
        if header or _is_header(rows):
            names, rows = rows[0], rows[1:]
    if not rows:
        raise InputError("the file holds a header, but no data")
    return Layout(delimiter, names, rows[0], rows)


def _checked(delimiter: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(delimiter).lower(), delimiter)
    if (
        not isinstance(delimiter, str)
        or len(delimiter) != 1
        or delimiter in '"\r\n'
        or not delimiter.isascii()
    ):
        raise InputError(
            f"the delimiter must be one ASCII character, tab or space; not {delimiter!r}"
        )
    return delimiter


def _find_delimiter(text: str) -> str:
    """The one that splits most rows. Spaces win where they part numbers, as in "1 2 0,5"."""

    def merit(delimiter: str) -> tuple[int, float]:
        try:
            rows = list(islice(rows_of(text, delimiter), _SAMPLE_ROWS))
        except LineError:
            return 0, 0
        split = [row.cells for row in rows if len(row.cells) > 1]
        lumps = sum(
            len(words := cells[0].split()) > 1 and all(map(is_number, words)) for cells in split
        )
        share = (len(split) - lumps) / max(len(rows), 1)
        return share > 0.5 or (share == 0.5 and delimiter != " "), share

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    # A title may hold spaces but no commas, so a majority of the rows is enough to win.
    return next((d for d in _DELIMITERS if merits[d][0]), max(_DELIMITERS, key=merits.__getitem__))


def _has_known_names(row: Row) -> bool:
    return all(any(map(name.fullmatch, row.cells)) for name in (SOURCE_NAME, TARGET_NAME))


def _title_rows(rows: list[Row]) -> int:
    """How many rows stand above the table."""
    head = rows[: _MOST_TITLE_ROWS + 1]
    for index, row in enumerate(head):
        if _has_known_names(row):
            return index
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    for index, row in enumerate(head[:-1]):
        if len(row.cells) == width or is_number(row.cells[0]):
            # A title of two words, above a header of two words, above numbers.
            twice = (
                len(rows) > index + 3
                and _is_header([row, *rows[index + 2 :]])
                and _is_header(rows[index + 1 :])
            )
            return index + twice
    return len(head) - 1 if len(head[-1].cells) == width else 0


def _is_header(rows: list[Row]) -> bool:
    """Whether the first row has known names, or only words, one of them above numbers."""
    first, rest = rows[0].cells, [row.cells for row in rows[1:]]
    if _has_known_names(rows[0]):
        return True
    if not rest or any(map(is_number, first)):
        return False
    if any(set(first[:2]) & set(cells[:2]) for cells in rest if cells != first):
        return False  # a vertex's name comes up again
    return any(
        all(column < len(cells) and is_number(cells[column]) for cells in rest if cells != first)
        for column in range(len(first))
    )
