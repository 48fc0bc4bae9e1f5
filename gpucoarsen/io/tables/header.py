"""What stands above the edges of a text table: titles, a header, or the graph's sizes."""

import re
from collections import Counter
from typing import NamedTuple

from gpucoarsen.graph.columns.content import looks_numeric
from gpucoarsen.graph.columns.names import paired_ends, usual_ends
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.rows import Row

MOST_TITLE_ROWS = 10
_WORDS_ABOVE_NUMBERS = "words above numbers"
_SIZE = re.compile("[0-9]{1,18}")


class Top(NamedTuple):
    header: Row | None
    sizes: list[Row]  # numbers above the data, which count its vertices or edges
    data: list[Row]
    evidence: str


def top_of_edges(options: ReadOptions, rows: list[Row], head: str, delimiter: str) -> Top:
    """`rows` are the first ones, of the text `head`."""
    if options.header is False:
        return Top(None, [], rows, "as the options say")
    for index, row in enumerate(rows[: MOST_TITLE_ROWS + 1]):
        if _has_chosen_names(row.cells, options):
            return Top(row, [], rows[index + 1 :], "it has the names that the options give")
    data = rows[_title_rows(rows, head, delimiter) :]
    if sizes := [] if options.header else _size_rows(data):
        return Top(None, sizes, data[len(sizes) :], "the row above the edges counts them")
    if _is_header(data):
        named = names_the_ends(data[0], data[1:])
        return Top(data[0], [], data[1:], "it names two ends" if named else _WORDS_ABOVE_NUMBERS)
    if comment := _commented_header(head, delimiter, data[0], options):
        return Top(comment, [], data, "the last comment has a name for each column")
    if options.header:
        return Top(data[0], [], data[1:], "as the options say")
    return Top(None, [], data, "the first row is like the others")


def could_be_an_edge(top: Top) -> bool:
    """Whether the header is one only for being words, above ids that are no plain integers."""
    if top.evidence != _WORDS_ABOVE_NUMBERS or not top.header or len(top.header.cells) > 2:
        return False
    return not all(_SIZE.fullmatch(cell) for row in top.data for cell in row.cells[:2])


def _has_chosen_names(cells: list[str], options: ReadOptions) -> bool:
    chosen = {
        str(name).strip().casefold() for name in (options.source, options.target, options.weight)
    }
    names = {name for name in chosen - {"none"} if not name.isdigit()}
    return len(cells) > 1 and bool(names) and names <= {cell.casefold() for cell in cells}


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
            if len(row.cells) != len(first.cells) or any(map(looks_numeric, row.cells)):
                continue
            asked = {options.source, options.target, options.weight} & set(row.cells)
            above_numbers = options.header and any(map(looks_numeric, first.cells))
            if asked or above_numbers or usual_ends(row.cells) or paired_ends(row.cells):
                return row
    return None


def names_the_ends(row: Row, below: list[Row]) -> bool:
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
    return (
        bool(ids) and not any(map(looks_numeric, row.cells)) and not any(map(alike.fullmatch, ids))
    )


def _title_rows(rows: list[Row], text: str, delimiter: str) -> int:
    """How many rows stand above the table."""
    head = rows[: MOST_TITLE_ROWS + 1]
    for index, row in enumerate(head):
        if usual_ends(row.cells):
            return index
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    for index, row in enumerate(head[:-1]):
        if len(row.cells) > width and _belongs_below(row, rows[index + 1 :], text, delimiter):
            return index
        if len(row.cells) == width or looks_numeric(row.cells[0]):
            # A title of two words, above a header of two words, above numbers.
            twice = (
                len(rows) > index + 3
                and _is_header([row, *rows[index + 2 :]])
                and _is_header(rows[index + 1 :])
            )
            return index + twice
    return len(head) - 1 if len(head[-1].cells) == width else 0


def _belongs_below(row: Row, below: list[Row], text: str, delimiter: str) -> bool:
    """For a wide row: it names a vertex again, or the next line has empty cells to match it."""
    if delimiter == " ":  # any title is wide then
        return False
    lines = text.split("\n", below[0].line)
    is_padded = lines[below[0].line - 1].count(delimiter) == lines[row.line - 1].count(delimiter)
    names_again = any(set(row.cells[:2]) & set(other.cells[:2]) for other in below)
    return names_again or (is_padded and not _is_header(below))


def _is_header(rows: list[Row]) -> bool:
    """Whether the first row has known names, or only words, one of them above numbers."""
    first, rest = rows[0].cells, [row.cells for row in rows[1:]]
    if names_the_ends(rows[0], rows[1:]):
        return True
    if not rest or any(map(looks_numeric, first)):
        return False
    if any(set(first[:2]) & set(cells[:2]) for cells in rest if cells != first):
        return False  # a vertex's name comes up again
    return any(
        all(
            column < len(cells) and looks_numeric(cells[column]) for cells in rest if cells != first
        )
        for column in range(len(first))
    )
