"""Columns of text cells as ids and as numbers."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Int32s
from gpucoarsen.errors import InputError, first_of
from gpucoarsen.graph.building.ids import checked_ids, number_ids
from gpucoarsen.graph.checks.values import one_of
from gpucoarsen.graph.columns.content import MISSING
from gpucoarsen.graph.columns.doubt import Meaning, two_readings
from gpucoarsen.io.tables.body import TextColumn
from gpucoarsen.io.tables.names import number_names
from gpucoarsen.io.text import LineError

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FLOAT = re.compile(r"-?(0|[1-9][0-9]*)([.,](0{1,2}|0{4,})|(\.[0-9]+)?[eE][-+][0-9]{2,3})")
_PLAIN_REAL = re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")
_WEIGHT = "the weight {} is not a finite number; --weight none ignores weights"
STRAY_SHARE = 4
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}([,' \u202f]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}([.' \u202f]\d{3})+(,\d*)?"),
}


def whole_number_in(cell: str) -> int | None:
    """Also from 12.0 and 1.2e+01, as tools write that hold all numbers as floats. Not from 007."""
    if _PLAIN_INTEGER.fullmatch(cell):
        return int(cell)
    value = float(cell.replace(",", ".")) if _FLOAT.fullmatch(cell) else math.nan
    return int(value) if value.is_integer() and abs(value) < 2**53 else None


def id_array(cells: list[str]) -> Array:
    """Integers if all ids are whole numbers, and else text."""
    numbers = {cell: whole_number_in(cell) for cell in set(cells)}
    texts = {cell for cell, number in numbers.items() if number is None}
    if texts and len(texts) < len(numbers) and texts.issubset(MISSING):
        raise InputError(f"among these whole numbers, {min(texts)} stands for a missing id")
    if texts:
        return np.array(cells, object)
    return np.array([numbers[cell] for cell in cells], np.int64)


def numbered_ids(
    columns: Sequence[TextColumn], lines: Sequence[int], is_edge_list: bool
) -> tuple[Array, Array, Array]:
    """The ids in a column of sources and one of targets, and both as positions among those.

    Whole numbers are sorted. If any id is none, all are text, in order of first mention.
    A few words among whole numbers, as in a row of totals, are ids only if it `is_edge_list`.
    """
    import pyarrow as arrow  # slow to import, and most runs never need it
    from pyarrow import compute

    if all(all_match(column, _PLAIN_INTEGER) for column in columns):
        sources, targets = (column.cast(arrow.int64()).to_numpy() for column in columns)
        return number_ids(sources, targets)
    names, first_rows, sources, targets = number_names(*columns)
    may_be_whole = compute.match_substring_regex(names, "^-?[0-9]")
    numbers = {name: whole_number_in(name) for name in names.filter(may_be_whole).to_pylist()}
    texts = len(names) - sum(number is not None for number in numbers.values())
    if not texts:
        values = np.array(list(numbers.values()), np.int64)
        return number_ids(values[sources], values[targets])
    ids = names.to_pylist()
    if STRAY_SHARE * texts <= len(ids) and not is_edge_list:
        words = (v for v, name in enumerate(ids) if not any(map(str.isdigit, name)))
        if (v := first_of(words)) is not None:
            raise two_readings(
                f"most ids are whole numbers, but line {lines[first_rows[v]]} has {ids[v]!r}. "
                "If that line is no edge, delete it",
                Meaning({"format": "edgelist"}, "reads it as one, and all ids as text"),
            )
    is_plain = compute.all(compute.string_is_ascii(names)).as_py()
    return np.fromiter(ids, object, len(ids)) if is_plain else checked_ids(ids), sources, targets


def encoded(column: Any) -> tuple[Any, Int32s]:
    """The distinct values of an Arrow column, and each cell's place among them."""
    chunks = column.dictionary_encode().chunks
    if not chunks:
        return column.combine_chunks(), np.empty(0, np.int32)
    # The chunks share one dictionary.
    return chunks[-1].dictionary, np.concatenate([chunk.indices.to_numpy() for chunk in chunks])


def all_match(column: TextColumn, pattern: re.Pattern[str]) -> bool:
    from pyarrow import compute

    parts = column[:100], column  # the first few settle most cases
    whole = f"^(?:{pattern.pattern})$"
    return all(
        compute.all(compute.match_substring_regex(p, whole), min_count=0).as_py() for p in parts
    )


def numbers_in(
    column: TextColumn,
    lines: Sequence[int],
    delimiter: str,
    decimal: str | None,
    fault: str = _WEIGHT,
) -> Array:
    """`number_column`, for a column of any length."""
    if all_match(column, _PLAIN_INTEGER):
        return column.cast("int64").to_numpy()
    if delimiter != ";" and decimal in (None, ".") and all_match(column, _PLAIN_REAL):
        return column.cast("float64").to_numpy()
    cells, codes = encoded(column)
    first_lines = [lines[row] for row in np.unique(codes, return_index=True)[1].tolist()]
    return number_column(cells.to_pylist(), first_lines, delimiter, decimal, fault)[codes]


def number_column(
    cells: list[str], lines: list[int], delimiter: str, decimal: str | None, fault: str = _WEIGHT
) -> Array:
    """`fault` is the message for a bad cell, with a {} for it."""
    mark = (
        one_of(decimal, "decimal", (".", ","))
        if decimal
        else _decimal_mark(cells, lines, delimiter)
    )
    values: list[float] = []
    for cell, line in zip(cells, lines):
        plain = re.sub(rf"[^\d+\-{mark}]", "", cell) if _GROUPED[mark].fullmatch(cell) else cell
        try:
            value = (
                int(plain) if _PLAIN_INTEGER.fullmatch(plain) else float(plain.replace(mark, "."))
            )
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise LineError(line, fault.format(repr(cell)))
        values.append(value)
    return np.array(values)


def _decimal_mark(cells: list[str], lines: list[int], delimiter: str) -> str:
    """From the first cell that can be read in only one way."""
    doubtful = None
    for cell, line in zip(cells, lines):
        marks = re.findall("[.,]", cell)
        if _THOUSANDS_OR_DECIMAL.fullmatch(cell):
            doubtful = doubtful or (cell, line, marks[0])
        elif len(marks) > 1 and len(set(marks)) == 1:
            return "," if marks[0] == "." else "."
        elif marks:
            return str(marks[-1])
    # Semicolons go with decimal commas, and all other delimiters with decimal points.
    usual = "," if delimiter == ";" else "."
    if doubtful and doubtful[2] != usual:
        cell, line, mark = doubtful
        raise two_readings(
            f"line {line}: the number {cell!r} may have a decimal mark or a thousands separator",
            Meaning({"decimal": mark}, "reads a fraction"),
            Meaning({"decimal": usual}, "reads thousands"),
        )
    return usual
