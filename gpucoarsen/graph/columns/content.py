"""What some rows of a table say about which of its columns are the edges' ends."""

import re
from collections.abc import Sequence
from itertools import combinations, pairwise

Cells = Sequence[str]

# What tools write for an empty cell.
MISSING = "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan", "None", "\\N"
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
# An IP address, or anything else whose points do not part thousands.
_NO_QUANTITY = re.compile(r"([12]?\d?\d\.){3}[12]?\d?\d|(?![-+]?\d{1,3}(\.\d{3})+(,\d*)?$).*")
_WHOLE = re.compile(r"[-+]?\d+([.,]0*)?|\d\.\d+[eE]\+\d+")
DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*")
UNIX_TIME = re.compile(r"([6-9]\d{8}|[12]\d{9})(\d{3})?")
_MOST_CANDIDATES = 8
_ALIKE = 0.25  # a `likeness` that is no chance


def is_number(cell: str) -> bool:
    return looks_numeric(cell) and (cell.count(".") < 2 or not _NO_QUANTITY.fullmatch(cell))


def looks_numeric(cell: str) -> bool:
    """A number, an IP address or a version. No header has such a name."""
    return bool(_NUMBER.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


class Column:
    def __init__(self, cells: Cells) -> None:
        self.cells, self.values = cells, set(cells) - {"", *MISSING}
        self.is_whole = all(map(is_whole, self.values))
        self.numbers = [float(v.replace(",", ".")) for v in self.values if self.is_whole]
        self.is_time = all(map(UNIX_TIME.fullmatch, self.values))

    @property
    def may_hold_ids(self) -> bool:
        """Dates and fractions are seldom ids."""
        others = sum((is_number(v) and not is_whole(v)) or bool(DATE.match(v)) for v in self.values)
        return 5 * others < len(self.values)

    @property
    def counts_up(self) -> bool:
        """As the numbers of the rows do. The sample skips some rows, so this asks for most."""
        steps = [(a, b) for a, b in pairwise(self.cells) if a.isdecimal() and b.isdecimal()]
        return 10 * sum(float(a) + 1 == float(b) for a, b in steps) > 9 * (len(self.cells) - 1) > 9

    def likeness(self, other: "Column") -> float:
        """The share of their values that they have in common; for whole numbers, of their ranges.

        Two columns that are equal in many rows have none, since few edges are loops.
        """
        if 5 * sum(map(str.__eq__, self.cells, other.cells)) > len(self.cells) + 1:
            return 0.0
        if not (self.numbers and other.numbers):
            return len(self.values & other.values) / max(len(self.values | other.values), 1)
        lows, highs = ([end(own.numbers) for own in (self, other)] for end in (min, max))
        return max(min(highs) - max(lows) + 1, 0) / (max(highs) - min(lows) + 1)


def columns_of(rows: Sequence[Cells], width: int) -> list[Column]:
    return [Column([row[c] if c < len(row) else "" for row in rows]) for c in range(width)]


def possible_ends(columns: dict[int, Column], has_names: bool) -> list[tuple[int, int]]:
    """Each pair of these columns that could well be the ends. None if nothing shows any.

    Those are the first two that can hold ids, and any others that have as much in common.
    """
    one, other, *_ = first = list(columns)[:2]
    is_graph = columns[one].likeness(columns[other]) > 0
    ids = [c for c in columns if columns[c].may_hold_ids or (is_graph and c in first)]
    if len(ids) < 2:
        return []
    untimed = [c for c in ids if not columns[c].is_time]
    if len(untimed) > 1 and untimed[:2] != ids[:2]:  # but ids may be as large as times
        return [(untimed[0], untimed[1]), (ids[0], ids[1])]
    ids = untimed if len(untimed) > 1 else ids
    ours, *pairs = combinations(ids[:_MOST_CANDIDATES], 2)
    rivals = [pair for pair in pairs if _is_rival(columns, ours, pair)]
    if columns[ours[0]].likeness(columns[ours[1]]):
        return [ours, *rivals]
    if len(rivals) == 1 and _passes_only_labels(columns, rivals[0], has_names):
        return rivals
    return [ours, *(rivals or (pairs[:1] if has_names and len(ids) > 3 else []))]


def _is_rival(columns: dict[int, Column], ours: tuple[int, int], pair: tuple[int, int]) -> bool:
    (first, second), (one, other) = ([columns[c] for c in own] for own in (ours, pair))
    own, likeness = first.likeness(second), one.likeness(other)
    if one is first and not second.is_whole and one.is_whole == other.is_whole and not own:
        return likeness > 0 or 2 * len(second.values) <= len(other.values)  # as in triples
    if not (one.is_whole and other.is_whole):
        return likeness > own / 2
    # Weights are often numbers like the first end's, and so are the numbers of the rows.
    if one is first or len(one.cells) < 3 or likeness < _ALIKE:
        return False
    is_varied = 2 * len(other.values) >= len(one.values) and 2 * likeness > own
    return likeness > 2 * own or (first.counts_up and not second.counts_up and is_varied)


def _passes_only_labels(columns: dict[int, Column], pair: tuple[int, int], has_names: bool) -> bool:
    """Whether the pair shares its values, and the columns before its end have just a few words.

    A relation between the ends is usual only where there is no header.
    """
    one, other = (columns[c] for c in pair)
    passed = [columns[c] for c in columns if c < pair[1] and c != pair[0]]
    are_few = all(not c.is_whole and len(c.values) < len(one.values | other.values) for c in passed)
    is_between = any(pair[0] < c < pair[1] for c in columns)
    is_shared = one.likeness(other) > (2 * _ALIKE if one.is_whole else 0)
    return is_shared and are_few and not (has_names and is_between)
