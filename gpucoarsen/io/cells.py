"""Columns of text cells as ids and as numbers."""

import math
import re

import numpy as np

from gpucoarsen.backends.arrays import Array
from gpucoarsen.gate.values import one_of
from gpucoarsen.io.text import LineError

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}([,' \u202f]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}([.' \u202f]\d{3})+(,\d*)?"),
}


def id_columns(sources: list[str], targets: list[str]) -> tuple[Array, Array]:
    """Integers if all ids are plain ones. Otherwise text, in which 007 and 7 differ."""
    if all(map(_PLAIN_INTEGER.fullmatch, {*sources, *targets})):
        return np.array(list(map(int, sources))), np.array(list(map(int, targets)))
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
