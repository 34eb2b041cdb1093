"""Array types shared by all layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

ROUNDING = 1e-13  # a relative change that rounding alone can make in the course of a run


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A private copy that cannot be written to."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def same_values(one: object, other: object) -> bool:
    """Whether two small arrays, or other values, are equal. It is far quicker than NumPy's test."""
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return one is other or one.tolist() == other.tolist()
    return one == other
