"""Decorators that compile the kernels without Numba's reference counting."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

from hhme.plugin import compiled

Function = TypeVar("Function", bound=Callable[..., Any])

_FILES = ("choosing", "decorators", "finding", "kernel_data", "kernels", "rates", "trees")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Wrappers are slow to compile, and only Python needs them.
_NOT_FROM_PYTHON: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}

# These are compiled into their callers, and so have no cache of their own.
called = njit(**_NOT_FROM_PYTHON)
inlined = njit(forceinline=True, **_NOT_FROM_PYTHON)


def entry(function: Function) -> Function:
    """A kernel that Python calls. Its name in the cache changes with any of its callees."""
    sources = sha256()
    for name in _FILES:
        sources.update(Path(__file__).with_stem(name).read_bytes())
    function.__qualname__ += "_" + sources.hexdigest()[:8]
    return compiled(nogil=True, **_OPTIONS)(function)
