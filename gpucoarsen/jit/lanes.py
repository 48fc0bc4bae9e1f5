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
def add_where_clear(_: Any, sums: Any, value: Any, word: Any, masks: Any) -> Any:
    """The sums, with `value` added in each lane whose mask shares no bit with `word`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, words = (_gathered(builder, [scalar] * _WIDTH) for scalar in arguments[1:3])
        clear = builder.icmp_signed("==", builder.and_(words, arguments[3]), _VECTOR(None))
        return builder.add(arguments[0], builder.select(clear, values, _VECTOR(None)))

    return sums(sums, types.int64, types.int64, masks), build
