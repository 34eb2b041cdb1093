"""The memory that this process may use, and refusing work that needs more."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from hhme.errors import InputError, TooLargeError


def bytes_available() -> int:
    """`HHME_MEMORY_GB`, or else the least that the machine, a container or a limit leaves."""
    if given := os.environ.get("HHME_MEMORY_GB"):
        try:
            return int(float(given) * 1e9)
        except (ValueError, OverflowError):
            raise InputError(f"HHME_MEMORY_GB must be a number, not {given!r}") from None
    bounds = [psutil.virtual_memory().available]
    for limit in _control_group_limits():
        with suppress(OSError, ValueError):
            bounds.append(int(limit.read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (most := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            bounds.append(max(most - process.memory_info().vms, 0))
    return int(min(bounds))


def _control_group_limits() -> list[Path]:
    root = Path("/sys/fs/cgroup")
    files = [root / "memory.max", root / "memory/memory.limit_in_bytes"]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":/")[2])
        files += [root / group / "memory.max" for group in (own, *own.parents)]
    return files


def require_memory(states: int, needed: int, what: str = "the model") -> None:
    """Refuse what will not fit in this process."""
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
