"""What the ends in a piece of a table become: positions, or ids that are numbered later.

A column is a NumPy array, or the Arrow strings of a text file.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.dask.reading.arcs import Arcs, BadRow, Span, checked_arcs, checked_weights
from gpucoarsen.dask.reading.ids import NamedArcs, common_type
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.capacity import MAX_VERTICES
from gpucoarsen.graph.columns.choice import SAMPLE_ROWS
from gpucoarsen.graph.columns.content import is_number
from gpucoarsen.io.id_cells import text_of
from gpucoarsen.io.tables.cells import all_match, encoded, whole_number_in

# From the sources, the targets and any weights. It raises BadRow.
Conversion = Callable[[Any, Any, Array | None], Any]
IDS_OPTION = "--ids, or ids=True,"
_WHOLE = re.compile("0|-?[1-9][0-9]{0,19}")


@dataclass(frozen=True)
class Positions:
    spans: tuple[Span, Span]  # of the sources and of the targets
    or_ids: bool = False  # whether ends that are plainly ids give None, and no error

    def __call__(self, sources: Any, targets: Any, weights: Array | None) -> Arcs | None:
        if self.or_ids and (_are_ids(sources) or _are_ids(targets)):
            return None
        try:
            ends = _numbers(sources, "source"), _numbers(targets, "target")
            return (
                None
                if self.or_ids and any(map(_are_ids, ends))
                else checked_arcs(*ends, weights, self.spans)
            )
        except BadRow as bad:
            if self.or_ids and "position" in bad.cause:
                bad.cause += f"; {IDS_OPTION} takes any numbers and names"
            raise


def named_arcs(sources: Any, targets: Any, weights: Array | None) -> NamedArcs:
    import pyarrow as arrow  # slow to import, and most runs never need it

    columns = [_id_column(sources, "source"), _id_column(targets, "target")]
    kind = common_type([NamedArcs.type_of(column) for column in columns])
    chunks = [chunk for column in columns for chunk in column.cast(kind).chunks]
    ids, codes = encoded(arrow.chunked_array(chunks, kind))
    return NamedArcs(
        ids, Arcs(codes[: len(sources)], codes[len(sources) :], checked_weights(weights))
    )


def _are_ids(column: Any) -> bool:
    """Numbers that no position reaches, or names. A stray word among numbers is neither."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
        return bool(((column >= MAX_VERTICES) | (column < -MAX_VERTICES)).any())
    head = column[:SAMPLE_ROWS]
    cells = set(map(str, head.tolist() if isinstance(head, np.ndarray) else head.to_pylist()))
    cells -= {"None", "nan", "<NA>"}
    is_large = any(_WHOLE.fullmatch(cell) and abs(int(cell)) >= MAX_VERTICES for cell in cells)
    return is_large or 2 * sum(not is_number(cell) for cell in cells) > len(cells)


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


def _id_column(column: Any, role: str) -> Any:
    """As an Arrow column of int64, uint64 or strings."""
    import pyarrow as arrow

    if not isinstance(column, np.ndarray):
        for kind in ("int64", "uint64") if all_match(column, _WHOLE) else ():
            try:
                return column.cast(kind)
            except arrow.ArrowInvalid:
                continue
        return column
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
