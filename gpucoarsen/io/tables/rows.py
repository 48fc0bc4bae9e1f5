"""From text to rows of cells. Quoting follows RFC 4180."""

import csv
import io
from collections.abc import Iterator
from typing import NamedTuple

from gpucoarsen.graph.columns.names import SOURCE, paired_ends, usual_ends
from gpucoarsen.io.text import LineError

_OPEN_QUOTE = "a quote is left open, so this row runs on into the next lines"


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without empty ones at the end


def rows_of(
    text: str, delimiter: str, comments: bool = True, is_cut: bool = False
) -> Iterator[Row]:
    """The rows that are neither empty nor, with `comments`, comments.

    `is_cut` says that the text is only a file's beginning, which may end within quotes.
    """
    if delimiter == " ":
        text = text.replace("\t", " ")
    taken: list[str] = []  # the lines of the row that is being read

    def lines() -> Iterator[str]:
        for line in io.StringIO(text + "\n\n", newline="\n"):
            taken.append("\n" if comments and not taken and _is_comment(line, delimiter) else line)
            yield taken[-1]

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(taken) > 1 and not _is_well_quoted(taken, delimiter):
                if is_cut:
                    return
                raise LineError(number, _OPEN_QUOTE)
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells)
            number += len(taken)
            taken.clear()
    except csv.Error as error:
        raise LineError(number, f"{error}; is a quote left open?") from error


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    """A stray quote within one line does no harm. Across lines, it would swallow whole rows."""
    try:
        return bool(
            list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        )
    except csv.Error:
        return False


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
