"""How kernels are compiled, and the working memory that they share."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numba import njit

from hhme.arrays import Floats
from hhme.assemble.tables import Tables

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = f"{zlib.crc32(_SOURCES):08x}"

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile without Numba's runtime: a kernel cannot allocate, and its slices count no references.

    Sums may be reordered for vector instructions; NaN and infinity keep their meaning.
    """
    # Numba's cache watches only a kernel's own file, and would keep stale callees from the others.
    function.__qualname__ += f"_{_VERSION}"
    fastmath = {"contract", "reassoc", "nsz"}
    options = {"cache": True, "nogil": True, "_nrt": False, "error_model": "numpy"}
    return cast(Function, njit(fastmath=fastmath, **options)(function))  # type: ignore[call-overload]


class Scratch(NamedTuple):
    """Room for one piece at a time."""

    shares: Floats
    change: Floats
    row_sums: Floats
    column_sums: Floats
    forces: Floats

    @classmethod
    def sized_for(cls, batches: list[Tables]) -> "Scratch":
        piece = max((np.diff(tables.offset).max() for tables in batches), default=0)
        factor = max((np.diff(tables.start).max() for tables in batches), default=0)
        slots = max((tables.cls.shape[1] for tables in batches), default=0)
        return cls(*(np.zeros(n + 1) for n in (piece, piece, factor, factor, slots)))
