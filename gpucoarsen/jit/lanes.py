"""Four 64-bit sums in one vector register. LLVM does not find this form by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from gpucoarsen.jit.intrinsics import intrinsic

_WIDTH = 4
_VECTOR = ir.VectorType(ir.IntType(64), _WIDTH)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("gpucoarsen.Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _gathered(builder: Any, values: list[Any]) -> Any:
    vector = _VECTOR(None)
    for index, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(index))
    return vector


@intrinsic
def lanes(_: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _gathered(builder, arguments)

    return _Lanes()(*[types.int64] * _WIDTH), build


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.int64(vector, types.int64), build


@intrinsic
def disjoint(_: Any, words: Any, masks: Any) -> Any:
    """All bits set in each lane whose word shares no bit with its mask, and none in the others."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        clear = builder.icmp_signed("==", builder.and_(*arguments), _VECTOR(None))
        return builder.sext(clear, _VECTOR)

    return words(words, masks), build


@intrinsic
def unequal(_: Any, left: Any, right: Any) -> Any:
    """All bits set in each lane in which the two differ, and none in the others."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(builder.icmp_signed("!=", *arguments), _VECTOR)

    return left(left, right), build


@intrinsic
def add_where(_: Any, sums: Any, value: Any, chosen: Any) -> Any:
    """The sums, with `value` added in the lanes that `disjoint` or `unequal` chose."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = _gathered(builder, [arguments[1]] * _WIDTH)
        return builder.add(arguments[0], builder.and_(values, arguments[2]))

    return sums(sums, types.int64, chosen), build
