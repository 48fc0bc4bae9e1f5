"""From text to rows of cells. Quoting follows RFC 4180."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gpucoarsen.io.text import LineError

_OPEN_QUOTE = "a quote is left open, so this row runs on into the next lines"
# How a comment begins. The second leaves room for names such as #python, and None has no comments.
Mark = re.Pattern[str] | None
ANY_MARK, LOOSE_MARK = re.compile(r"\s*[#%]"), re.compile(r"\s*[#%]([\s#%]|$)")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without empty ones at the end
    written: int = 0  # the cells in the file, with those empty ones


def rows_of(
    text: str,
    delimiter: str,
    comments: Mark = ANY_MARK,
    is_cut: bool = False,
    on_comment: Callable[[int], None] = lambda line: None,
) -> Iterator[Row]:
    """The rows that are neither empty nor comments.

    `is_cut` says that the text is only a file's beginning, which may end within quotes.
    `on_comment` gets the number of each line that is a comment.
    """
    if delimiter == " ":
        text = text.replace("\t", " ")
    taken: list[str] = []  # the lines of the row that is being read

    def lines() -> Iterator[str]:
        for line in io.StringIO(text + "\n\n", newline="\n"):
            if comments and not taken and comments.match(line):
                on_comment(number)
                line = "\n"
            taken.append(line)
            yield taken[-1]

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(taken) > 1 and not _is_well_quoted(taken, delimiter):
                if is_cut:
                    return
                raise LineError(number, _OPEN_QUOTE)
            cells, written = [cell.strip() for cell in cells], len(cells)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(number, cells, len(cells) if delimiter == " " else written)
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
