"""Which columns of a table hold the edges' ends and weights.

The user's choice counts first, then the header's names, and then the content of the first rows. A
table with no evidence of being an edge list is refused, and so is one that fits two readings.
"""

import logging
import re
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph import column_names as named

Column = str | int  # a name from the header, or a number from 1
Cells = Sequence[str]

SAMPLE_ROWS = 2000
_MOST_CANDIDATES = 8
_FEW_ROWS = 10  # fewer say little about a table
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_WHOLE = re.compile(r"[-+]?\d+([.,]0*)?|\d\.\d+[eE]\+\d+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*")
_UNIX_TIME = re.compile(r"([6-9]\d{8}|[12]\d{9})(\d{3})?")
_log = logging.getLogger("gpucoarsen")


class Choices(NamedTuple):
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None  # "none" ignores the weights
    is_edge_list: bool = False  # whether the user or the file's own header says so


class Remedies(NamedTuple):
    """How the user can choose otherwise, for messages."""

    ends: str
    weight: str


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


def choose_columns(
    names: Cells,
    rows: Sequence[Cells],
    choices: Choices,
    remedies: Remedies,
    commented: bool = False,
) -> Columns:
    """`rows` are the first ones. `commented` says that the names stood in a comment."""
    table, weight = _Sample(names, rows, remedies), named.index_of(named.WEIGHT, names)
    if choices.weight is not None:
        weight = None if str(choices.weight).lower() == "none" else table.find(choices.weight)
    source, target = table.ends(choices, weight)
    if source == target:
        raise InputError(f"source and target are both column {source + 1}")
    spare = [column for column in range(table.width) if column not in (source, target, weight)]
    guesses = choices.weight is None and weight is None and (commented or not names)
    if guesses and spare and spare[0] > max(source, target) and table.holds_weights(spare[0]):
        weight = spare.pop(0)
        _log.warning("took column %d as edge weights; %s", weight + 1, remedies.weight)
    half_named = bool(names) and (named.index_of(named.SOURCE, names) is None) != (
        named.index_of(named.TARGET, names) is None
    )
    if (spare or half_named) and (choices.source is None or choices.target is None):
        weights = "no weights" if weight is None else f"weights from {table.title(weight)}"
        _log.warning(
            "of %d columns, took %s as the edges' ends, and %s; %s, and %s",
            *(table.width, table.title(source, target), weights, *remedies),
        )
    return Columns(source, target, weight)


