"""How a text table is laid out."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import FURTHER_PLACES, FURTHER_ROWS, SAMPLE_ROWS
from gpucoarsen.io.findings import BY_OPTION, Finding
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.comments import comment_mark, comments_from
from gpucoarsen.io.tables.delimiter import checked_delimiter, find_delimiter, word_for
from gpucoarsen.io.tables.header import ABOVE_NUMBERS, Top, names_the_ends, top_of_edges
from gpucoarsen.io.tables.rows import ANY_MARK, Mark, Row, rows_of
from gpucoarsen.io.text import LineError

SAMPLE_BYTES = 2**18
# From the first rows, their text and the delimiter, to what stands above the data.
TopFinder = Callable[[list[Row], str, str], Top]


class Layout(NamedTuple):
    delimiter: str
    comments: Mark
    rows: list[Row]  # the first ones, with any title and header
    header: Row | None
    sizes: list[Row]  # numbers above the data, which count its vertices or edges
    sample: list[Row]  # the first rows of data
    findings: list[Finding]

    @property
    def first(self) -> Row:
        return self.sample[0]

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.sample)

    @property
    def names_the_ends(self) -> bool:
        return self.header is not None and names_the_ends(self.header, self.sample)

    @property
    def is_header_above_numbers(self) -> bool:
        """Whether nothing else shows that the header is one."""
        return self.findings[1].evidence == ABOVE_NUMBERS

    def all_rows(self, text: bytes) -> list[Row]:
        return list(rows_of(text.decode(), self.delimiter, self.comments))

    def further_rows(self, text: bytes) -> list[list[str]]:
        """From all over a long text, since the first rows of a sorted table are unlike the rest."""
        found, places = [], FURTHER_PLACES if len(self.rows) == SAMPLE_ROWS else 0
        for start in (len(text) * place // (places + 1) for place in range(1, places + 1)):
            lines = text[start : start + SAMPLE_BYTES // places].split(b"\n")[1:-1]
            with suppress(LineError):  # the place may lie within quotes
                part = b"\n".join(lines[:FURTHER_ROWS]).decode()
                found += [row.cells for row in rows_of(part, self.delimiter, self.comments, True)]
        names, width = self.header and self.header.cells, self.width
        return [cells for cells in found if len(cells) == width and cells != names]

    def skipped(self, text: bytes, first_row: Row | None = None) -> list[int]:
        """The titles, and the comments that do not stand above the table.

        `first_row` is the first that the reader takes, if that is not the first of `sample`.
        """
        first = (first_row or self.first).line
        top = [row.line for row in (self.header, *self.sizes) if row]
        lines = [row.line for row in self.rows if row.line < first]
        lines += comments_from(text, min([first, *top]), self.delimiter, self.comments)
        return [line for line in lines if line not in top]


def find_layout(
    text: bytes, options: ReadOptions, find_top: TopFinder | None = None, is_cut: bool = False
) -> Layout:
    """Without `find_top`, the table is taken for one of edges.

    `is_cut` says that the text is only the beginning of a file.
    """
    end = text.find(b"\n", SAMPLE_BYTES) + 1
    head = text[: end or None].decode()
    delimiter, evidence = (
        (checked_delimiter(options.delimiter), BY_OPTION)
        if options.delimiter
        else find_delimiter(head)
    )

    def first_rows(comments: Mark) -> list[Row]:
        return list(islice(rows_of(head, delimiter, comments, is_cut or bool(end)), SAMPLE_ROWS))

    rows = [] if options.comments is False else first_rows(ANY_MARK)
    comments = comment_mark(text, delimiter, rows, options)
    rows = rows if comments is ANY_MARK else first_rows(comments)
    if not rows:
        raise InputError("the file holds no data")
    top = (find_top or partial(top_of_edges, options))(rows, head, delimiter)
    if not top.data:
        raise InputError("the file holds a header, but no data")
    word = word_for(delimiter)
    findings = [Finding("delimiter", word, evidence, ("--delimiter", word)), _about(top, rows)]
    return Layout(delimiter, comments, rows, top.header, top.sizes, top.data, findings)


def _about(top: Top, rows: list[Row]) -> Finding:
    if top.header:
        found = f"line {top.header.line}: {', '.join(top.header.cells)}"
        # --header would take the first edge for a header, unless the comment names two ends.
        is_pinned = top.header in rows or names_the_ends(top.header, top.data)
        return Finding("header", found, top.evidence, ("--header",) * is_pinned)
    if top.data[0] == rows[0]:
        return Finding("header", "none", top.evidence, ("--no-header",))
    return Finding("header", f"none; the data begins on line {top.data[0].line}", top.evidence, ())
