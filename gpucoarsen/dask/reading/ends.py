"""What the ends in a piece of a table become: positions, or ids that are numbered later.

A column is a NumPy array, or the Arrow strings of a text file.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from uuid import UUID

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.dask.reading.arcs import Arcs, BadRow, Span, checked_arcs, checked_weights
from gpucoarsen.dask.reading.ids import NamedArcs, common_type
from gpucoarsen.errors import InputError
from gpucoarsen.graph.columns.choice import SAMPLE_ROWS
from gpucoarsen.io.id_cells import text_of
from gpucoarsen.io.tables.cells import STRAY_SHARE, all_match, encoded, whole_number_in

# From the sources, the targets and any weights. It raises BadRow.
Conversion = Callable[[Any, Any, Array | None], Any]
IDS_OPTION = "--ids, or ids=True,"
_WHOLE = re.compile("0|-?[1-9][0-9]{0,19}")


def positions(spans: tuple[Span, Span], sources: Any, targets: Any, weights: Array | None) -> Arcs:
    return checked_arcs(_numbers(sources, "source"), _numbers(targets, "target"), weights, spans)


def named_arcs(
    sources: Any, targets: Any, weights: Array | None, are_any: bool = False
) -> NamedArcs:
    """Unless the ids `are_any`, a few words among whole numbers are an error, as in memory."""
    import pyarrow as arrow  # slow to import, and most runs never need it

    columns = [_id_column(sources, "source", are_any), _id_column(targets, "target", are_any)]
    kind = common_type([NamedArcs.type_of(column) for column in columns])
    chunks = [chunk for column in columns for chunk in column.cast(kind).chunks]
    ids, codes = encoded(arrow.chunked_array(chunks, kind))
    return NamedArcs(
        ids, Arcs(codes[: len(sources)], codes[len(sources) :], checked_weights(weights))
    )


def _numbers(column: Any, role: str) -> Array:
    if isinstance(column, np.ndarray):
        return column
    cells, codes = encoded(column)
    numbers = []
    for code, cell in enumerate(cells.to_pylist()):
        number = whole_number_in(cell.lstrip("+0") or "0" if cell.lstrip("+").isdecimal() else cell)
        if number is None:
            row = int((codes == code).argmax())
            raise BadRow(row, f"the {role} {cell[:40]!r} is not a position, counted from 0")
        numbers.append(number)
    return np.array(numbers, np.int64)[codes]


def _from_text(column: Any, role: str, are_any: bool) -> Any:
    """As whole numbers if all cells are such, also where they are spelled as floats."""
    import pyarrow as arrow
    from pyarrow import compute

    for kind in ("int64", "uint64") if all_match(column, _WHOLE) else ():
        with suppress(arrow.ArrowInvalid):
            return column.cast(kind)
    head = column[:SAMPLE_ROWS].to_pylist()
    if 2 * sum(whole_number_in(cell) is None for cell in head) > len(head):
        return column
    cells, codes = encoded(column)
    numbers = list(map(whole_number_in, cells.to_pylist()))
    if None not in numbers:
        return arrow.chunked_array([np.array(numbers, np.int64)[codes]])
    row = compute.match_substring_regex(column, "[0-9]").index(False).as_py()
    if row >= 0 and not are_any and STRAY_SHARE * numbers.count(None) <= len(numbers):
        cause = f"most ids are whole numbers, but the {role} is {column[row].as_py()[:40]!r}"
        raise BadRow(row, f"{cause}; {IDS_OPTION} takes any numbers and names")
    return column


def _id_column(column: Any, role: str, are_any: bool) -> Any:
    """As an Arrow column of int64, uint64 or strings."""
    import pyarrow as arrow

    if not isinstance(column, np.ndarray):
        return _from_text(column, role, are_any)
    if column.dtype == object and len(column) and isinstance(column[0], bytes | UUID):
        column = np.array([v if v is None else text_of(v) for v in column], object)
    try:
        values = arrow.chunked_array([arrow.array(column, from_pandas=True)])
        if values.null_count:
            raise BadRow(values.is_null().index(True).as_py(), f"the {role} is missing")
        if arrow.types.is_integer(values.type) or arrow.types.is_floating(values.type):
            return values if values.type == "uint64" else values.cast("int64")
        return values.cast("large_string")
    except (arrow.ArrowException, OverflowError) as error:
        raise InputError(f"each {role} must be a whole number, or each a text ({error})") from None
