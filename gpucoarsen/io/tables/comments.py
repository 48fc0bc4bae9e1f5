"""Whether a line that begins with # or % is a comment. It is only if it cannot be a row."""

import re
from collections.abc import Iterator

from gpucoarsen.graph.columns.content import looks_numeric
from gpucoarsen.graph.columns.doubt import Meaning, TwoReadings, two_readings
from gpucoarsen.graph.columns.names import named_ends
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.skipped import quoted_line, start_of_line
from gpucoarsen.io.tables.rows import ANY_MARK, LOOSE_MARK, Mark, Row, rows_of

_MARKED_LINE = re.compile(rb"\n([ \t]*[#%][^\n]*)")


def comment_mark(text: bytes, delimiter: str, rows: list[Row], options: ReadOptions) -> Mark:
    """How the comments of this text begin. `rows` are some that have no mark."""
    if options.comments is not None:
        return ANY_MARK if options.comments else None
    marked = {cell for row in rows for cell in row.cells if ANY_MARK.match(cell)}
    if rows and not marked and all(looks_numeric(row.cells[0]) for row in rows[-9:]):
        return ANY_MARK
    widths, lines = {len(row.cells) for row in rows}, dict(_marked_lines(text, 0, 1))
    could_be_rows = {
        line: row.cells
        for line, content in lines.items()
        for row in rows_of(content, delimiter, None, is_cut=True)
        if (len(widths) != 1 or len(row.cells) in widths) and not named_ends(row.cells)
    }
    later = marked.union(*(cells[1:] for cells in could_be_rows.values()))
    for line, cells in could_be_rows.items():
        if LOOSE_MARK.match(lines[line]) and cells[0] in later:
            raise _doubt_about(text, line)
    for line in (line for line in could_be_rows if not LOOSE_MARK.match(lines[line])):
        if marked or not rows or _is_a_later_cell(could_be_rows[line][0], text, delimiter):
            return LOOSE_MARK
        # NetworkX begins its comments with a command line, which touches the mark.
        if line > 1 or not LOOSE_MARK.match(lines.get(2, "")):
            raise _doubt_about(text, line)
    return ANY_MARK


def comments_from(text: bytes, line: int, delimiter: str, mark: Mark) -> list[int]:
    """The comments that have content, from this line on."""
    lines = [
        number
        for number, content in _marked_lines(text, start_of_line(text, line), line)
        if mark and mark.match(content) and len(content.strip().strip(delimiter)) > 1
    ]
    if lines and b'"' in text:  # a cell of several lines may hold such a mark
        seen = list[int]()
        for _ in rows_of(text.decode(), delimiter, mark, on_comment=seen.append):
            pass
        return sorted(set(lines).intersection(seen))
    return lines


def _marked_lines(text: bytes, start: int, line: int) -> Iterator[tuple[int, str]]:
    """With their numbers. `line` is the one at `start`."""
    if text.find(b"#", start) < 0 and text.find(b"%", start) < 0:  # much quicker than the search
        return
    if first := _MARKED_LINE.match(b"\n" + text[start : text.find(b"\n", start) + 1 or None]):
        yield line, first[1].decode(errors="ignore")
    for found in _MARKED_LINE.finditer(text, start):
        line, start = line + text.count(b"\n", start, found.start(1)), found.start(1)
        yield line, found[1].decode(errors="ignore")


def _is_a_later_cell(cell: str, text: bytes, delimiter: str) -> bool:
    """Whether some row has this cell behind its first."""
    mark, name = re.escape(delimiter.encode()), re.escape(cell.encode())
    return bool(re.search(rb'%s[ "]*%s[ "]*(%s|\n|\Z)' % (mark, name, mark), text))


def _doubt_about(text: bytes, line: int) -> TwoReadings:
    return two_readings(
        f"{quoted_line(text, line)} may be a comment, or begin with a name",
        Meaning({"comments": True}, "skips all lines that begin with # or %"),
        Meaning({"comments": False}, "reads them"),
    )
