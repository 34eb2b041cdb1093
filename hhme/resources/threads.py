"""Spreading batches of blocks over threads. Kernels release the interpreter's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

from hhme.errors import InputError
from hhme.resources import control_groups, slurm


def thread_count() -> int:
    """The number of threads or worker processes to keep busy.

    That is `HHME_THREADS` if it is set. Otherwise it is the fewest cores that this process's
    affinity, any CPU quota (as in a container) and Slurm allow.
    """
    if asked := threads_asked():
        return asked
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores, slurm.allotted_cores(), control_groups.core_quota()]
    return min(filter(None, limits), default=1)


def threads_asked() -> int | None:
    """`HHME_THREADS`, if it is set."""
    given = os.environ.get("HHME_THREADS", "").strip()
    if given and not (given.isdecimal() and int(given) > 0):
        raise InputError(f"HHME_THREADS must be a whole number above 0, not {given!r}")
    return int(given) if given else None


def for_each(task: Callable[[int], object], count: int, threads: int) -> None:
    """Run `task(0)` ... `task(count - 1)`; each thread takes the next one when it is free."""
    waiting = iter(range(count))

    def drain() -> None:
        for number in waiting:
            task(number)

    helpers = [_pool(os.getpid(), threads).submit(drain) for _ in range(min(threads, count) - 1)]
    try:
        drain()
    finally:
        wait(helpers)
    for helper in helpers:
        helper.result()


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """Keyed by process, because a pool's threads do not survive a fork."""
    return ThreadPoolExecutor(threads - 1, thread_name_prefix="hhme")
