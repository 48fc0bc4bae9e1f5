"""What stands above the edges of a text table: titles, a header, or the graph's sizes."""

import re
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

from gpucoarsen.graph.columns.content import DATE, MISSING, looks_numeric
from gpucoarsen.graph.columns.doubt import Meaning, TwoReadings, two_readings
from gpucoarsen.graph.columns.names import named_ends, usual_ends
from gpucoarsen.io.findings import BY_OPTION
from gpucoarsen.io.options import ReadOptions
from gpucoarsen.io.tables.rows import Row

MOST_TITLE_ROWS = 10
ABOVE_NUMBERS = "words above numbers"
_SIZE = re.compile("[0-9]{1,18}")


class Top(NamedTuple):
    header: Row | None
    sizes: list[Row]  # numbers above the data, which count its vertices or edges
    data: list[Row]
    evidence: str


def top_of_edges(options: ReadOptions, rows: list[Row], head: str, delimiter: str) -> Top:
    """`rows` are the first ones, of the text `head`.

    A first row that is no header is taken for data. `doubt_about` is for where that is not sure.
    """
    if options.header is False:
        return Top(None, [], rows, BY_OPTION)
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    above = rows[: MOST_TITLE_ROWS + 1]
    for index, row in enumerate(above):
        below = rows[index + 1 :]
        if has_chosen_names(row.cells, options):
            return Top(row, [], below, "it has the names that the options give")
        if names_the_ends(row, below):
            return Top(row, [], below, "it names two ends")
        is_numbers = len(row.cells) == width and all(map(looks_numeric, row.cells))
        if is_numbers or _comes_up_again(row, below):
            break
        # Titles above it must be no rows, and in a table of words any two could be one.
        titles = all(len(t.cells) != width for t in rows[:index]) or _is_numeric(below, 0)
        fits = len(row.cells) == width or (len(row.cells) > 1 and delimiter != " ")
        if titles and fits and is_above_numbers(row, below):
            return Top(row, [], below, ABOVE_NUMBERS)

    def is_title(row: Row) -> bool:
        below = rows[rows.index(row) + 1 :]
        is_apart = bool(below) and not looks_numeric(row.cells[0]) and len(row.cells) != width
        could_list_names = len(row.cells) > 1 and not _is_numeric(
            below[MOST_TITLE_ROWS:] or below[-1:], 0
        )
        return is_apart and not could_list_names and not _comes_up_again(row, below)

    data = rows[len(list(takewhile(is_title, above))) :]
    if sizes := [] if options.header else _size_rows(data):
        return Top(None, sizes, data[len(sizes) :], "the row above the edges counts them")
    if comment := _commented_header(head, delimiter, data[0], options):
        return Top(comment, [], data, "the last comment has a name for each column")
    if options.header:
        return Top(data[0], [], data[1:], BY_OPTION)
    return Top(None, [], data, "the first row is like the others")


def doubt_about(row: Row, alternative: str = "names the columns") -> TwoReadings:
    return two_readings(
        f"line {row.line} ({', '.join(row.cells)[:80]}) may be data, or one that {alternative}",
        Meaning({"header": True}, "takes it for a header"),
        Meaning({"header": False}, "reads it as data"),
    )


def could_be_a_header(row: Row) -> bool:
    """It has only words, or numbers the columns as pandas does."""
    counts_columns = row.cells == [str(column) for column in range(len(row.cells))]
    return counts_columns or not any(map(looks_numeric, row.cells))


def is_above_numbers(row: Row, below: list[Row]) -> bool:
    """Whether it has only words, and one of them above numbers. Pandas' ",0,1" counts as words."""
    if not row.cells[0] and could_be_a_header(Row(row.line, row.cells[1:])):
        return True
    below = [other for other in below if other.cells != row.cells]
    named = [column for column, cell in enumerate(row.cells) if cell and cell not in MISSING]
    return not any(map(_is_value, row.cells)) and any(_is_numeric(below, c) for c in named)


def names_the_ends(row: Row, below: list[Row]) -> bool:
    """Names such as u and v, or gene1 and gene2, count only if no vertex is named in that way."""
    pairs = named_ends(row.cells)
    if not pairs or any(map(looks_numeric, row.cells)) or usual_ends(row.cells):
        return bool(usual_ends(row.cells))
    names = [row.cells[end] for end in pairs[0]]
    stem = names[0][:-1] if names[0][:-1] == names[1][:-1] else ""
    alike = re.compile(rf"{re.escape(stem)}(\d+|\w)" if stem else "|".join(map(re.escape, names)))
    others = (other.cells for other in below if other.cells != row.cells)
    ids = [cells[end] for cells in others for end in pairs[0] if end < len(cells)]
    return bool(ids) and not any(map(alike.fullmatch, ids))


def _comes_up_again(row: Row, below: list[Row]) -> bool:
    """Whether one of its first two cells is among those of a later row, so that it is no header."""
    names = set(row.cells[:2]) - {""}
    return row.cells[0] != "" and any(
        other.cells != row.cells and not names.isdisjoint(other.cells[:2]) for other in below
    )


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or bool(DATE.match(cell))


def _is_numeric(rows: list[Row], column: int) -> bool:
    cells = {row.cells[column] for row in rows if column < len(row.cells)} - {"", *MISSING}
    return bool(cells) and all(map(_is_value, cells))


def has_chosen_names(cells: list[str], options: ReadOptions) -> bool:
    chosen = {str(name).strip().casefold() for name in options.choices[:3]}
    names = {name for name in chosen - {"none"} if not name.isdigit()}
    return len(cells) > 1 and bool(names) and names <= {cell.casefold() for cell in cells}


def _size_rows(rows: list[Row]) -> list[Row]:
    """Up to two rows of whole numbers, shorter than the even rows below them; or a matrix's."""
    for count in (2, 1):
        above, widths = rows[:count], {len(row.cells) for row in rows[count:]}
        numbers = [cell for row in above for cell in row.cells]
        if len(widths) == 1 and all(map(_SIZE.fullmatch, numbers)):
            width = widths.pop()
            if width > 1 and all(len(row.cells) < width for row in above) and len(numbers) <= 2:
                return above
            if (count, width, len(numbers)) == (1, 2, 3) and numbers[0] == numbers[1]:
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
            if len(row.cells) == len(first.cells) and not any(map(looks_numeric, row.cells)):
                is_asked = options.header and any(map(looks_numeric, first.cells))
                if is_asked or has_chosen_names(row.cells, options) or named_ends(row.cells):
                    return row
    return None
