"""Columns of text cells as ids and as numbers."""

import logging
import math
import re

import numpy as np

from gpucoarsen.arrays import Array
from gpucoarsen.graph.values import one_of
from gpucoarsen.io.text import LineError

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FLOAT = re.compile(r"-?(0|[1-9][0-9]*)([.,](0{1,2}|0{4,})|(\.[0-9]+)?[eE][-+][0-9]{2,3})")
_STRAY_SHARE = 4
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
    if None in numbers.values():
        return np.array(cells, object)
    return np.array([numbers[cell] for cell in cells], np.int64)


def id_columns(sources: list[str], targets: list[str], lines: list[int]) -> tuple[Array, Array]:
    """Integers if all ids are whole numbers. Otherwise text, in which 007 and 7 differ."""
    numbers = {cell: whole_number_in(cell) for cell in {*sources, *targets}}
    texts = {cell for cell, number in numbers.items() if number is None}
    if not texts:
        return np.array([numbers[c] for c in sources]), np.array([numbers[c] for c in targets])
    if _STRAY_SHARE * len(texts) <= len(numbers):
        line, cell = next(
            (row[0], c) for row in zip(lines, sources, targets) for c in row[1:] if c in texts
        )
        logging.getLogger("gpucoarsen").warning(
            "most ids are numbers, but line %d has %r, so all were read as text", line, cell
        )
    return np.array(sources, object), np.array(targets, object)


def number_column(cells: list[str], lines: list[int], delimiter: str, decimal: str | None) -> Array:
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
            raise LineError(
                line, f"the weight {cell!r} is not a finite number; --weight none ignores weights"
            )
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
        raise LineError(
            doubtful[1],
            f"the weight {doubtful[0]!r} may have a decimal mark or a thousands separator; "
            "settle it with --decimal . or --decimal ,",
        )
    return usual
