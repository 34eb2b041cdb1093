"""The limits that Linux control groups (v1 and v2) put on this process.

Containers, systemd and Slurm all use them. A limit on any group above this process's own holds too.
"""

import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
# The kernel takes these back when memory is wanted. In v1, the totals include the groups below.
_RECLAIMABLE_V1 = ("total_active_file", "total_inactive_file")
_RECLAIMABLE_V2 = ("active_file", "inactive_file", "slab_reclaimable")


def bytes_left() -> Iterator[int]:
    """For each group with a limit on memory, that limit less what the group is using."""
    for group in _groups("memory"):
        words = _words(group / "memory.stat")
        statistics = dict(zip(words[::2], words[1::2], strict=False))
        given = [word for name in _MEMORY_LIMITS for word in _words(group / name)]
        given.append(statistics.get("hierarchical_memory_limit", ""))  # from groups out of sight
        if limits := _numbers(given):
            usage = _words(group / "memory.current") or _words(group / "memory.usage_in_bytes")
            names = _RECLAIMABLE_V1 if "total_inactive_file" in statistics else _RECLAIMABLE_V2
            reclaimable = sum(_numbers([statistics.get(name, "") for name in names]))
            yield min(limits) - max(sum(_numbers(usage)) - reclaimable, 0)


@cache  # every run asks, and a small one takes only milliseconds
def core_quota() -> int | None:
    """The number of cores that can use up the tightest quota of CPU time, if there is one."""
    cores = []
    for group in _groups("cpu"):
        given = _words(group / "cpu.max") or [
            *_words(group / "cpu.cfs_quota_us"),
            *_words(group / "cpu.cfs_period_us"),
        ]
        match _numbers(given):
            case [quota, period] if quota and period:
                cores.append(math.ceil(quota / period))
    return min(cores, default=None)


def _groups(controller: str) -> set[Path]:
    """The folders of this process's group and of those above it. Some may not exist."""
    folders: set[Path] = set()
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        controllers, _, own = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        for top, mount_point in _mounts(controller if controllers else ""):
            folder = _ROOT / mount_point.lstrip("/")
            folders.add(folder)
            if PurePosixPath(own).is_relative_to(top):
                below = PurePosixPath(own).relative_to(top)
                folders.update(folder / group for group in (below, *below.parents))
    return folders


def _mounts(controller: str) -> Iterator[tuple[str, str]]:
    """Each mount of a v1 controller, or of v2 for "": the group at its top, and its place."""
    yield "/", f"/sys/fs/cgroup/{controller}"  # the usual one, in case the table is hidden
    for line in _text(_ROOT / "proc/self/mountinfo").splitlines():
        mount, _, file_system = line.partition(" - cgroup")
        is_v2, options = file_system.startswith("2 "), file_system.rpartition(" ")[2].split(",")
        if controller in options if controller else is_v2:
            top, mount_point = map(_unescaped, mount.split()[3:5])
            yield top, mount_point


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _numbers(words: list[str]) -> list[int]:
    """The whole numbers among `words`. That leaves out "max" and -1, which mean no limit."""
    return [int(word) for word in words if word.isdecimal()]


def _words(file: Path) -> list[str]:
    return _text(file).split()


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""
