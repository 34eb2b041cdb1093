"""Running independent jobs within the cores and memory at hand, and reporting progress."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hhme.cli.progress import progress_bar
from hhme.resources.memory import bytes_available
from hhme.resources.threads import thread_count

__all__ = [
    "Progress",
    "bytes_available",
    "map_in_threads",
    "part_of",
    "progress_bar",
    "thread_count",
]

Progress = Callable[[float], None] | None
"""A function to call with the share of the work that is done, or None."""

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


def map_in_threads(
    job: Callable[[_Item], _Outcome],
    items: Iterable[_Item],
    threads: int | None = None,
    progress: Progress = None,
) -> Generator[_Outcome, None, None]:
    """Yield `job(item)` for each item, in order. After an error, no more jobs start.

    Parameters
    ----------
    job
        A function of one item. It gains from threads only where it releases the interpreter's lock.
    items
        What to call it with.
    threads
        The most jobs to run at once. By default `thread_count()`, which obeys `HHME_THREADS` and
        the cores that the process may use.
    progress
        Called with the share of the jobs that are done.
    """
    waiting = list(items)
    pool = ThreadPoolExecutor(thread_count() if threads is None else threads)
    try:
        for done, outcome in enumerate(pool.map(job, waiting), 1):
            if progress is not None:
                progress(done / len(waiting))
            yield outcome
    finally:
        pool.shutdown(cancel_futures=True)


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """The progress function for one step of a longer piece of work.

    Parameters
    ----------
    progress
        The progress function of the whole.
    start, end
        The share of the whole that is done before the step, and after it.
    """
    return progress and (lambda done: progress(start + done * (end - start)))
