"""Machine operations that Numba does not offer: atomics, prefetches, bit scans, and the hash."""

import sys
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as numba_intrinsic

from gpucoarsen.arrays import Array

Given = ParamSpec("Given")
_WORD = ir.IntType(64)
AHEAD = 16  # entries by which a prefetch runs ahead of its use

# Casts. One type per argument spares Numba a second compilation.
Cast = Callable[[Any], int]
int32, int64, uint32 = cast(tuple[Cast, ...], (np.int32, np.int64, np.uint32))


def intrinsic(definition: Callable[Concatenate[Any, Given], Any]) -> Callable[Given, Any]:
    """Numba passes its typing context first, and callers pass the rest."""
    return cast(Any, numba_intrinsic)(definition)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _atomic(operation: str) -> Callable[[Array, int, int], int]:
    """An operation on array[index] that returns the value that it found there."""

    def typed(_: Any, array: Any, index: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments)
            return builder.atomic_rmw(operation, address, arguments[2], "seq_cst")

        return array.dtype(array, types.int64, array.dtype), build

    return intrinsic(typed)


atomic_add = _atomic("add")
atomic_max = _atomic("max")


@intrinsic
def atomic_load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "acquire", 8)

    return types.int64(array, types.int64), build


@intrinsic
def eight_bytes(_: Any, array: Any, index: Any) -> Any:
    """The bytes from `index` on, the first of them lowest."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        word = builder.load(builder.bitcast(address, _WORD.as_pointer()), align=1)
        return word if sys.byteorder == "little" else builder.bswap(word)

    return types.int64(array, types.int64), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        read_keep_data = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *read_keep_data])

    return types.void(array, types.int64), build


@intrinsic
def clamped(_: Any, array: Any, index: Any) -> Any:
    """array[index], or past the end its last entry. For looking ahead."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_array(array)(context, builder, arguments[0])
        last = builder.sub(given.nitems, _WORD(1))
        place = builder.select(builder.icmp_signed("<", arguments[1], last), arguments[1], last)
        return builder.load(builder.gep(given.data, [place]))

    return array.dtype(array, types.int64), build


@intrinsic
def yield_processor(_: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        shape = ir.FunctionType(cgutils.int32_t, [])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [])

    return types.void(), build


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), build


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), build


@intrinsic
def float_bits(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _WORD)

    return types.int64(types.float64), build


@intrinsic
def floor_log2(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(_WORD(63), builder.ctlz(arguments[0], cgutils.false_bit))

    return types.int64(types.int64), build


@intrinsic
def draw(_: Any, key: Any, item: Any) -> Any:
    """randomness.derive(key, item), in wrapping arithmetic."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        step = builder.mul(builder.add(arguments[1], _WORD(1)), _WORD(0x9E3779B97F4A7C15))
        x = builder.add(arguments[0], step)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            x = builder.mul(builder.xor(x, builder.lshr(x, _WORD(shift))), _WORD(factor))
        return builder.lshr(builder.xor(x, builder.lshr(x, _WORD(31))), _WORD(1))

    return types.int64(types.int64, types.int64), build
