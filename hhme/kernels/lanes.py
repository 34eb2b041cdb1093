"""Eight doubles at a time, for kernels. LLVM maps these to whatever vector unit there is.

Rows are often a dozen states long. The compiler's own vectoriser spends longer than that on
checks and remainders, and cannot transpose. None of these functions checks its bounds.

A value is one vector or several, as many as a tuple such as `FIVE` has items. Arithmetic goes lane
by lane. A plain number counts as spread over all lanes, and one vector as repeated for several.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import extending, types

from hhme.kernels.instructions import (
    LANES,
    ZEROS,
    VectorsType,
    address,
    broadcast,
    forbid_unrolling,
    is_contiguous,
    load_vector,
    packed,
    shuffle,
    store_vector,
    unpacked,
)

# Callers leave out an intrinsic's first argument, which type checkers cannot know.
intrinsic: Callable[[Any], Any] = extending.intrinsic

Vectors = Any
Address = Any
"""A contiguous array, or a place in one that `onwards` gave."""
Several = tuple[int, ...]
ONE, TWO, THREE, FIVE, EIGHT = ((0,) * count for count in (1, 2, 3, 5, LANES))

_VECTOR, _DOUBLE, _INDEX = VectorsType(1), types.float64, types.int64


@intrinsic
def without_unrolling(_: Any) -> Any:
    """For a kernel whose loops are all in its parts. Any use of an `Address` does the same."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        forbid_unrolling(builder)
        return context.get_dummy_value()

    return types.void(), emit


@intrinsic
def onwards(_: Any, array: Any, index: Any) -> Any:
    """The array from that place on. It takes one register, where a slice takes several."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return address(context, builder, array, *values)

    return (types.CPointer(array.dtype)(array, _INDEX), emit) if is_contiguous(array) else None


@intrinsic
def number(_: Any, array: Any, index: Any) -> Any:
    """One entry, without the cost of allowing for a negative index."""
    kind = _DOUBLE if array.dtype == _DOUBLE else _INDEX

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = builder.load(address(context, builder, array, *values))
        return context.cast(builder, found, array.dtype, kind)

    return (kind(array, _INDEX), emit) if is_contiguous(array) else None


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """A vector of doubles or of short integers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return packed(builder, [load_vector(builder, address(context, builder, array, *values))])

    return (_VECTOR(array, _INDEX), emit) if is_contiguous(array, _DOUBLE, types.int16) else None


