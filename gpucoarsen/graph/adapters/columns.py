"""Tables that are not yet in memory, and dicts of columns, in a form that `tables.py` takes."""

from collections.abc import Collection, Mapping, Set
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, to_host
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import as_array
from gpucoarsen.graph.columns.names import named_ends, usual_ends


class NamedColumns:
    """A dict of columns, with the few members of a table that we use."""

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self._columns, self.columns = columns, list(columns)

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def __len__(self) -> int:
        return len(self._columns[self.columns[0]])

    def slice(self, start: int, count: int) -> "NamedColumns":
        return NamedColumns({k: own[start : start + count] for k, own in self._columns.items()})


def loaded_table(data: Any) -> Any | None:
    """The table that a query, an Arrow stream or a dict of columns holds. Otherwise None."""
    kind = type(data)
    if isinstance(data, Mapping):
        return _table_in(data)
    if hasattr(kind, "collect_schema") and hasattr(kind, "collect"):  # a lazy frame of Polars
        return data.collect()
    if hasattr(kind, "__arrow_c_stream__") and not hasattr(kind, "__array__"):
        import pyarrow as arrow  # slow to import, and most runs never need it

        try:
            return arrow.RecordBatchReader.from_stream(data).read_all()
        except arrow.ArrowException as error:
            raise InputError(f"cannot read this {kind.__name__} as a table: {error}") from error
    return None


def _table_in(data: Mapping[Any, Any]) -> NamedColumns | None:
    """A dict may also list each vertex's neighbours. It does if one key is listed under another."""
    names = list(data)
    if len(names) < 2 or not all(isinstance(name, str) for name in names):
        return None
    if not all(isinstance(v, Collection) and not isinstance(v, str | bytes) for v in data.values()):
        return None
    has_ends, lengths = named_ends(names), set(map(len, data.values()))
    if not max(lengths) or (len(lengths) > 1 and not usual_ends(names)) or _lists_a_key(data):
        return None
    if not has_ends and any(isinstance(listed, Set) for listed in data.values()):
        return None
    if not has_ends:
        raise InputError(
            f"this dict may have the neighbours of vertices such as {names[0]!r}, or the columns "
            "of a table; give the neighbours as sets, or two columns to Graph.from_edges"
        )
    if len(lengths) > 1:
        counts = ", ".join(f"{name} has {len(column):,}" for name, column in data.items())
        raise InputError(f"the columns must have equal numbers of rows, but {counts}")
    return NamedColumns({name: _column(values, name) for name, values in data.items()})


def _lists_a_key(data: Mapping[str, Any]) -> bool:
    for listed in data.values():
        may_hold_text = getattr(getattr(listed, "dtype", None), "kind", "O") in "OUT"
        if may_hold_text and any(isinstance(v, str) and v in data for v in listed):
            return True
    return False


def _column(values: Any, name: str) -> Array:
    if isinstance(values, Mapping):  # by row, as pandas writes it
        values = list(values.values())
    if np.ma.is_masked(values):  # DuckDB marks missing cells so
        values = values.tolist()
    if isinstance(values, list | tuple) and not all(isinstance(v, int | float) for v in values):
        return np.fromiter(values, object, len(values))
    return to_host(as_array(values, f"the column {name}"))
