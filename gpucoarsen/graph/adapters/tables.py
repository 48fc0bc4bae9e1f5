"""The tables of pandas, Polars and Arrow."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError
from gpucoarsen.graph.adapters import arrays
from gpucoarsen.graph.building.ids import checked_ids
from gpucoarsen.graph.columns.choice import (
    SAMPLE_ROWS,
    Choices,
    ChosenColumns,
    Columns,
    Remedies,
    choose_columns,
)
from gpucoarsen.graph.data import GraphData

_REMEDIES = Remedies(
    ends="Graph.from_edges(table[source], table[target]) names the ends",
    weight="Graph(table, weight=...) names a column of weights, and None ignores them",
    kinds="give each kind ids of its own, or use Graph.from_edges, which makes them one",
)


def from_table(table: Any, weight: str | None, directed: bool) -> GraphData:
    names = _names(table)
    if is_matrix(table):
        matrix = arrays.from_dense(table.loc[names].fillna(0).to_numpy(), weight, directed)
        return replace(matrix, own_ids=checked_ids(names))
    return arrays.from_edges(*edges_in(table, weight), None, directed)


def edges_in(
    table: Any, weight: str | None, are_one_kind: bool = False
) -> tuple[Array, Array, Array | None]:
    """The sources, the targets and any weights."""
    choices = Choices(weight="none" if weight is None else None if weight == "weight" else weight)
    chosen = columns_of(table, choices, _REMEDIES)
    sources, targets, weights = edge_columns(table, chosen.columns)
    if not are_one_kind:
        chosen.check_one_kind(sources, targets)
    return sources, targets, weights


def columns_of(table: Any, choices: Choices, remedies: Remedies) -> ChosenColumns:
    names = _names(table)
    if len(names) < 2:
        raise InputError(f"a table of edges needs two columns, but this has {len(names)}")
    head = table.slice(0, SAMPLE_ROWS) if hasattr(type(table), "slice") else table.head(SAMPLE_ROWS)
    cells = zip(*(map(_cell, _column(head, number).tolist()) for number in range(len(names))))
    numbered = names == list(range(len(names)))
    return choose_columns([] if numbered else list(map(str, names)), list(cells), choices, remedies)


def edge_columns(table: Any, columns: Columns) -> tuple[Array, Array, Array | None]:
    weights = None if columns.weight is None else _column(table, columns.weight)
    return _column(table, columns.source), _column(table, columns.target), weights


def _names(table: Any) -> list[Any]:
    return list(table.column_names if hasattr(type(table), "column_names") else table.columns)


def _column(table: Any, number: int) -> Array:
    names = _names(table)
    if number >= len(names):
        raise InputError(f"there is no column {number + 1}: the table has {len(names)}")
    if hasattr(type(table), "iloc"):
        return np.asarray(table.iloc[:, number])
    column = table[names[number]]
    # Arrow would fill a dictionary's missing entries with one of its values.
    is_dictionary = hasattr(getattr(column, "type", None), "index_type")
    return np.asarray(column.cast(column.type.value_type) if is_dictionary else column)


def _cell(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def is_matrix(table: Any) -> bool:
    """Whether a pandas table has the same names for its rows as for its columns."""
    names = _names(table)
    if not hasattr(type(table), "iloc") or len(table) != len(names):
        return False
    if set(table.index) != set(names):
        return False
    # Two or three edges in columns that were never named have the same shape and names.
    return names != list(range(len(names))) or arrays.is_adjacency_matrix(table.to_numpy())
