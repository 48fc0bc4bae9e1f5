"""The most frequent of sixteen numbers, found in vector registers and without a branch."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpucoarsen.jit.intrinsics import intrinsic

_WIDTH, _TIE_BITS = 16, 26
_GOLDEN = 0x9E3779B1  # 2**32 over the golden ratio
_LANE = ir.IntType(32)
_VECTOR = ir.VectorType(_LANE, _WIDTH)


@intrinsic
def most_frequent(_: Any, array: Any, start: Any, count: Any, preferred: Any, salt: Any) -> Any:
    """Of the first `count` among 16 int32s from `start` on, or -1 if `count` is 0.

    In a tie, `preferred` wins. Otherwise the highest hash with this salt does, and then the highest
    number. cpu_reference/label_propagation.py has the hash.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def filled(value: Any) -> Any:
            first = builder.insert_element(_VECTOR(None), builder.trunc(value, _LANE), _LANE(0))
            return builder.shuffle_vector(first, first, _VECTOR(None))

        def largest(vector: Any) -> Any:
            shape, name = ir.FunctionType(_LANE, [_VECTOR]), f"llvm.vector.reduce.smax.v{_WIDTH}i32"
            function = cgutils.get_or_insert_function(builder.module, shape, name)
            return builder.call(function, [vector])

        def equal(left: Any, right: Any) -> Any:
            return builder.icmp_signed("==", left, right)

        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        counted, favourite, salts = map(filled, arguments[2:])
        address = builder.gep(data, [arguments[1]])
        numbers = builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)
        is_counted = builder.icmp_signed("<", _VECTOR(list(range(_WIDTH))), counted)
        numbers, votes = builder.select(is_counted, numbers, _VECTOR(-1)), _VECTOR(0)
        for lane in range(_WIDTH):
            one = builder.shuffle_vector(numbers, numbers, _VECTOR(lane))
            votes = builder.sub(votes, builder.sext(equal(numbers, one), _VECTOR))
        hashes = builder.mul(builder.xor(numbers, salts), _VECTOR(_GOLDEN))
        ties = builder.lshr(hashes, _VECTOR(33 - _TIE_BITS))
        ties = builder.select(equal(numbers, favourite), _VECTOR(2**_TIE_BITS - 1), ties)
        scores = builder.or_(builder.shl(votes, _VECTOR(_TIE_BITS)), ties)
        scores = builder.select(is_counted, scores, _VECTOR(0))
        winners = builder.select(equal(scores, filled(largest(scores))), numbers, _VECTOR(-1))
        return builder.sext(largest(winners), ir.IntType(64))

    return types.int64(array, *[types.int64] * 4), build
