"""Checking users' numbers and arrays, on the host or on the device where they lie."""

import logging
import math
import numbers
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from gpucoarsen.arrays import Array, Flags, Floats, Int32s, Int64s, is_on_device, to_host
from gpucoarsen.backends.cuda.device import import_cupy
from gpucoarsen.errors import InputError
from gpucoarsen.graph.checks.placement import device_of, placed

_EXACT_TOTAL = 2**61  # integer weights up to this total are kept as they are
_REAL_BITS = 52
_MOST_DECIMALS = 9
_NOTICEABLE = 0.001


def module_of(array: Any) -> Any:
    return import_cupy() if is_on_device(array) else np


def as_array(values: Any, name: str) -> Array:
    """A NumPy or CuPy array, which may share the user's memory: never write to it."""
    if hasattr(values, "detach"):  # a PyTorch tensor
        values = values.detach()
        values = values.as_tensor() if hasattr(values, "as_tensor") else values  # PyG's EdgeIndex
    try:
        return placed(values) if is_on_device(values) else np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array: {error}") from error


def numbers_of(values: Any, name: str, length: int | None = None) -> Array:
    """A one-dimensional array of finite numbers."""
    array = as_array(values, name)
    if array.ndim != 1 or length not in (None, len(array)):
        expected = "one dimension" if length is None else f"length {length:,}"
        raise InputError(f"{name} must have {expected}, but has shape {array.shape}")
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in array):
        try:
            array = array.astype("float64")
        except (OverflowError, TypeError) as error:
            raise InputError(f"{name} must be finite real numbers: {error}") from error
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype}")
    if array.dtype.kind == "f":
        refuse(~module_of(array).isfinite(array), array, name, "which is not a finite number")
    return array


def integers_of(values: Any, name: str, low: int, end: int, length: int | None = None) -> Array:
    """Whole numbers from `low` to `end` - 1, in the type that they came in."""
    array = numbers_of(values, name, length)
    if array.dtype.kind == "f":
        refuse(array != module_of(array).rint(array), array, name, "which is not a whole number")
    if len(array) and (int(array.min()) < low or int(array.max()) >= end):
        wide = array.astype("float64")
        refuse((wide < low) | (wide >= end), array, name, f"outside the range {low} to {end - 1}")
    return array


def plain_int32(array: Array) -> Int32s:
    """The one kind of index array that kernels are compiled for. It may still be the user's."""
    return np.require(array, np.int32, ["C", "A", "W", "E"])


def refuse(wrong: Flags, array: Array, name: str, why: str) -> None:
    if bool(wrong.any()):
        index = int(wrong.argmax())
        raise InputError(f"{name}[{index}] is {array[index].item()}, {why}")


def scaled(weights: Array) -> tuple[Int64s, float]:
    """Non-negative weights as new int64, and the factor that they were multiplied by."""
    largest = float(weights.max()) if len(weights) else 0.0
    scale = scale_of(len(weights), largest, lambda ask: [ask(weights)])
    if scale != 1:
        mention_rounded(count_rounded(scale, weights), largest)
    return times(weights, scale), scale


def unrounded(weights: Array, whole: Int64s, scale: float) -> Floats | None:
    """A copy of the weights on the host, unless `whole` gives them back exactly."""
    if scale == 1 or bool((whole / scale == weights).all()):
        return None
    return to_host(weights).astype(np.float64)


def count_rounded(scale: float, weights: Array) -> int:
    """The weights that `times` changes by more than a thousandth."""
    reals = weights.astype("float64") * scale
    is_changed = abs(times(weights, scale) - reals) > _NOTICEABLE * reals
    return int(is_changed.sum())


def mention_rounded(count: int, largest: float) -> None:
    if count:
        logging.getLogger("gpucoarsen").warning(
            "%s weights are too small to keep their precision beside the largest, %g, and were "
            "rounded for the search; none became 0",
            *(f"{count:,}", largest),
        )


def scale_of(
    count: int, largest: float, on_parts: Callable[[Callable[..., Any]], list[Any]]
) -> float:
    """`on_parts` calls a function on each part of the weights, wherever those lie."""
    whole = largest < _EXACT_TOTAL and all(on_parts(partial(_is_whole, 1)))
    if whole and (largest * count < _EXACT_TOTAL or sum(on_parts(_exact_sum)) < _EXACT_TOTAL):
        return 1
    # The maximum, unlike a float sum, is the same on every device.
    bits = math.frexp(largest)[1] + count.bit_length()
    scale = math.ldexp(1.0, min(_REAL_BITS - bits, 1000))
    for power in (10**decimals for decimals in range(1, _MOST_DECIMALS + 1)):
        if power <= scale and all(on_parts(partial(_is_whole, power))):
            return power
    return scale


def times(weights: Array, scale: float) -> Int64s:
    """Rounded, but a positive weight stays positive."""
    if scale == 1 and weights.dtype.kind != "f":
        return weights.astype("int64")
    reals = weights.astype("float64")
    reals *= scale
    xp = module_of(reals)
    return xp.maximum(xp.rint(reals, out=reals).astype("int64"), (weights > 0).astype("int8"))


def unscaled(values: Any, scale: float) -> Any:
    return values if scale == 1 else values / scale


def _exact_sum(weights: Array) -> int:
    whole = weights.astype("int64")
    return (int((whole >> 31).sum()) << 31) + int((whole & (2**31 - 1)).sum())


def _is_whole(power: int, weights: Array) -> bool:
    """The first few settle most cases."""
    if weights.dtype.kind != "f":
        return True
    parts = (part.astype("float64", copy=False) for part in (weights[:100], weights))
    return all(bool((module_of(p).rint(p * power) / power == p).all()) for p in parts)


def whole_number(value: Any, name: str, low: int | None = None, high: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if low is not None and int(value) < low:
        raise InputError(f"{name} must be at least {low}, not {value}")
    if high is not None and int(value) > high:
        raise InputError(f"{name} must be at most {high:,}, not {value}")
    return int(value)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}")
    return value


def beside(model: Array, array: Array) -> Array:
    """The array on the host or the device, wherever the model is."""
    with device_of(model):
        return module_of(model).asarray(array) if is_on_device(model) else to_host(array)
