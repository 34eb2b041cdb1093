"""How kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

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