@intrinsic
def load_several(_: Any, array: Any, index: Any, apart: Any, several: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = [address(context, builder, array, *values[:2])]
        while len(places) < len(several):
            places.append(builder.gep(places[-1], [values[2]]))
        return packed(builder, [load_vector(builder, place) for place in places])

    signature = VectorsType(len(several))(array, _INDEX, _INDEX, several)
    return (signature, emit) if is_contiguous(array, _DOUBLE) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = address(context, builder, array, *values[:2])
        store_vector(builder, place, *unpacked(builder, value, values[2]))
        return context.get_dummy_value()

    return (types.void(array, _INDEX, value), emit) if is_contiguous(array, _DOUBLE) else None


@intrinsic
def store_several(_: Any, array: Any, index: Any, apart: Any, value: Any) -> Any:
    """One vector after another, so that the later wins where they overlap."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = address(context, builder, array, *values[:2])
        for vector in unpacked(builder, value, values[3], value.count):
            store_vector(builder, place, vector)
            place = builder.gep(place, [values[2]])
        return context.get_dummy_value()

    signature = types.void(array, _INDEX, _INDEX, value)
    return (signature, emit) if is_contiguous(array, _DOUBLE) else None


@intrinsic
def store_lane(_: Any, array: Any, index: Any, value: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = builder.extract_element(*unpacked(builder, value, values[2]), values[3])
        builder.store(chosen, address(context, builder, array, *values[:2]))
        return context.get_dummy_value()

    signature = types.void(array, _INDEX, _VECTOR, _INDEX)
    return (signature, emit) if is_contiguous(array, _DOUBLE) else None


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return packed(builder, [broadcast(builder, values[0])])

    return _VECTOR(_DOUBLE), emit


@intrinsic
def zeros(_: Any, several: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return packed(builder, [ZEROS] * len(several))

    return VectorsType(len(several))(several), emit


@intrinsic
def keep(_: Any, value: Any, count: Any) -> Any:
    """The first `count` lanes, and zeros."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        counts = broadcast(builder, values[1])
        kept = builder.icmp_signed("<", counts.type(list(range(LANES))), counts)
        vectors = unpacked(builder, value, values[0], value.count)
        return packed(builder, [builder.select(kept, vector, ZEROS) for vector in vectors])

    return value(value, _INDEX), emit


@intrinsic
def one_of(_: Any, vectors: Any, which: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen, *others = unpacked(builder, vectors, values[0], vectors.count)
        for n, other in enumerate(others, 1):
            wanted = builder.icmp_signed("==", values[1], values[1].type(n))
            chosen = builder.select(wanted, other, chosen)
        return packed(builder, [chosen])

    return _VECTOR(vectors, _INDEX), emit


@intrinsic
def added_up(_: Any, vectors: Any) -> Any:
    """The sum of the vectors."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = unpacked(builder, vectors, values[0], vectors.count)
        return packed(builder, [reduce(builder.fadd, terms)])

    return _VECTOR(vectors), emit


@intrinsic
def totals(_: Any, vectors: Any) -> Any:
    """Lane n is the sum over the lanes of vector n, or 0 if there is none."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = unpacked(builder, vectors, values[0], vectors.count)
        even_and_odd = [list(range(first, 2 * LANES, 2)) for first in (0, 1)]
        for _ in range(LANES.bit_length() - 1):
            sums = [
                builder.fadd(*(shuffle(builder, *pair, picks) for picks in even_and_odd))
                for pair in zip(sums[::2], [*sums[1::2], ZEROS], strict=False)
            ]
        return packed(builder, sums)

    return _VECTOR(vectors), emit


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        [vector], bits = unpacked(builder, value, values[0]), ir.VectorType(ir.IntType(64), LANES)
        unsigned = builder.and_(builder.bitcast(vector, bits), bits([2**63 - 1] * LANES))
        return packed(builder, [builder.bitcast(unsigned, vector.type)])

    return _VECTOR(_VECTOR), emit


@intrinsic
def transposed(_: Any, square: Any) -> Any:
    """The columns of a matrix that has a vector for each of its rows."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = unpacked(builder, square, values[0], LANES)
        for bit in (1, 2, 4):
            low = [LANES + n - bit if n & bit else n for n in range(LANES)]
            high = [LANES + n if n & bit else n + bit for n in range(LANES)]
            rows = [
                shuffle(builder, rows[i & ~bit], rows[i | bit], high if i & bit else low)
                for i in range(LANES)
            ]
        return packed(builder, rows)

    return VectorsType(LANES)(VectorsType(LANES)), emit


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    return _INDEX(_INDEX), lambda _, builder, __, values: builder.ctpop(values[0])


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    @intrinsic
    def compute(_: Any, left: Any, right: Any) -> Any:
        count = max(kind.count for kind in (left, right) if isinstance(kind, VectorsType))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first = unpacked(builder, left, values[0], count)
            pairs = zip(first, unpacked(builder, right, values[1], count), strict=True)
            apply = getattr(builder, instruction)
            return packed(builder, [apply(*pair, flags=("contract",)) for pair in pairs])

        return VectorsType(count)(left, right), emit

    def implementation(left: Any, right: Any) -> Any:
        return compute(left, right)

    def choose(left: Any, right: Any) -> Any:
        kinds = {type(kind) for kind in (left, right) if kind != _DOUBLE}
        return implementation if kinds == {VectorsType} else None

    for symbol in operators:
        extending.overload(symbol)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
_define("fdiv", operator.truediv)
