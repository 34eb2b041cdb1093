"""Running points on this machine, with as many workers as its cores and memory allow."""

import os
from collections.abc import Container, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from importlib import import_module

from threadpoolctl import threadpool_limits

from hhme.resources.memory import bytes_available
from hhme.resources.threads import thread_count
from hhme.sweeps import process_workers
from hhme.sweeps.point import Outcome, PointRunner, recording_warnings
from hhme.sweeps.thread_workers import over_threads

_BYTES_PER_WORKER = 250e6  # its own pages, and the structures that it keeps between points
_MOST_STATES_TO_INHERIT = 20_000  # a larger model holds memory, and its own number of threads


def run_points(
    runner: PointRunner, points: Sequence[int], workers: int | None, crashed: Container[int] = ()
) -> Generator[Outcome, None, None]:
    """One outcome for each point, in any order. Those that have `crashed` before run last."""
    waiting = [point for point in points if point not in crashed]
    count = min(workers or thread_count(), len(waiting))
    if points:
        # SciPy has a BLAS of its own, which must be loaded to be limited.
        import_module("scipy.linalg")
    with threadpool_limits(1), recording_warnings():
        if count > 1:
            yield from _warm_up(runner, waiting)
            waiting = yield from _in_rounds(runner, waiting, count)
        else:
            yield from runner.run_many(waiting)
            waiting = []
        waiting += [point for point in points if point in crashed]
        if waiting and process_workers.can_fork():
            # Still in a process of its own: what has killed a worker must not kill the sweep.
            yield from process_workers.over_processes(runner, waiting, 1, runner.chunk)
        else:
            yield from runner.run_many(waiting)


def _warm_up(runner: PointRunner, waiting: list[int]) -> Iterator[Outcome]:
    """Take a first point and run it here, so that kernels are loaded once for all workers."""
    for _ in range(min(3, len(waiting))):
        yield (outcome := runner.run(waiting.pop(0)))
        if outcome.summary is not None:
            break
    if outcome.summary is None or outcome.summary["states"] > _MOST_STATES_TO_INHERIT:
        runner.forget()


def _in_rounds(
    runner: PointRunner, waiting: list[int], count: int
) -> Generator[Outcome, None, list[int]]:
    """Run points on `count` workers, and return those that must run alone.

    Workers get equal shares of the cores and the memory. A point that needs more than a share is
    refused before it allocates, and waits for a round with half as many workers.
    """
    spread = process_workers.over_processes if process_workers.can_fork() else over_threads
    while True:
        memory = bytes_available()
        count = min(count, len(waiting), int(memory / (2 * _BYTES_PER_WORKER)))
        if count <= 1:
            return waiting
        share = {
            "HHME_THREADS": str(max(thread_count() // count, 1)),
            "HHME_MEMORY_GB": str((memory / count - _BYTES_PER_WORKER) / 1e9),
        }
        put_off = set()
        with (
            environment(**share),
            closing(spread(runner, waiting, count, runner.chunk)) as outcomes,
        ):
            for outcome in outcomes:
                if outcome.fault in ("memory", "crash"):
                    put_off.add(outcome.point)
                else:
                    yield outcome
        waiting, count = [point for point in waiting if point in put_off], count // 2


@contextmanager
def environment(**values: str) -> Iterator[None]:
    """Set environment variables for the duration of the block."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
