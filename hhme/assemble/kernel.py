"""How kernels are compiled, and the working memory that they share."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numba import njit

from hhme.arrays import Floats
from hhme.assemble.lanes import LANES
from hhme.assemble.tables import Tables
from hhme.resources.compiling import compiled

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = f"{zlib.crc32(_SOURCES):08x}"

# Without Numba's runtime a kernel cannot allocate, and its slices count no references.
# Sums may be reordered for vector instructions; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    # Numba's cache watches only a kernel's own file, and would keep stale callees from the others.
    function.__qualname__ += f"_{_VERSION}"
    return compiled(nogil=True, **_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """Part of a kernel. A real call would copy every field of every table onto the stack."""
    options = {"no_cpython_wrapper": True, **_OPTIONS}
    return cast(Function, njit(forceinline=True, **options)(function))


class Scratch(NamedTuple):
    """Room for one piece at a time, and for the lanes that run past its ends."""

    shares: Floats
    change: Floats
    strip: Floats
    row_sums: Floats
    column_sums: Floats
    forces: Floats

    @classmethod
    def sized_for(cls, batches: list[Tables]) -> "Scratch":
        lengths = np.concatenate(
            [[1, 1], *(np.diff(tables.start).astype(int) for tables in batches)]
        )
        rows, width = lengths[::2], lengths[1::2] + LANES
        piece = (np.where(rows > 1, rows + LANES, 1) * width).max()
        strip = 2 * LANES * width.max(where=rows > 1, initial=0)
        slots = LANES * max((tables.cls.shape[1] for tables in batches), default=0)
        return cls(
            *map(aligned_zeros, (piece, piece, strip, rows.max() + LANES, width.max(), slots))
        )


def aligned_zeros(size: int) -> Floats:
    """Starting on a cache line, so that fewer vector loads straddle two."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data // 8 % 8 :][:size]
