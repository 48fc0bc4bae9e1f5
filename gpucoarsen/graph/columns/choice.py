"""Which columns of a table hold the edges' ends and weights.

The user's choice counts first, then the header's names, and then the content.
"""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns import content
from gpucoarsen.graph.columns import names as named
from gpucoarsen.graph.columns.content import Cells, is_number
from gpucoarsen.graph.columns.doubt import Meaning, TwoReadings, two_readings
from gpucoarsen.graph.columns.unused import BY_ARGUMENT, mention_unused

Column = str | int  # a name from the header, or a number from 1

# A table is judged by so many of its first rows, and by a few more from so many further places.
SAMPLE_ROWS, FURTHER_PLACES, FURTHER_ROWS = 2000, 8, 100
BY_OPTION = "as the options say"
TWO_KINDS = Meaning({"bipartite": True}, "keeps them apart")
_log = logging.getLogger("gpucoarsen")


class Choices(NamedTuple):
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None  # "none" ignores the weights
    is_edge_list: bool = False  # whether the user or the file's own header says so
    bipartite: bool | None = None  # None if the user has not said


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
    may_be_two_kinds: bool  # whether a number in both columns could mean two different things

    def title(self, column: int) -> str:
        name = self.names[column] if column < len(self.names) else ""
        return f"column {column + 1}" + f" ({name})" * bool(name)

    def check_one_kind(self, sources: Array, targets: Array) -> None:
        """Users and films that are numbered apart can share one set of vertices. Others cannot."""
        if self.may_be_two_kinds and _share_an_id(sources, targets):
            raise self.doubt_about_kinds()

    def doubt_about_kinds(self) -> TwoReadings:
        return two_readings(
            f"a number in {_titles(self.names, *self.columns[:2])} may be one vertex, "
            "or two kinds of thing",
            TWO_KINDS,
            Meaning({"bipartite": False}, "makes them one, as does naming the source and target"),
        )


def choose_columns(
    names: Cells, rows: Sequence[Cells], choices: Choices, commented: bool = False
) -> ChosenColumns:
    """`rows` are a sample. `commented` says that the names stood in a comment."""
    table = content.columns_of(rows, max(len(names), *map(len, rows), 2))
    weight, about_weight = _named_weight(names, choices), "by its name"
    source, target, about_ends = _ends(names, table, choices, weight)
    if source == target:
        raise InputError(f"source and target are both column {source + 1}")
    spare = [column for column in range(len(table)) if column not in (source, target, weight)]
    if choices.weight is not None:
        about_weight = BY_OPTION
    elif weight in (None, source, target):
        weight, about_weight = None, "no column has a weight's name"
        follows = spare and spare[0] > max(source, target) and (commented or not names)
        if follows and _holds_weights(_name(names, spare[0]), table[spare[0]]):
            weight, about_weight = spare.pop(0), "numbers after the ends that are not times"
    are_given = choices.source is not None and choices.target is not None
    if len(table) > 2 and not are_given and (spare or about_weight.startswith("numbers")):
        weights = "no weights" if weight is None else f"weights from {_titles(names, weight)}"
        _log.warning(
            "of %d columns, took %s as the edges' ends, and %s; %s",
            *(len(table), _titles(names, source, target), weights, BY_ARGUMENT),
        )
    if choices.weight is None:
        numeric = (column for column in spare if any(map(is_number, table[column].values)))
        mention_unused(numeric, title=lambda column: _titles(names, column))
    may_be_two_kinds = (
        choices.bipartite is None
        and not are_given
        and all(end < len(names) and table[end].is_whole for end in (source, target))
        and not named.are_one_kind(names[source], names[target])
    )
    columns = Columns(source, target, weight)
    return ChosenColumns(columns, names, len(table), about_ends, about_weight, may_be_two_kinds)


def find_column(chosen: Column, names: Cells) -> int:
    wanted = str(chosen).strip().casefold()
    found = [c for c, name in enumerate(names) if name.casefold() == wanted]
    if isinstance(chosen, str) and len(found) > 1:
        raise InputError(f"several columns are called {chosen!r}; give a number, counted from 1")
    if isinstance(chosen, str) and found:
        return found[0]
    if re.fullmatch("[1-9][0-9]{0,5}", wanted):
        return int(wanted) - 1
    known = f"the columns are {', '.join(names)}" if names else "no header was found"
    raise InputError(f"there is no column {chosen!r}: {known}, and numbers count from 1")


def option_for(names: Cells, column: int) -> Column:
    """Its name if that is safe to paste, and else its number."""
    name = _name(names, column)
    is_plain = re.fullmatch(r"[^\W\d]\w*", name) and name.lower() != "none"
    is_unique = [other.casefold() for other in names].count(name.casefold()) == 1
    return name if is_plain and is_unique else column + 1


