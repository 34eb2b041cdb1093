"""Several doubles at a time, for kernels. LLVM maps these to whatever vector unit there is.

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
"""Neighbouring states of one parameter set."""
SETS = 8
"""Parameter sets of one state. They fill the widest vectors that processors have."""


class _Lanes(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes{width}")
        self.width = width


lanes, _sets = _Lanes(LANES), _Lanes(SETS)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, width: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), width)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(picks))(picks))


def _spread(builder: Any, kind: Any, value: Any, width: int) -> Any:
    if isinstance(kind, _Lanes):
        return value
    one = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return _shuffle(builder, one, one, [0] * width)


def _accessors(vector: _Lanes, stride: int) -> tuple[Any, Any, Any]:
    """Functions on the entries of a contiguous array from `stride` times an index."""

    def address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
        first = builder.mul(index, index.type(stride))
        return _address(context, builder, kind, array, first, vector.width)

    def load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            found = builder.load(address(context, builder, array, *values), align=1)
            doubles = context.get_value_type(vector)
            return found if array.dtype == types.float64 else builder.sitofp(found, doubles)

        fits = array.layout == "C" and array.dtype in (types.float64, types.int16)
        return (vector(array, types.int64), emit) if fits else None

    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place = address(context, builder, array, *values[:2])
            builder.store(_spread(builder, value, values[2], vector.width), place, align=8)
            return context.get_dummy_value()

        fits = array.layout == "C" and array.dtype == types.float64
        return (types.void(array, types.int64, value), emit) if fits else None

    def spread(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _spread(builder, value, values[0], vector.width)

        return vector(types.float64), emit

    return intrinsic(load), intrinsic(store), intrinsic(spread)


load, store, spread = _accessors(lanes, 1)
"""Four entries of an array of doubles or short integers; and one number in every lane."""
load_sets, store_sets, spread_sets = _accessors(_sets, SETS)
"""The same for a row of an array whose last axis is the parameter set."""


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
        bits = ir.VectorType(ir.IntType(64), value.width)
        unsigned = builder.and_(builder.bitcast(values[0], bits), bits([2**63 - 1] * value.width))
        return builder.bitcast(unsigned, values[0].type)

    return value(value), emit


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
        vector = left if isinstance(left, _Lanes) else right

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip((left, right), values, strict=True)
            operands = (_spread(builder, kind, value, vector.width) for kind, value in pairs)
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return vector(left, right), emit

    def implementation(left: Any, right: Any) -> Any:
        return compute(left, right)

    def choose(left: Any, right: Any) -> Any:
        fits = {left, right} - {types.float64} in ({lanes}, {_sets})
        return implementation if fits else None

    for symbol in operators:
        overload(symbol)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)
