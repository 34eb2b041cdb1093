"""The memory that this process may use, and refusing work that needs more."""

import math
import os
from collections.abc import Iterator

import psutil

from hhme.errors import InputError, TooLargeError
from hhme.resources import control_groups, slurm


def bytes_available() -> int:
    """The memory that this process may still take, in bytes.

    That is `HHME_MEMORY_GB` if it is set. Otherwise it is the least that is left of the machine's
    memory and of the limits from control groups (as in a container), Slurm and `ulimit`.
    """
    if given := os.environ.get("HHME_MEMORY_GB", "").strip():
        try:
            size = float(given) * 1e9
        except ValueError:
            size = math.nan
        if not 0 <= size < math.inf:
            raise InputError(f"HHME_MEMORY_GB must be a number of 0 or more, not {given!r}")
        return int(size)
    left = [psutil.virtual_memory().available, *control_groups.bytes_left(), *_left_to_process()]
    return max(int(min(left)), 0)


def _left_to_process() -> Iterator[int]:
    process = psutil.Process()
    used = process.memory_info()
    if allotted := slurm.allotted_bytes():
        yield allotted - used.rss
    if hasattr(psutil, "RLIMIT_AS"):
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - taken


def require_memory(states: int, needed: int, what: str = "the model") -> None:
    """Raise `TooLargeError` unless `needed` bytes are free for `what`, of that many `states`."""
    if needed < 50e6 and "HHME_MEMORY_GB" not in os.environ:
        return
    if needed > (available := bytes_available()):
        raise TooLargeError(
            f"{what} has {states:,} states and needs about {_gigabytes(needed)} of memory, but "
            f"{_gigabytes(available)} is available. Reduce the largest household or group size, "
            "the classes, or the compartments and stages, or spread it over more machines with "
            "the petsc backend."
        )


def _gigabytes(size: int) -> str:
    return f"{size // 10**9:,} GB" if size >= 10**11 else f"{size / 1e9:.3g} GB"
