"""What the vertices count for in each balance constraint."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from gpucoarsen.arrays import Array, Floats, Int64s
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.values import (
    as_array,
    beside,
    module_of,
    numbers_of,
    refuse,
    scaled,
    unrounded,
)

MAX_CONSTRAINTS = 256


class Loads(NamedTuple):
    values: Int64s  # a row per vertex, and a column per constraint
    scales: tuple[float, ...]  # each column is the user's numbers times its scale
    names: tuple[str, ...]  # what messages call the constraints
    own: tuple[tuple[int, Floats], ...] = ()  # each rounded column, with the user's numbers


def single_load(values: Int64s, name: str) -> Loads:
    return Loads(values.reshape(-1, 1), (1,), (name,))


def loads_of(values: Any, name: str, model: Int64s) -> Loads:
    """From a number or a row of numbers per vertex. `model` has an entry per vertex, too."""
    array = as_array(values, name)
    if array.ndim != 2:
        return _column(array, name, model)
    if len(array) != len(model) or not 1 <= array.shape[1] <= MAX_CONSTRAINTS:
        raise InputError(
            f"{name} must have a row for each of {len(model):,} vertices and 1 to "
            f"{MAX_CONSTRAINTS} columns, but has shape {array.shape}"
        )
    return joined([_column(array[:, i], f"{name}[:, {i}]", model) for i in range(array.shape[1])])


def class_loads(classes: Array, names: Sequence[str]) -> Loads:
    """A constraint for each class, from each vertex's index into `names`, or -1. On the host."""
    if len(names) >= MAX_CONSTRAINTS:
        raise InputError(f"{len(names):,} classes are more than the limit of {MAX_CONSTRAINTS - 1}")
    flags = classes[:, None] == np.arange(len(names))
    return Loads(flags.astype(np.int64), (1,) * len(names), tuple(names))


def joined(parts: Sequence[Loads]) -> Loads:
    if len(parts) == 1:
        return parts[0]
    names = tuple(name for part in parts for name in part.names)
    if len(names) > MAX_CONSTRAINTS:
        raise InputError(f"{len(names):,} constraints are more than the limit of {MAX_CONSTRAINTS}")
    values = module_of(parts[0].values).concatenate([part.values for part in parts], axis=1)
    firsts = accumulate((len(part.names) for part in parts), initial=0)
    own = [(first + c, reals) for first, part in zip(firsts, parts) for c, reals in part.own]
    return Loads(values, tuple(scale for part in parts for scale in part.scales), names, (*own,))


def in_user_units(sums: Int64s, scales: tuple[float, ...]) -> Array:
    """A copy, from a column per constraint. It is of integers if all the constraints are."""
    return sums.copy() if set(scales) == {1} else sums / module_of(sums).asarray(scales)


def _column(values: Array, name: str, model: Int64s) -> Loads:
    values = numbers_of(values, name, len(model))
    refuse(values < 0, values, name, "but a weight must not be negative")
    values = beside(model, values)
    whole, scale = scaled(values)
    own = unrounded(values, whole, scale)
    return Loads(whole.reshape(-1, 1), (scale,), (name,), () if own is None else ((0, own),))
