"""How a text table is laid out, judged from its first lines: delimiter, title and header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.column_content import is_number
from gpucoarsen.graph.column_names import SOURCE, paired_ends, usual_ends
from gpucoarsen.graph.columns import SAMPLE_ROWS
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.text import LineError

SAMPLE_BYTES = 2**18
_DELIMITER_ROWS = 200
_MOST_TITLE_ROWS = 10
_DELIMITERS = "\t;,| "  # in order of precedence
_SIZE = re.compile("[0-9]{1,18}")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without empty ones at the end


class Layout(NamedTuple):
    delimiter: str
    rows: list[Row]  # the first ones, with any title and header
    header: Row | None
    sizes: list[Row]  # numbers above the data, which count its vertices or edges
    sample: list[Row]  # the first rows of data

    @property
    def first(self) -> Row:
        return self.sample[0]

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.sample)

    @property
    def names_the_ends(self) -> bool:
        return self.header is not None and _names_the_ends(self.header, self.sample)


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
    names = [name.strip() for name in line[1:].split(delimiter)]
    is_header = SOURCE.fullmatch(names[0]) or usual_ends(names) or paired_ends(names)
    return not separated or " " in first.strip() or bool(is_header and "#" not in line[1:])


def find_layout(text: bytes, options: ReadOptions) -> Layout:
    head = text[: text.find(b"\n", SAMPLE_BYTES) + 1 or None].decode()
    delimiter = _checked(options.delimiter) if options.delimiter else _find_delimiter(head)
    rows = data = list(islice(rows_of(head, delimiter), SAMPLE_ROWS))
    if not rows:
        raise InputError("the file holds no data")
    header, sizes = None, []
    if options.header is not False:
        data = rows[_title_rows(rows) :]
        sizes = [] if options.header else _size_rows(data)
        data = data[len(sizes) :]
        if not sizes and not _is_header(data):
            header = _commented_header(head, delimiter, data[0], options)
        if not sizes and not header and (options.header or _is_header(data)):
            header, data = data[0], data[1:]
    if not data:
        raise InputError("the file holds a header, but no data")
    return Layout(delimiter, rows, header, sizes, data)


def _size_rows(rows: list[Row]) -> list[Row]:
    """Up to two rows of whole numbers, shorter than the even rows below them."""
    for count in (2, 1):
        above, widths = rows[:count], {len(row.cells) for row in rows[count:]}
        numbers = [cell for row in above for cell in row.cells]
        if len(widths) == 1 and len(numbers) <= 3 and all(map(_SIZE.fullmatch, numbers)):
            width = widths.pop()
            if width > 1 and all(len(row.cells) < width for row in above) and len(numbers) <= 2:
                return above
            is_matrix_size = width == 2 and len(numbers) == 3 and numbers[0] == numbers[1]
            if count == 1 and is_matrix_size:
                return above
    return []


def _commented_header(head: str, delimiter: str, first: Row, options: ReadOptions) -> Row | None:
    """The last comment above the data, if it has a name for each column and is meant so."""
    above = enumerate(head.split("\n", first.line)[: first.line - 1], 1)
    comments = [(number, line) for number, line in above if line.lstrip().startswith(("#", "%"))]
    for number, line in comments[-1:]:
        text = line.lstrip("#% \t").strip()
        for parts in (text.split(delimiter), text.split(), text.split(",")):
            row = Row(number, [part.strip().strip('"') for part in parts])
            if len(row.cells) != len(first.cells) or any(map(is_number, row.cells)):
                continue
            asked = {options.source, options.target, options.weight} & set(row.cells)
            above_numbers = options.header and any(map(is_number, first.cells))
            if asked or above_numbers or usual_ends(row.cells) or paired_ends(row.cells):
                return row
    return None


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
            rows = list(islice(rows_of(text, delimiter), _DELIMITER_ROWS))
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


def _names_the_ends(row: Row, below: list[Row]) -> bool:
    """Names such as u and v, or gene1 and gene2, count only if no vertex is named in that way."""
    ends = paired_ends(row.cells)
    if usual_ends(row.cells) or not ends:
        return bool(usual_ends(row.cells))
    names = [row.cells[end] for end in ends]
    stem = names[0][:-1] if names[0][:-1] == names[1][:-1] else ""
    ids = [
        other.cells[end]
        for other in below
        if other.cells != row.cells
        for end in ends
        if end < len(other.cells)
    ]
    alike = re.compile(rf"{re.escape(stem)}(\d+|\w)" if stem else "|".join(map(re.escape, names)))
    return bool(ids) and not any(map(is_number, row.cells)) and not any(map(alike.fullmatch, ids))


def _title_rows(rows: list[Row]) -> int:
    """How many rows stand above the table."""
    head = rows[: _MOST_TITLE_ROWS + 1]
    for index, row in enumerate(head):
        if usual_ends(row.cells):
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
    if _names_the_ends(rows[0], rows[1:]):
        return True
    if not rest or any(map(is_number, first)):
        return False
    if any(set(first[:2]) & set(cells[:2]) for cells in rest if cells != first):
        return False  # a vertex's name comes up again
    return any(
        all(column < len(cells) and is_number(cells[column]) for cells in rest if cells != first)
        for column in range(len(first))
    )
