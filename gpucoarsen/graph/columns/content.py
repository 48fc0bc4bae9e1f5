"""What the first rows of a table say about which of its columns are the edges' ends."""

import re
from collections.abc import Sequence
from itertools import combinations, pairwise

from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns import names as named

Cells = Sequence[str]

_FEW_ROWS = 10  # fewer say little about a table
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
# An IP address, or anything else whose points do not part thousands.
_NO_QUANTITY = re.compile(r"([12]?\d?\d\.){3}[12]?\d?\d|(?![-+]?\d{1,3}(\.\d{3})+(,\d*)?$).*")
_WHOLE = re.compile(r"[-+]?\d+([.,]0*)?|\d\.\d+[eE]\+\d+")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*")
UNIX_TIME = re.compile(r"([6-9]\d{8}|[12]\d{9})(\d{3})?")
_FEW_VALUES = 20  # as in a column of ratings


def is_number(cell: str) -> bool:
    return looks_numeric(cell) and (cell.count(".") < 2 or not _NO_QUANTITY.fullmatch(cell))


def looks_numeric(cell: str) -> bool:
    """A number, an IP address or a version. No header has such a name."""
    return bool(_NUMBER.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


class Sample:
    """`remedy` tells the user how to name the ends, for messages."""

    def __init__(self, names: Cells, rows: Sequence[Cells], remedy: str) -> None:
        self._names, self._rows, self._remedy = names, rows, remedy
        self.width = max(len(names), *map(len, rows), 2)

    def title(self, *columns: int) -> str:
        names = dict(enumerate(self._names))
        return " and ".join(repr(names[c]) if names.get(c) else f"column {c + 1}" for c in columns)

    def ends(self, columns: list[int], weighted: bool) -> tuple[int, int]:
        """The first two columns that can hold ids, unless another pair has more in common."""
        candidates = [column for column in columns if self._may_hold_ids(column)]
        untimed = [column for column in candidates if not self._is_rising_unix_time(column)]
        candidates = untimed if len(untimed) > 1 else candidates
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
        # Numbers overlap by chance far more often than words do.
        is_telling = not self._is_numeric(rival[1]) or (is_relation and theirs >= 0.3)
        # One word in two other columns, such as "unknown", is chance.
        if first not in rival and len(set(self.cells(rival[0])) & set(self.cells(rival[1]))) < 2:
            is_telling = False
        if theirs and is_telling and not ours:
            return rival  # as in triples of subject, relation and object
        for pair in (pair for pair in pairs if self._is_in_doubt(first, second, pair)):
            raise InputError(
                f"the edges' ends may be {self.title(first, second)}, or {self.title(*pair)}; "
                f"{self._remedy}"
            )
        return first, second

    def _may_be_ends(self, first: int, second: int, weighted: bool) -> bool:
        """False for what looks like measurements, or like a table of vertices."""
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
        if first not in rival and theirs >= 0.3 and self._may_be_times(first, *rival):
            return True
        if not ours:
            many = self._distinct(rival[1]) >= min(max(len(self._rows) / 3, 3), _FEW_VALUES)
            unique = self._distinct(first) == len(self._rows)
            return (theirs >= 0.25 and many) or (theirs >= 0.5 and unique and first not in rival)
        # The first column may number the rows. Such numbers overlap with any ids that count up.
        if rival[0] != second or not self._counts_up(first) or self._counts_up(second):
            return False
        is_id = len(self._names) > first and bool(named.VERTEX.fullmatch(self._names[first]))
        varied = 2 * self._distinct(rival[1]) >= self._distinct(second) and theirs >= ours / 2
        return varied and (len(self._rows) >= _FEW_ROWS or is_id)

    def _may_be_times(self, column: int, one: int, other: int) -> bool:
        """As in a list of contacts: it never falls, and few of its values are either one's ids."""
        cells = self.cells(column)
        if not all(map(is_whole, cells)) or self._loop_share(one, other):
            return False
        times, ids = set(cells), {*self.cells(one), *self.cells(other)}
        rises = all(a <= b for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells))
        is_varied = 2 * self._distinct(other) >= self._distinct(one)
        return rises and is_varied and 2 * len(times & ids) < len(times)

    def _may_be_a_relation(self, first: int, second: int) -> bool:
        """As the middle of three columns, with a few words that are unlike the first's."""
        initials = {cell[:1] for column in (first, second) for cell in self.cells(column)}
        few = 2 * self._distinct(second) <= self._distinct(second + 1)
        return self.width == 3 and few and len(initials) > 1 and not self._is_numeric(second)

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self._rows if column < len(row)]

    def _distinct(self, column: int) -> int:
        return len(set(self.cells(column)))

    def _is_numeric(self, column: int) -> bool:
        return all(map(is_number, self.cells(column)))

    def _may_hold_ids(self, column: int) -> bool:
        """Dates and fractions are seldom ids."""
        cells = self.cells(column)
        fractions = sum(is_number(cell) and not is_whole(cell) for cell in cells)
        return 5 * fractions + 2 * sum(map(bool, map(_DATE.fullmatch, cells))) <= len(cells)

    def _is_rising_unix_time(self, column: int) -> bool:
        """Ids may be as large, but then so are those of another column."""
        are_times = [all(map(UNIX_TIME.fullmatch, self.cells(c))) for c in range(self.width)]
        cells = self.cells(column)
        return are_times[column] and sum(are_times) == 1 and cells == sorted(set(cells))

    def _counts_up(self, column: int) -> bool:
        cells = self.cells(column)
        digits = all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells)
        return digits and all(int(a) + 1 == int(b) for a, b in pairwise(cells))

    def _overlap(self, one: int, other: int) -> float:
        """The share of their values that two columns have in common."""
        these, those = set(self.cells(one)), set(self.cells(other))
        return len(these & those) / max(len(these | those), 1)

    def _loop_share(self, one: int, other: int) -> float:
        loops = sum(row[one] == row[other] for row in self._rows if max(one, other) < len(row))
        return loops / max(len(self._rows), 1)
