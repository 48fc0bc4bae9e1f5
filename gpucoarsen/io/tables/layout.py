"""How a text table is laid out, judged from its first lines."""

import logging
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import SAMPLE_ROWS
from gpucoarsen.io.findings import BY_OPTION, Finding
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.comments import comments_from, doubtful_comments
from gpucoarsen.io.tables.delimiter import Delimiter, checked_delimiter, find_delimiter, word_for
from gpucoarsen.io.tables.header import Top, could_be_an_edge, names_the_ends, top_of_edges
from gpucoarsen.io.tables.rows import Row, rows_of

SAMPLE_BYTES = 2**18
# From the first rows, their text and the delimiter, to what stands above the data.
TopFinder = Callable[[list[Row], str, str], Top]


class Layout(NamedTuple):
    delimiter: str
    rows: list[Row]  # the first ones, with any title and header
    header: Row | None
    sizes: list[Row]  # numbers above the data, which count its vertices or edges
    sample: list[Row]  # the first rows of data
    findings: list[Finding]
    doubts: dict[str, str]  # the notice for a "delimiter" or "header" that could well be wrong
    has_comments: bool = True  # whether a line that begins with # or % can be a comment

    @property
    def first(self) -> Row:
        return self.sample[0]

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.sample)

    def skipped(self, text: bytes, first_row: Row | None = None) -> list[int]:
        """The titles, and the comments that do not plainly stand above the table.

        `first_row` is the first that the reader takes, if that is not the first of `sample`.
        """
        first = (first_row or self.first).line
        top = [row.line for row in (self.header, *self.sizes) if row]
        lines = [row.line for row in self.rows if row.line < first]
        if self.has_comments:
            rows = [row for row in self.rows if row.line >= first]
            lines += doubtful_comments(text, rows, self.delimiter)
            lines += comments_from(text, min([first, *top]), self.delimiter)
        return [line for line in lines if line not in top]

    def mention_doubts(self, *about: str) -> None:
        for name in filter(self.doubts.__contains__, about):
            logging.getLogger("gpucoarsen").warning("%s", self.doubts[name])

    @property
    def names_the_ends(self) -> bool:
        return self.header is not None and names_the_ends(self.header, self.sample)


def find_layout(
    text: bytes, options: ReadOptions, find_top: TopFinder | None = None, is_cut: bool = False
) -> Layout:
    """Without `find_top`, the table is taken for one of edges, and may have comments.

    `is_cut` says that the text is only the beginning of a file.
    """
    end = text.find(b"\n", SAMPLE_BYTES) + 1
    head, comments = text[: end or None].decode(), find_top is None
    delimiter, evidence, rival = (
        Delimiter(checked_delimiter(options.delimiter), BY_OPTION)
        if options.delimiter
        else find_delimiter(head)
    )
    rows = list(islice(rows_of(head, delimiter, comments, is_cut or bool(end)), SAMPLE_ROWS))
    if not rows:
        raise InputError("the file holds no data")
    top = (find_top or partial(top_of_edges, options))(rows, head, delimiter)
    if not top.data:
        raise InputError("the file holds a header, but no data")
    word = word_for(delimiter)
    findings = [Finding("delimiter", word, evidence, ("--delimiter", word)), _about(top, rows)]
    doubts = {}
    if rival:
        doubts["delimiter"] = (
            f"took {word!r} as the delimiter, but {word_for(rival)!r} splits each row too; "
            "--delimiter chooses"
        )
    if options.header is None and could_be_an_edge(top):
        doubts["header"] = (
            f"took {findings[1].value} as the header; --no-header reads it as an edge"
        )
    return Layout(delimiter, rows, top.header, top.sizes, top.data, findings, doubts, comments)


def _about(top: Top, rows: list[Row]) -> Finding:
    if top.header:
        found = f"line {top.header.line}: {', '.join(top.header.cells)}"
        # --header would take the first edge for a header, unless the comment names two ends.
        is_pinned = top.header in rows or names_the_ends(top.header, top.data)
        return Finding("header", found, top.evidence, ("--header",) * is_pinned)
    if top.data[0] == rows[0]:
        return Finding("header", "none", top.evidence, ("--no-header",))
    return Finding("header", f"none; the data begins on line {top.data[0].line}", top.evidence, ())