def _named_weight(names: Cells, choices: Choices) -> int | None:
    if choices.weight is not None:
        return None if str(choices.weight).lower() == "none" else find_column(choices.weight, names)
    found = named.indices_of(named.WEIGHT, names)
    found = [column for column in found if "weight" in names[column].lower()] or found
    if len(found) > 1:
        raise two_readings(
            f"{_titles(names, *found)} could each hold the weights",
            *(Meaning({"weight": option_for(names, c)}, f"takes column {c + 1}") for c in found),
        )
    return found[0] if found else None


def _ends(
    names: Cells, table: list[content.Column], choices: Choices, weight: int | None
) -> tuple[int, int, str]:
    """The source, the target, and the evidence."""
    given = [None if end is None else find_column(end, names) for end in choices[:2]]
    if given[0] is not None and given[1] is not None:
        return given[0], given[1], BY_OPTION
    pairs, evidence = named.named_ends(names), "by their names"
    if not pairs:
        pairs, evidence = _ends_by_content(names, table, choices, weight), "by their content"
    if given != [None, None]:  # the other end is the one that goes with it, or the first
        side = given.index(None)
        end = given[1 - side] or 0
        own = [pair for pair in pairs if end in pair]
        others = [sum(pair) - end for pair in own] or [pair[side] for pair in pairs]
        pairs = [(end, other) if side else (other, end) for other in dict.fromkeys(others)]
        evidence = BY_OPTION
    if len(pairs) > 1:
        raise two_readings(
            f"the edges' ends may be {', or '.join(_titles(names, *pair) for pair in pairs[:3])}",
            *(_taking(names, *pair) for pair in pairs[:3]),
        )
    return *pairs[0], evidence


def _ends_by_content(
    names: Cells, table: list[content.Column], choices: Choices, weight: int | None
) -> list[tuple[int, int]]:
    if {"interaction", "shared name"} <= set(names):
        raise InputError(
            "this is Cytoscape's edge table, which has both ends in the column name, as in "
            "'a (interacts with) b'; export the network as SIF or GraphML, or split that column"
        )
    left = [
        column
        for column, name in enumerate(names)
        if column != weight
        and not named.TIME_OR_PLACE.fullmatch(name)
        and (column or not named.ROW_NUMBER.fullmatch(name))  # as pandas and R write first
    ]
    left += [column for column in range(len(names), len(table)) if column != weight]
    left = left if len(left) > 1 else list(range(len(table)))
    if choices.is_edge_list:
        return [(left[0], left[1])]
    if pins := named.pin_columns(names) if choices.bipartite is None else None:
        raise two_readings(
            f"{_titles(names, *pins)} sound like the pins of a hypergraph",
            Meaning({"hypergraph": True}, "reads them so"),
            TWO_KINDS._replace(effect="reads a graph with a vertex for each of both"),
        )
    pairs = content.possible_ends({column: table[column] for column in left}, bool(names))
    # A table of vertices has a row for each id, and attributes beside it.
    first, second = table[left[0]], table[left[1]]
    has_a_row_each = named.VERTEX.fullmatch(_name(names, left[0])) and (
        len(first.values) == len(first.cells) and (left[2:] or not first.likeness(second))
    )
    if not pairs or has_a_row_each:
        raise two_readings(
            f"nothing shows that this table lists edges, and not the attributes of "
            f"{_titles(names, left[0])}",
            *(_taking(names, *pair) for pair in pairs[:3] or [(left[0], left[1])]),
        )
    return pairs


def _taking(names: Cells, source: int, target: int) -> Meaning:
    options = {"source": option_for(names, source), "target": option_for(names, target)}
    return Meaning(options, f"takes the columns {source + 1} and {target + 1}")


def _holds_weights(name: str, column: content.Column) -> bool:
    is_numeric = any(is_number(c) or c.lower() in ("nan", "inf", "-inf") for c in column.cells)
    return is_numeric and not column.is_time and not named.TIME_OR_PLACE.fullmatch(name)


def _share_an_id(sources: Array, targets: Array) -> bool:
    if "O" in sources.dtype.kind + targets.dtype.kind:
        return not set(sources.tolist()).isdisjoint(targets.tolist())
    return bool(np.isin(sources, targets).any())


def _name(names: Cells, column: int) -> str:
    return names[column] if column < len(names) else ""


def _titles(names: Cells, *columns: int) -> str:
    return " and ".join(repr(names[c]) if _name(names, c) else f"column {c + 1}" for c in columns)
