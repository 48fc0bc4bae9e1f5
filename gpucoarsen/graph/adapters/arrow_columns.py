"""From a column of any of Arrow's types to a NumPy array."""

from typing import Any

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.errors import InputError


def arrow_values(column: Any) -> Array:
    """Numbers stay numbers. Times become text, and anything else Python's objects."""
    import pyarrow as arrow  # slow to import, and most runs never need it

    kind, types = column.type, arrow.types
    column = column if isinstance(column, arrow.ChunkedArray) else arrow.chunked_array([column])
    try:
        if types.is_dictionary(kind):
            parts = [_looked_up(chunk) for chunk in column.chunks]
            return np.concatenate(parts) if parts else np.empty(0, object)
        if types.is_temporal(kind) and not types.is_interval(kind):
            # Python's own times have no nanoseconds, and no years past 9999.
            column = column.cast("int64" if types.is_duration(kind) else "large_string")
        elif types.is_decimal(kind):
            numbers = (
                v if v is None else int(v) if v == int(v) else float(v) for v in column.to_pylist()
            )
            return _as_plain_as_possible(list(numbers))
        if types.is_primitive(column.type) or column.type in ("string", "large_string"):
            return np.asarray(column)
        return np.fromiter(column.to_pylist(), object, len(column))
    except (arrow.ArrowException, ValueError, OverflowError) as error:
        raise InputError(f"cannot read a column of the type {kind}: {error}") from error


def _looked_up(chunk: Any) -> Array:
    """Arrow's own decoding fails for some types of values, such as those that Polars writes."""
    values = arrow_values(chunk.dictionary)
    if chunk.null_count:
        values = np.append(values.astype(object), np.array([None]))
    return values[np.asarray(chunk.indices.cast("int64").fill_null(-1))]


def _as_plain_as_possible(numbers: list[Any]) -> Array:
    fits = all(isinstance(v, int) and abs(v) < 2**63 for v in numbers)
    return np.array(numbers, np.int64 if fits else object)
