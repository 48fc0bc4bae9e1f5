"""Which columns of a table hold the edges' ends and weights.

The user's choice counts first, then the header's names, and then the content of the first rows. A
table with no evidence of being an edge list is refused, and so is one that fits two readings.
"""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

from gpucoarsen.errors import InputError
from gpucoarsen.graph import column_names as named
from gpucoarsen.graph.column_content import Cells, Sample, is_number

Column = str | int  # a name from the header, or a number from 1

SAMPLE_ROWS = 2000
_MOST_CANDIDATES = 8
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


def choose_columns(
    names: Cells,
    rows: Sequence[Cells],
    choices: Choices,
    remedies: Remedies,
    commented: bool = False,
) -> Columns:
    """`rows` are the first ones. `commented` says that the names stood in a comment."""
    table, weight = Sample(names, rows, remedies.ends), named.index_of(named.WEIGHT, names)
    if choices.weight is not None:
        weight = None if str(choices.weight).lower() == "none" else _find(choices.weight, names)
    source, target = _ends(names, table, choices, weight)
    if source == target:
        raise InputError(f"source and target are both column {source + 1}")
    spare = [column for column in range(table.width) if column not in (source, target, weight)]
    guesses = choices.weight is None and weight is None and (commented or not names)
    guesses = guesses and bool(spare) and spare[0] > max(source, target)
    if guesses and _holds_weights(dict(enumerate(names)).get(spare[0], ""), table.cells(spare[0])):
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


def _find(chosen: Column, names: Cells) -> int:
    wanted, folded = str(chosen).strip().casefold(), [name.casefold() for name in names]
    if isinstance(chosen, str) and wanted in folded:
        return folded.index(wanted)
    if re.fullmatch("[1-9][0-9]{0,5}", wanted):
        return int(wanted) - 1
    known = f"the columns are {', '.join(names)}" if names else "no header was found"
    raise InputError(f"there is no column {chosen!r}: {known}, and numbers count from 1")


def _ends(names: Cells, table: Sample, choices: Choices, weight: int | None) -> tuple[int, int]:
    usual = named.index_of(named.SOURCE, names), named.index_of(named.TARGET, names)
    pair = named.usual_ends(names) or named.paired_ends(names) or usual
    source = pair[0] if choices.source is None else _find(choices.source, names)
    target = pair[1] if choices.target is None else _find(choices.target, names)
    spare = [column for column in range(table.width + 2) if column not in (source, target, weight)]
    # Pandas and R write the row numbers as a first column with no name.
    if table.width > 2 and names and named.ROW_NUMBER.fullmatch(names[0]) and spare[0] == 0:
        del spare[0]
    present = [column for column in spare if column < table.width]
    if source is None and target is None and not choices.is_edge_list and len(present) > 1:
        return table.ends(present[:_MOST_CANDIDATES], weighted=weight is not None)
    source = spare.pop(0) if source is None else source
    return source, spare[0] if target is None else target


def _holds_weights(name: str, cells: Cells) -> bool:
    if named.TIME_OR_PLACE.fullmatch(name) or all(map(_UNIX_TIME.fullmatch, cells)):
        return False
    return any(is_number(cell) or cell.lower() in ("nan", "inf", "-inf") for cell in cells)