class _Sample:
    def __init__(self, names: Cells, rows: Sequence[Cells], remedies: Remedies) -> None:
        self._names, self._rows, self._remedy = names, rows, remedies.ends
        self.width = max(len(names), *map(len, rows), 2)

    def find(self, chosen: Column) -> int:
        wanted, folded = str(chosen).strip().casefold(), [name.casefold() for name in self._names]
        if isinstance(chosen, str) and wanted in folded:
            return folded.index(wanted)
        if re.fullmatch("[1-9][0-9]{0,5}", wanted):
            return int(wanted) - 1
        known = f"the columns are {', '.join(self._names)}" if folded else "no header was found"
        raise InputError(f"there is no column {chosen!r}: {known}, and numbers count from 1")

    def title(self, *columns: int) -> str:
        names = dict(enumerate(self._names))
        return " and ".join(repr(names[c]) if names.get(c) else f"column {c + 1}" for c in columns)

    def ends(self, choices: Choices, weight: int | None) -> tuple[int, int]:
        names = self._names
        usual = named.index_of(named.SOURCE, names), named.index_of(named.TARGET, names)
        pair = named.usual_ends(names) or named.paired_ends(names) or usual
        source = pair[0] if choices.source is None else self.find(choices.source)
        target = pair[1] if choices.target is None else self.find(choices.target)
        if source is not None and target is not None:
            return source, target
        spare = [c for c in range(self.width + 2) if c not in (source, target, weight)]
        # Pandas and R write the row numbers as a first column with no name.
        if self.width > 2 and names and named.ROW_NUMBER.fullmatch(names[0]) and spare[0] == 0:
            del spare[0]
        if source is None and target is None and not choices.is_edge_list:
            present = [column for column in spare if column < self.width]
            if len(present) > 1:
                return self._ends_by_content(present[:_MOST_CANDIDATES], weight is not None)
        others = iter(spare)
        return next(others) if source is None else source, next(
            others
        ) if target is None else target

    def holds_weights(self, column: int) -> bool:
        cells = self._cells(column)
        if column < len(self._names) and named.TIME_OR_PLACE.fullmatch(self._names[column]):
            return False
        if all(map(_UNIX_TIME.fullmatch, cells)):
            return False
        return any(is_number(cell) or cell.lower() in ("nan", "inf", "-inf") for cell in cells)

    def _ends_by_content(self, columns: list[int], weighted: bool) -> tuple[int, int]:
        """The first two columns that can hold ids, unless another pair has more in common."""
        candidates = [column for column in columns if self._may_hold_ids(column)]
        first, second, *others = candidates if len(candidates) > 1 else columns
        if not self._may_be_ends(first, second, weighted):
            raise InputError(
                f"nothing shows that this table lists edges: {self.title(first, second)} look more "
                f"like attributes than like ends. If it does, {self._remedy}"
            )
        pairs = list(combinations([first, second, *others], 2))[1:]
        pairs = [pair for pair in pairs if self._loop_share(*pair) < 0.2]
        rival = max(pairs, key=lambda pair: self._overlap(*pair), default=None)
        if rival is None:
            return first, second
        ours, theirs = self._overlap(first, second), self._overlap(*rival)
        is_relation = not self._is_numeric(second) and second not in rival
        if (
            not ours
            and theirs
            and (not self._is_numeric(rival[1]) or (is_relation and theirs >= 0.3))
        ):
            return rival  # as in triples of subject, relation and object
        for pair in (pair for pair in pairs if self._is_in_doubt(first, second, pair)):
            raise InputError(
                f"the edges' ends may be {self.title(first, second)}, or {self.title(*pair)}; "
                f"{self._remedy}"
            )
        return first, second

    def _may_be_ends(self, first: int, second: int, weighted: bool) -> bool:
        rows, unique = len(self._rows), self._distinct(first) == len(self._rows)
        shared = self._overlap(first, second)
        if not (self._may_hold_ids(first) and self._may_hold_ids(second)):
            return rows < 3 or (self.width == 2 and (shared > 0 or not unique)) or shared >= 0.3
        if self.width > 3 and rows > 2 and self._loop_share(first, second) > 0.3:
            return False  # as in a matrix of features
        if len(self._names) > second and unique and named.VERTEX.fullmatch(self._names[first]):
            name = self._names[second]
            if named.ATTRIBUTE.fullmatch(name):
                return False
            if self.width > 2 and not (weighted or named.ANOTHER_VERTEX.fullmatch(name)):
                return self._overlap(second, second + 1) > 0  # and then it is in doubt
        plain = not self._names and self.width <= 4 and self._is_numeric(self.width - 1)
        is_star = self._distinct(second) == 1
        lone = unique and not (shared or is_star) and self.width > 2 and rows >= _FEW_ROWS
        return not lone or plain or weighted or self._overlap(second, second + 1) > 0

    def _is_in_doubt(self, first: int, second: int, rival: tuple[int, int]) -> bool:
        """Whether another pair of columns looks as much like the ends as the first two do."""
        ours, theirs = self._overlap(first, second), self._overlap(*rival)
        if not self._is_numeric(rival[1]):
            return theirs > 3 * ours > 0 or (not ours and self._may_be_a_relation(first, second))
        if len(self._rows) < 3:
            return False
        if not ours:
            return theirs >= 0.5 and (first in rival or self._distinct(first) == len(self._rows))
        # The first column may number the rows. Such numbers overlap with any ids that count up.
        if rival[0] != second or not self._counts_up(first) or self._counts_up(second):
            return False
        is_id = len(self._names) > first and bool(named.VERTEX.fullmatch(self._names[first]))
        varied = 2 * self._distinct(rival[1]) >= self._distinct(second) and theirs >= ours / 2
        return varied and (len(self._rows) >= _FEW_ROWS or is_id)

    def _may_be_a_relation(self, first: int, second: int) -> bool:
        """As the middle of three columns, with a few words that are unlike the first's."""
        initials = {cell[:1] for column in (first, second) for cell in self._cells(column)}
        few = 2 * self._distinct(second) <= self._distinct(second + 1)
        return self.width == 3 and few and len(initials) > 1 and not self._is_numeric(second)

    def _cells(self, column: int) -> list[str]:
        return [row[column] for row in self._rows if column < len(row)]

    def _distinct(self, column: int) -> int:
        return len(set(self._cells(column)))

    def _is_numeric(self, column: int) -> bool:
        return all(map(is_number, self._cells(column)))

    def _may_hold_ids(self, column: int) -> bool:
        """Dates and fractions are seldom ids."""
        cells = self._cells(column)
        fractions = sum(is_number(cell) and not is_whole(cell) for cell in cells)
        return 2 * (fractions + sum(map(bool, map(_DATE.fullmatch, cells)))) <= len(cells)

    def _counts_up(self, column: int) -> bool:
        cells = self._cells(column)
        digits = all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells)
        return digits and all(int(a) + 1 == int(b) for a, b in pairwise(cells))

    def _overlap(self, one: int, other: int) -> float:
        """The share of their values that two columns have in common."""
        these, those = set(self._cells(one)), set(self._cells(other))
        return len(these & those) / max(len(these | those), 1)

    def _loop_share(self, one: int, other: int) -> float:
        loops = sum(row[one] == row[other] for row in self._rows if max(one, other) < len(row))
        return loops / max(len(self._rows), 1)
