"""Compiling functions with Numba, and keeping the result on disk where that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `numba.njit(cache=True)` that works whatever state the cache is in.

    If there is nowhere to write, a write fails or a cached file is damaged, the function is
    compiled afresh. Any number of processes may share one cache folder.

    Parameters
    ----------
    **options
        Options of `numba.njit`, such as `nogil=True`. `cache=False` keeps nothing on disk.

    Returns
    -------
    callable
        The decorator. As with Numba's own cache, a function is compiled again when its own file
        changes, but not when a function that it calls in another file does.
    """
    wants_cache = options.pop("cache", True)

    def decorate(function: Function) -> Function:
        from numba import njit

        dispatcher = njit(**options)(function)
        if wants_cache:
            # Numba has no public way to replace a cache. If a release changes the private way,
            # or the function has no source file, the function runs without one.
            with suppress(Exception):
                from hhme.resources.kernel_cache import KernelCache

                dispatcher._cache = KernelCache(function)
        return cast(Function, dispatcher)

    return decorate
