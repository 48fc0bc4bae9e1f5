"""From text to rows of cells. Quoting follows RFC 4180."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gpucoarsen.graph.columns.names import SOURCE, paired_ends, usual_ends
from gpucoarsen.io.text import LineError

_OPEN_QUOTE = "a quote is left open, so this row runs on into the next lines"
_NAME_BEHIND_A_MARK = re.compile(r"#[^\W\d_]|%[0-9A-F]{2}(%[0-9A-F]{2}|[^\W\d_])|%[0-9A-F][A-F]")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without empty ones at the end


def rows_of(
    text: str,
    delimiter: str,
    comments: bool = True,
    is_cut: bool = False,
    on_comment: Callable[[int], None] = lambda line: None,
) -> Iterator[Row]:
    """The rows that are neither empty nor, with `comments`, comments.

    `is_cut` says that the text is only a file's beginning, which may end within quotes.
    `on_comment` gets the number of each line that is a comment.
    """
    if delimiter == " ":
        text = text.replace("\t", " ")
    taken: list[str] = []  # the lines of the row that is being read

    def lines() -> Iterator[str]:
        for line in io.StringIO(text + "\n\n", newline="\n"):
            if comments and not taken and is_comment(line, delimiter):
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


def is_comment(line: str, delimiter: str) -> bool:
    """A row such as "#python,#numpy" is an edge between hashtags, and "%C3%89,Lyon" one of URLs."""
    line = line.lstrip()
    if not line.startswith(("#", "%")):
        return False
    if delimiter == " " or not _NAME_BEHIND_A_MARK.match(line):
        return True
    first, separated, _ = line[1:].partition(delimiter)
    names = [name.strip() for name in line[1:].split(delimiter)]
    is_header = SOURCE.fullmatch(names[0]) or usual_ends(names) or paired_ends(names)
    return not separated or " " in first.strip() or bool(is_header and "#" not in line[1:])
