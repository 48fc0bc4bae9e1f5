"""The tables of pandas, Polars and Arrow."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import arrays
from gpucoarsen.graph.adapters.arrow_columns import arrow_values
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.columns.choice import (
    FURTHER_PLACES,
    FURTHER_ROWS,
    SAMPLE_ROWS,
    Choices,
    ChosenColumns,
    Columns,
    choose_columns,
)
from gpucoarsen.graph.columns.doubt import settled_by
from gpucoarsen.graph.data import GraphData

_INTEGER = re.compile("0|-?[1-9][0-9]{0,19}")
_REMEDY = (
    "Graph.from_edges(table[source], table[target], weights=...) takes two columns as they are. "
    "Two kinds of vertex need ids that differ"
)


def from_table(table: Any, weight: str | None, directed: bool) -> GraphData:
    names = column_names(table)
    if is_matrix(table):
        matrix = arrays.from_dense(table.loc[names].fillna(0).to_numpy(), weight, directed)
        return replace(matrix, own_ids=checked_ids(names))
    return arrays.from_edges(*edges_in(table, weight), None, directed)


def edges_in(
    table: Any, weight: str | None, are_one_kind: bool = False
) -> tuple[Array, Array, Array | None]:
    """The sources, the targets and any weights."""
    choices = Choices(weight="none" if weight is None else None if weight == "weight" else weight)
    with settled_by(_REMEDY):
        chosen = columns_of(table, choices)
        sources, targets, weights = edge_columns(table, chosen.columns)
        if not are_one_kind:
            chosen.check_one_kind(sources, targets)
    return sources, targets, weights


def columns_of(table: Any, choices: Choices) -> ChosenColumns:
    names = column_names(table)
    if len(names) < 2:
        raise InputError(f"a table of edges needs two columns, but this has {len(names)}")
    spans = [(0, SAMPLE_ROWS)]
    if (step := (len(table) - SAMPLE_ROWS) // FURTHER_PLACES) >= FURTHER_ROWS:
        spans += [
            (end - FURTHER_ROWS, FURTHER_ROWS) for end in range(len(table), SAMPLE_ROWS, -step)
        ]
    rows = [row for span in spans for row in _rows_of(table, *span)]
    numbered = names == list(range(len(names)))
    return choose_columns([] if numbered else list(map(str, names)), rows, choices)


def edge_columns(table: Any, columns: Columns) -> tuple[Array, Array, Array | None]:
    weights = None if columns.weight is None else column_values(table, columns.weight)
    sources, targets = _as_one_kind([column_values(table, end) for end in columns[:2]])
    return sources, targets, weights


def column_names(table: Any) -> list[Any]:
    return list(table.column_names if hasattr(type(table), "column_names") else table.columns)


def column_values(table: Any, number: int) -> Array:
    names = column_names(table)
    if number >= len(names):
        raise InputError(f"there is no column {number + 1}: the table has {len(names)}")
    if hasattr(type(table), "iloc"):
        return np.asarray(table.iloc[:, number])
    if hasattr(type(table), "column_names"):
        return arrow_values(table.column(number))
    return np.asarray(table[names[number]])


def _rows_of(table: Any, start: int, count: int) -> Iterator[tuple[str, ...]]:
    is_pandas = hasattr(type(table), "iloc")
    part = table.iloc[start : start + count] if is_pandas else table.slice(start, count)
    columns = (column_values(part, number).tolist() for number in range(len(column_names(table))))
    return zip(*(map(_cell, column) for column in columns))


def _as_one_kind(ends: list[Array]) -> list[Array]:
    """Beside a column of numbers, the text "1" is the vertex 1, as it is in a CSV file."""
    kinds = sorted(column.dtype.kind for column in ends)
    if kinds[0] not in "OTU" or kinds[1] not in "iuf":
        return ends
    texts = next(column for column in ends if column.dtype.kind in "OTU")
    names = texts.tolist()
    numbers = {v: int(v) for v in set(filter(_is_text, names)) if _INTEGER.fullmatch(v)}
    if not numbers:
        return ends
    logging.getLogger("gpucoarsen").warning(
        "one end is a column of numbers and the other of text, so a text such as %r was taken as "
        "that number",
        min(numbers),
    )
    names = [numbers.get(v, v) if _is_text(v) else v for v in names]
    fits = all(type(v) is int and abs(v) < 2**63 for v in names)
    converted = np.fromiter(names, np.int64 if fits else object, len(names))
    return [converted if column is texts else column for column in ends]


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _cell(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def is_matrix(table: Any) -> bool:
    """Whether a pandas table has the same names for its rows as for its columns."""
    names = column_names(table)
    if not hasattr(type(table), "iloc") or len(table) != len(names):
        return False
    if set(table.index) != set(names):
        return False
    # Two or three edges in columns that were never named have the same shape and names.
    with settled_by("pass a sparse matrix, or use Graph.from_edges"):
        return names != list(range(len(names))) or arrays.is_adjacency_matrix(table.to_numpy())
