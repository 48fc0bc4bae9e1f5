"""Which columns of a table hold the edges' ends and weights.

The user's choice counts first, then the header's names, and then the content of the first rows. A
table with no evidence of being an edge list is refused, and so is one that fits two readings.
"""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns import names as named
from gpucoarsen.graph.columns.content import UNIX_TIME, Cells, Sample, is_number
from gpucoarsen.graph.columns.unused import mention_unused

Column = str | int  # a name from the header, or a number from 1

SAMPLE_ROWS = 2000
BY_OPTION = "as the options say"
_MOST_CANDIDATES = 8
_log = logging.getLogger("gpucoarsen")


class Choices(NamedTuple):
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None  # "none" ignores the weights
    is_edge_list: bool = False  # whether the user or the file's own header says so
    bipartite: bool | None = None  # None if the user has not said


class Remedies(NamedTuple):
    """How the user can choose otherwise, for messages."""

    ends: str
    weight: str
    kinds: str  # for ends that may be two kinds of thing


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


class ChosenColumns(NamedTuple):
    columns: Columns
    names: Cells  # of all columns, or none
    width: int
    ends_evidence: str
    weight_evidence: str
    # What to say if one id stands in both columns, and whether that is an error.
    two_kinds: tuple[str, bool] | None

    def title(self, column: int) -> str:
        name = self.names[column] if column < len(self.names) else ""
        return f"column {column + 1}" + f" ({name})" * bool(name)

    def check_one_kind(self, sources: Array, targets: Array) -> None:
        """Users and films that are numbered apart can share one set of vertices. Others cannot."""
        if self.two_kinds and _share_an_id(sources, targets):
            message, is_error = self.two_kinds
            if is_error:
                raise InputError(message)
            _log.warning("%s", message)


def choose_columns(
    names: Cells,
    rows: Sequence[Cells],
    choices: Choices,
    remedies: Remedies,
    commented: bool = False,
) -> ChosenColumns:
    """`rows` are the first ones. `commented` says that the names stood in a comment."""
    table, weight = Sample(names, rows, remedies.ends), named.index_of(named.WEIGHT, names)
    about_weight = "no column has a weight's name" if weight is None else "by its name"
    if choices.weight is not None:
        weight = (
            None if str(choices.weight).lower() == "none" else find_column(choices.weight, names)
        )
        about_weight = BY_OPTION
    source, target, about_ends = _ends(names, table, choices, weight)
    if source == target:
        raise InputError(f"source and target are both column {source + 1}")
    if choices.weight is None and weight in (source, target):
        weight = None
    spare = [column for column in range(table.width) if column not in (source, target, weight)]
    guesses = choices.weight is None and weight is None and (commented or not names)
    guesses = guesses and bool(spare) and spare[0] > max(source, target)
    if guesses and _holds_weights(dict(enumerate(names)).get(spare[0], ""), table.cells(spare[0])):
        weight, about_weight = spare.pop(0), "numbers after the ends that are not times"
        _log.warning("took column %d as edge weights; %s", weight + 1, remedies.weight)
    half_named = bool(names) and (named.index_of(named.SOURCE, names) is None) != (
        named.index_of(named.TARGET, names) is None
    )
    are_given = choices.source is not None and choices.target is not None
    if (spare or half_named) and not are_given:
        weights = "no weights" if weight is None else f"weights from {table.title(weight)}"
        _log.warning(
            "of %d columns, took %s as the edges' ends, and %s; %s, and %s",
            *(table.width, table.title(source, target), weights, remedies.ends, remedies.weight),
        )
    for column in (c for c in (source, target, weight) if c is not None and c < len(names)):
        if names[column] and names[column] in (
            names[other] for other in spare if other < len(names)
        ):
            _log.warning("several columns are called %r; took column %d", names[column], column + 1)
    if choices.weight is None:
        numeric = [column for column in spare if any(map(is_number, table.cells(column)))]
        mention_unused(numeric, remedies.weight, table.title)
    two_kinds = None
    if choices.bipartite is None and max(source, target) < len(names):
        are_known = named.are_two_known_kinds(names[source], names[target])
        if are_known or named.may_be_two_kinds(names[source], names[target]):
            doubt = f"{table.title(source, target)} sound like two kinds of thing, but share ids"
            two_kinds = f"{doubt}; {remedies.kinds}", are_known and not are_given
    columns = Columns(source, target, weight)
    return ChosenColumns(columns, names, table.width, about_ends, about_weight, two_kinds)


def _share_an_id(sources: Array, targets: Array) -> bool:
    if "O" in sources.dtype.kind + targets.dtype.kind:
        return not set(sources.tolist()).isdisjoint(targets.tolist())
    return bool(np.isin(sources, targets).any())


def find_column(chosen: Column, names: Cells) -> int:
    wanted, folded = str(chosen).strip().casefold(), [name.casefold() for name in names]
    if isinstance(chosen, str) and wanted in folded:
        return folded.index(wanted)
    if re.fullmatch("[1-9][0-9]{0,5}", wanted):
        return int(wanted) - 1
    known = f"the columns are {', '.join(names)}" if names else "no header was found"
    raise InputError(f"there is no column {chosen!r}: {known}, and numbers count from 1")


def _ends(
    names: Cells, table: Sample, choices: Choices, weight: int | None
) -> tuple[int, int, str]:
    """The source, the target, and the evidence."""
    if (
        {"interaction", "shared name"} <= set(names)
        and choices.source is None
        and not named.usual_ends(names)
    ):
        raise InputError(
            "this is Cytoscape's edge table, which has both ends in the column name, as in "
            "'a (interacts with) b'; export the network as SIF or GraphML, or split that column"
        )
    usual = named.index_of(named.SOURCE, names), named.index_of(named.TARGET, names)
    pair = named.usual_ends(names) or named.paired_ends(names) or usual
    source = pair[0] if choices.source is None else find_column(choices.source, names)
    target = pair[1] if choices.target is None else find_column(choices.target, names)
    spare = [column for column in range(table.width + 2) if column not in (source, target, weight)]
    # Pandas and R write the row numbers as a first column with no name.
    if table.width > 2 and names and named.ROW_NUMBER.fullmatch(names[0]) and spare[0] == 0:
        del spare[0]
    present = [column for column in spare if column < table.width]
    if source is None and target is None and not choices.is_edge_list and len(present) > 1:
        found = table.ends(present[:_MOST_CANDIDATES], weighted=weight is not None)
        return *found, "they can hold ids, and no other two columns have more in common"
    evidence = "by their names" if (source, target) == pair else BY_OPTION
    evidence = "the first columns that are left" if source is None or target is None else evidence
    source = spare.pop(0) if source is None else source
    return source, spare[0] if target is None else target, evidence


def _holds_weights(name: str, cells: Cells) -> bool:
    if named.TIME_OR_PLACE.fullmatch(name) or all(map(UNIX_TIME.fullmatch, cells)):
        return False
    return any(is_number(cell) or cell.lower() in ("nan", "inf", "-inf") for cell in cells)
