"""Which character parts the columns of a text table."""

from itertools import combinations, islice
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.content import looks_numeric
from gpucoarsen.graph.columns.names import usual_ends
from gpucoarsen.io.tables.rows import rows_of
from gpucoarsen.io.text import LineError

_JUDGED_ROWS = 200
_CHANCE_OVERLAP, _TELLING_OVERLAP = 0.05, 0.25
_DELIMITERS = "\t;,| "  # in order of precedence
_WORDS = {"\t": "tab", " ": "space"}


class _Splitting(NamedTuple):
    """What a delimiter makes of the first rows."""

    rows: int
    split: int  # rows that it cuts into cells
    is_even: bool  # whether all rows, with any header, get the same number of cells
    cuts_quotes: bool  # whether it leaves half of a quoted cell in most rows
    names_ends: bool  # whether it gives a header with two ends, as wide as the last row
    overlap: float  # the largest share of their values that two of its columns have in common


class Delimiter(NamedTuple):
    character: str
    evidence: str
    rival: str | None = None  # another one that could well be meant


def word_for(delimiter: str) -> str:
    return _WORDS.get(delimiter, delimiter)


def checked_delimiter(delimiter: str) -> str:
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


def find_delimiter(text: str) -> Delimiter:
    found = {delimiter: _splitting(text, delimiter) for delimiter in _DELIMITERS}
    # A title may hold spaces but no commas, so a majority of the rows is enough.
    fitting = [d for d, s in found.items() if 2 * s.split >= s.rows + (d == " ") and s.split]
    fitting = [d for d in fitting if not found[d].cuts_quotes] or fitting
    if not fitting:
        best = max(_DELIMITERS, key=lambda d: found[d].split / max(found[d].rows, 1))
        return Delimiter(best, "no character splits most rows")
    best = fitting[0]
    # The usual choice may lie within the cells of another, as in "Doe, J|Roe, K".
    # But spaces are in many names, so they never overrule what splits all rows evenly.
    rivals = [d for d in fitting if d != " " or d == best or not found[best].is_even]
    if named := [d for d in rivals if found[d].names_ends]:
        best = named[0]
    elif found[best].split < found[best].rows:
        best = next((d for d in fitting if found[d].is_even and d != " "), best)
    if not named and found[best].overlap < _CHANCE_OVERLAP and best != "\t":
        best = next((d for d in fitting if found[d].overlap >= _TELLING_OVERLAP), best)
    evidence = f"it splits {found[best].split:,} of the first {found[best].rows:,} rows"
    return Delimiter(best, evidence, None if named or best == "\t" else _rival(text, best))


def _rival(text: str, chosen: str) -> str | None:
    """One that is left within the ends, and splits all rows evenly, into no more cells."""
    rows = _first_rows(text, chosen)
    ends = "".join(cell for cells in rows for cell in cells[:2])
    for other in (d for d in _DELIMITERS if d != chosen and d in ends):
        widths = set(map(len, _first_rows(text, other)))
        if len(widths) == 1 and 1 < widths.pop() <= max(map(len, rows)):
            return other
    return None


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    try:
        return [row.cells for row in islice(rows_of(text, delimiter, is_cut=True), _JUDGED_ROWS)]
    except LineError:
        return []


def _splitting(text: str, delimiter: str) -> _Splitting:
    rows = _first_rows(text, delimiter)
    # Spaces win where they part numbers, as in "1 2 0,5".
    split = [cells for cells in rows if len(cells) > 1 and not _is_several_numbers(cells[0])]
    halves = sum(sum(cell.count('"') % 2 for cell in cells) > 1 for cells in split)
    widths = [len(cells) for cells in split]
    # Only the first rows can be a title, and only the first columns are likely to be ends.
    columns = [set(cells) for cells in islice(zip(*split), 8)] if len(set(widths[2:])) == 1 else []
    overlaps = (len(a & b) / len(a | b) for a, b in combinations(columns, 2) if len(a & b) > 1)
    return _Splitting(
        rows=len(rows),
        split=len(split),
        is_even=len(split) == len(rows) and len(set(widths)) == 1,
        cuts_quotes=2 * halves >= len(split),
        names_ends=any(len(cells) == widths[-1] and usual_ends(cells) for cells in split[:3]),
        overlap=max(overlaps, default=0),
    )


def _is_several_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and all(map(looks_numeric, words))
