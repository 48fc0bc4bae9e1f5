"""One part of a table of edges whose ends are positions, checked."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Flags, Int32s
from gpucoarsen.errors import InputError


class Skipped(NamedTuple):
    """The lines of one piece of a text file that are neither edges nor its header."""

    lines: int
    first: str  # where the first of them is, and what it says


class Arcs(NamedTuple):
    tails: Int32s
    heads: Int32s
    weights: Array | None
    skipped: Skipped | None = None

    def reversed(self) -> "Arcs":
        return self._replace(tails=self.heads, heads=self.tails)


class Span(NamedTuple):
    """The vertices that a column may name: it counts from 0, and they from `first`."""

    size: int
    first: int = 0


class BadRow(Exception):
    """Only the reader knows what the row is called in its file."""

    def __init__(self, index: int, cause: str) -> None:
        self.index, self.cause = index, cause

    def named(self, first_row: int = 1) -> InputError:
        return InputError(f"row {first_row + self.index:,}: {self.cause}")


def checked_arcs(
    sources: Array, targets: Array, weights: Array | None, spans: tuple[Span, Span]
) -> Arcs:
    tails, heads = map(_positions, (sources, targets), ("source", "target"), spans)
    return Arcs(tails, heads, checked_weights(weights))


def checked_weights(weights: Array | None) -> Array | None:
    if weights is None or weights.dtype.kind == "b":
        return None
    numbers = _numbers(weights)
    _refuse(~np.isfinite(numbers), weights, "weight", "a finite number")
    return numbers.copy()


def _positions(cells: Array, role: str, span: Span) -> Int32s:
    numbers = _numbers(cells)
    right = (numbers >= 0) & (numbers < span.size)
    if numbers.dtype.kind == "f":
        right &= numbers == np.rint(numbers)
    _refuse(~right, cells, role, f"a position from 0 to {span.size - 1:,}")
    return numbers.astype(np.int32) + np.int32(span.first)


def _numbers(cells: Array) -> Array:
    """NaN stands for whatever is no number."""
    if cells.dtype.kind in "iuf":
        return cells
    return np.fromiter(map(_number, cells), np.float64, len(cells))


def _number(cell: Any) -> float:
    with suppress(ValueError):
        return float(str(cell))
    return math.nan


def _refuse(wrong: Flags, cells: Array, role: str, expected: str) -> None:
    if wrong.any():
        index = int(wrong.argmax())
        cell = str(cells[index])
        if cell in ("nan", "None", "<NA>"):
            raise BadRow(index, f"the {role} is missing")
        raise BadRow(index, f"the {role} {cell[:40]!r} is not {expected}")
