"""Four doubles at a time, for kernels. LLVM maps these to whatever vector unit there is.

Rows are often a dozen states long. The compiler's own vectoriser spends longer than that on
checks and remainders, and cannot transpose. None of these functions checks its bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

# Callers leave out an intrinsic's first argument, which type checkers cannot know.
intrinsic: Callable[[Any], Any] = extending.intrinsic

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


lanes = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), LANES)(picks))


def _spread(builder: Any, kind: Any, value: Any) -> Any:
    if kind == lanes:
        return value
    one = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return _shuffle(builder, one, one, [0] * LANES)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Four entries of a contiguous array of doubles or short integers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        four = builder.load(_address(context, builder, array, *values), align=1)
        return four if array.dtype == types.float64 else builder.sitofp(four, _VECTOR)

    fits = array.layout == "C" and array.dtype in (types.float64, types.int16)
    return (lanes(array, types.int64), emit) if fits else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(_spread(builder, value, values[2]), address, align=8)
        return context.get_dummy_value()

    fits = array.layout == "C" and array.dtype == types.float64
    return (types.void(array, types.int64, value), emit) if fits else None


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, value, values[0])

    return lanes(types.float64), emit


@intrinsic
def keep(_: Any, value: Any, count: Any) -> Any:
    """The first `count` lanes, and zeros."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one = ir.VectorType(ir.IntType(64), LANES)(ir.Undefined)
        one = builder.insert_element(one, values[1], ir.IntType(32)(0))
        counts = _shuffle(builder, one, one, [0] * LANES)
        kept = builder.icmp_signed("<", counts.type(list(range(LANES))), counts)
        return builder.select(kept, values[0], _VECTOR([0.0] * LANES))

    return lanes(lanes, types.int64), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = builder.fadd(values[0], _shuffle(builder, values[0], values[0], [2, 3, 0, 1]))
        return builder.fadd(*(builder.extract_element(pairs, ir.IntType(32)(i)) for i in (0, 1)))

    return types.float64(lanes), emit


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.VectorType(ir.IntType(64), LANES)
        unsigned = builder.and_(builder.bitcast(values[0], bits), bits([2**63 - 1] * LANES))
        return builder.bitcast(unsigned, _VECTOR)

    return lanes(lanes), emit


@intrinsic
def transpose(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The columns of the matrix with those four rows."""

    def emit(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        even, odd = (
            [_shuffle(builder, x, y, picks) for x, y in (rows[:2], rows[2:])]
            for picks in ([0, 4, 2, 6], [1, 5, 3, 7])
        )
        halves = ([0, 1, 4, 5], [2, 3, 6, 7])
        columns = [_shuffle(builder, x, y, picks) for picks in halves for x, y in (even, odd)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(lanes, LANES)(lanes, lanes, lanes, lanes), emit


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    """Arithmetic lane by lane; a plain number counts as spread over all lanes."""

    @intrinsic
    def compute(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = (_spread(builder, left, values[0]), _spread(builder, right, values[1]))
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return lanes(left, right), emit

    def implementation(left: Any, right: Any) -> Any:
        return compute(left, right)

    def choose(left: Any, right: Any) -> Any:
        fits = lanes in (left, right) and {left, right} <= {lanes, types.float64}
        return implementation if fits else None

    for symbol in operators:
        overload(symbol)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
