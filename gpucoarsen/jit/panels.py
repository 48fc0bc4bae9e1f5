"""Sixteen floats that are held in vector registers. LLVM does not find this form by itself.

The operators work lane by lane, and round as they do on single floats.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from gpucoarsen.jit.intrinsics import intrinsic

_WIDTH = 16
_VECTOR = ir.VectorType(ir.DoubleType(), _WIDTH)
_INDEX = ir.IntType(32)


class _Panel(types.Type):
    def __init__(self) -> None:
        super().__init__("gpucoarsen.Panel")


@register_model(_Panel)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array.flat[start : start + 16], of a contiguous array."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _Panel()(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, start: Any, panel: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.int64, panel), build


@intrinsic
def filled(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, _WIDTH)(None))

    return _Panel()(types.float64), build


@intrinsic
def lesser(_: Any, left: Any, right: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return left(left, right), build


def _define(function: Any, instruction: str) -> None:
    @intrinsic
    def operate(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments)

        return left(left, right), build

    def on_panels(left: Any, right: Any) -> Any:
        return operate(left, right)

    @overload(function, inline="always")
    def choose(left: Any, right: Any) -> Any:
        return on_panels if isinstance(left, _Panel) and isinstance(right, _Panel) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
