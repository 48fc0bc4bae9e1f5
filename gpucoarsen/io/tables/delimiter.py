"""Which character parts the columns of a text table."""

from itertools import combinations, islice
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.content import looks_numeric
from gpucoarsen.graph.columns.doubt import Meaning, TwoReadings, two_readings
from gpucoarsen.graph.columns.names import usual_ends
from gpucoarsen.io.tables.rows import LOOSE_MARK, rows_of
from gpucoarsen.io.text import LineError

_JUDGED_ROWS, _JUDGED_COLUMNS = 200, 8
_DELIMITERS = "\t;,| "
_WORDS = {"\t": "tab", " ": "space"}


class _Support(NamedTuple):
    """What speaks for a delimiter, the weightiest first."""

    names_the_ends: bool  # it gives a header with two ends, as wide as the last row
    columns_share: bool  # two of its columns have values in common, as the ends of edges do
    split_rows: int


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


def find_delimiter(text: str) -> tuple[str, str]:
    """The delimiter, and the evidence. A title need not have it, so most rows are enough."""
    rows = {mark: _first_rows(text, mark) for mark in _DELIMITERS}
    split = {mark: _split_rows(own) for mark, own in rows.items()}
    fitting = [mark for mark, own in split.items() if own and 2 * len(own) >= len(rows[mark])]
    if any(_has_only_decimal_commas(split[mark]) for mark in fitting if mark != ","):
        fitting = [mark for mark in fitting if mark != ","]
    if not fitting:
        return max(_DELIMITERS, key=lambda mark: len(split[mark])), "none splits most rows"
    fitting = ["\t"] if "\t" in fitting else fitting  # no name holds one
    support = {mark: _support(split[mark]) for mark in fitting}
    # Names often hold spaces, so a space needs more support than the others.
    visible = [mark for mark in fitting if mark != " "] or fitting
    best = max(visible, key=support.__getitem__)
    if " " in fitting and support[" "].names_the_ends > support[best].names_the_ends:
        best = " "
    is_even = {mark: len(set(map(len, split[mark]))) == 1 for mark in fitting}
    for mark in (mark for mark in fitting if mark != best):
        outranks = (*support[mark], True) > (*support[best], is_even[best])
        if outranks and is_even[mark] if mark == " " else support[mark] == support[best]:
            raise doubt_between(best, mark)
    return best, f"it splits {len(split[best]):,} of the first {len(rows[best]):,} rows"


def doubt_between(*marks: str) -> TwoReadings:
    return two_readings(
        f"{' and '.join(repr(word_for(mark)) for mark in marks)} each split the rows",
        *(Meaning({"delimiter": word_for(mark)}, "keeps the other in the names") for mark in marks),
    )


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    try:
        rows = rows_of(text, delimiter, LOOSE_MARK, is_cut=True)
        return [row.cells for row in islice(rows, _JUDGED_ROWS)]
    except LineError:
        return []


def _split_rows(rows: list[list[str]]) -> list[list[str]]:
    """Not those that it cuts within quotes, and not "1 2,5", whose space is the delimiter."""

    def is_split(cells: list[str]) -> bool:
        words, halves = cells[0].split(), sum(cell.count('"') % 2 for cell in cells)
        return len(cells) > 1 and halves < 2 and not (words[1:] and all(map(looks_numeric, words)))

    return list(filter(is_split, rows))


def _has_only_decimal_commas(rows: list[list[str]]) -> bool:
    """Below the first row, which may be a title. An end is never a fraction."""
    return not any("," in cells[0] for cells in rows[len(rows) > 1 :]) and all(
        looks_numeric(cell) and cell[-1] != ","
        for cells in rows[1:]
        for cell in cells
        if "," in cell
    )


def _support(rows: list[list[str]]) -> _Support:
    named = any(len(cells) == len(rows[-1]) and usual_ends(cells) for cells in rows[:3])
    columns = map(set, islice(zip(*rows), _JUDGED_COLUMNS))
    shared = (len(one & other) for one, other in combinations(columns, 2))
    return _Support(named, any(count > (len(rows) > 3) for count in shared), len(rows))
