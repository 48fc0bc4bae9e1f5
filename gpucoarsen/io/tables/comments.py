"""Finds the comments of a text table that a notice must account for."""

import re
from collections.abc import Iterator

from gpucoarsen.io.skipped import start_of_line
from gpucoarsen.io.tables.rows import Row, is_comment, rows_of

_MARKED_LINE = re.compile(rb"^[ \t]*[#%][^\n]*", re.MULTILINE)


def comments_from(text: bytes, line: int, delimiter: str) -> list[int]:
    """The comments from this line on."""
    start = start_of_line(text, line)
    if text.find(b"#", start) < 0 and text.find(b"%", start) < 0:  # much quicker than the search
        return []
    lines = [number for number, _ in _comments(text, start, line, delimiter)]
    if lines and text.find(b'"', start) >= 0:  # a cell of several lines may hold such a mark
        seen = list[int]()
        for _ in rows_of(text.decode(), delimiter, on_comment=seen.append):
            pass
        return sorted(set(lines).intersection(seen))
    return lines


def doubtful_comments(text: bytes, rows: list[Row], delimiter: str) -> list[int]:
    """Comments above the first of these rows that could well be rows too.

    They have as many cells, and one of these: no space behind their mark, none behind a comma or
    other visible delimiter, or a cell that the rows have.
    """
    above, doubtful = text[: start_of_line(text, rows[0].line)], []
    widths, known = {len(row.cells) for row in rows}, {cell for row in rows for cell in row.cells}
    for line, content in _comments(above, 0, 1, delimiter):
        cells = next(
            rows_of(content + '"' * (content.count('"') % 2), delimiter, False, True), Row(0, [])
        ).cells
        is_tight = content.lstrip()[1:2] not in ("", " ", "\t", "#", "%")
        is_prose = delimiter == " " or f"{delimiter} " in content
        if len(cells) in widths and (is_tight or not is_prose or not known.isdisjoint(cells)):
            doubtful.append(line)
    return doubtful


def _comments(text: bytes, start: int, line: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Those that have content, with their numbers. `line` is the one at `start`."""
    for found in _MARKED_LINE.finditer(text, start):
        line, start = line + text.count(b"\n", start, found.start()), found.start()
        content = found[0].decode(errors="ignore")
        has_content = len(content.strip().strip(delimiter)) > 1
        if has_content and is_comment(content, delimiter):
            yield line, content
