"""Compiling functions with Numba, and keeping the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `numba.njit`, whose machine code is cached on disk."""
    decorator: Callable[[Function], Function] = njit(cache=True, **options)
    return decorator
