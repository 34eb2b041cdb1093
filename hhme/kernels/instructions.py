"""Several doubles as a type of Numba's, and the LLVM instructions that `lanes.py` is made of."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

LANES = 8
"""They fill the widest vectors that processors have."""
INT, DOUBLES = ir.IntType(32), ir.VectorType(ir.DoubleType(), LANES)
ZEROS = DOUBLES([0.0] * LANES)


class VectorsType(types.Type):
    """That many vectors, which stay in registers."""

    def __init__(self, count: int) -> None:
        super().__init__(f"Vectors{count}")
        self.count = count


@register_model(VectorsType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.ArrayType(DOUBLES, kind.count))


def packed(builder: Any, vectors: list[Any]) -> Any:
    whole = ir.ArrayType(DOUBLES, len(vectors))(ir.Undefined)
    for n, vector in enumerate(vectors):
        whole = builder.insert_value(whole, vector, n)
    return whole


def unpacked(builder: Any, kind: Any, value: Any, count: int = 1) -> list[Any]:
    """`count` vectors, from that many, from one, or from a plain number."""
    if not isinstance(kind, VectorsType):
        return [broadcast(builder, value)] * count
    return [builder.extract_value(value, n % kind.count) for n in range(count)]


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(INT, len(picks))(picks))


def broadcast(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, INT(0))
    return shuffle(builder, one, one, [0] * LANES)


def is_contiguous(array: Any, *dtypes: Any) -> bool:
    """Whether it is a contiguous array or a bare address; of one of the `dtypes`, if any."""
    plain = isinstance(array, types.CPointer) or array.layout == "C"
    return plain and (not dtypes or array.dtype in dtypes)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    forbid_unrolling(builder)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, array).data
    return builder.gep(array, [index])


def forbid_unrolling(builder: Any) -> None:
    """Most loops here turn only a few times. Unrolled, they are slower to run and to compile."""
    builder.function.attributes.add("optsize")


def load_vector(builder: Any, place: Any) -> Any:
    vector = ir.VectorType(place.type.pointee, LANES)
    found = builder.load(builder.bitcast(place, vector.as_pointer()), align=1)
    return found if vector == DOUBLES else builder.sitofp(found, DOUBLES)


def store_vector(builder: Any, place: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(place, DOUBLES.as_pointer()), align=8)
