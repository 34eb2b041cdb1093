"""Spreading batches of blocks over threads. Kernels release the interpreter's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

from hhme.errors import InputError


def thread_count() -> int:
    """`HHME_THREADS`, or else the cores that this process may use."""
    given = os.environ.get("HHME_THREADS", "").strip()
    if given and not (given.isdecimal() and int(given) > 0):
        raise InputError(f"HHME_THREADS must be a whole number above 0, not {given!r}")
    if given:
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_each(task: Callable[[int], None], count: int, threads: int) -> None:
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
