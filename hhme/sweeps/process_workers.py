"""Handing points to forked processes, which inherit plugins, kernels and the runner's model."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple

from hhme.sweeps.point import Outcome, PointRunner
from hhme.sweeps.work_queues import WorkQueues, decode_chunk, encode_chunk


class _Worker(NamedTuple):
    number: int
    process: multiprocessing.process.BaseProcess
    in_hand: deque[list[int]]
    """What is left of each chunk that it was sent."""


def can_fork() -> bool:
    """macOS's system libraries and a started MPI do not survive a fork."""
    has_mpi = "mpi4py.MPI" in sys.modules or "petsc4py.PETSc" in sys.modules
    return sys.platform == "linux" and not has_mpi and not multiprocessing.current_process().daemon


def over_processes(
    runner: PointRunner, points: Sequence[int], count: int, chunk: int = 1
) -> Generator[Outcome, None, None]:
    """Outcomes as they come. A worker that dies costs the point in hand, and is replaced.

    If it had several under way, its successor runs them one at a time to find which it was.
    """
    queues = WorkQueues(points, count)
    suspects = [0] * count
    workers: dict[Any, _Worker] = {}

    def start(number: int) -> None:
        ours, theirs = multiprocessing.Pipe()
        arguments = (runner, theirs, [ours, *workers])
        process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
        with warnings.catch_warnings():
            # The threads that Python warns of draw progress or lie idle; no worker needs them.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            process.start()
        theirs.close()
        workers[ours] = _Worker(number, process, deque())
        feed(ours)

    def feed(pipe: Connection) -> None:
        number, _, in_hand = workers[pipe]
        while dealt := queues.chunk(
            number, 1 if suspects[number] else chunk, sum(map(len, in_hand))
        ):
            suspects[number] = max(suspects[number] - 1, 0)
            in_hand.append(dealt)
            with suppress(OSError):  # if it has died, the next read tells
                pipe.send_bytes(encode_chunk(dealt))
        if not in_hand:
            stop(pipe)

    def stop(pipe: Connection) -> int | None:
        process = workers.pop(pipe).process
        process.kill()
        process.join()
        pipe.close()
        return process.exitcode

    try:
        for number in range(count):
            start(number)
        while workers:
            ready: list[Any] = wait(list(workers))
            for pipe in ready:
                number, _, in_hand = workers[pipe]
                try:
                    outcome = Outcome.decode(pipe.recv_bytes())
                except (EOFError, OSError):
                    death, under_way = _death(stop(pipe)), in_hand.popleft()
                    queues.give_back(number, [point for later in in_hand for point in later])
                    if len(under_way) > 1:
                        queues.give_back(number, under_way)
                        suspects[number] = len(under_way)
                    start(number)
                    if len(under_way) == 1:
                        yield Outcome(under_way[0], fault="crash", error=death)
                else:
                    in_hand[0].remove(outcome.point)
                    if not in_hand[0]:
                        in_hand.popleft()
                    feed(pipe)
                    yield outcome
    finally:
        for pipe in list(workers):
            stop(pipe)


def _death(code: int | None) -> str:
    if code == -signal.SIGKILL:
        return "its process was killed, perhaps for want of memory"
    if code is not None and code < 0:
        return f"its process died: {signal.strsignal(-code)}"
    return f"its process ended with status {code}"


def _serve(runner: PointRunner, pipe: Connection, parents_ends: Sequence[Connection]) -> None:
    gc.freeze()  # collecting would touch, and so copy, every page shared with the parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A progress bar or a notebook may have replaced these with streams whose locks are held.
    sys.stdout = sys.stderr = open(2, "w", buffering=1, closefd=False)  # noqa: SIM115
    # For libraries that are yet to be loaded.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    for end in parents_ends:
        end.close()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            points = decode_chunk(pipe.recv_bytes())
            for outcome in runner.run_many(points) if len(points) > 1 else [runner.run(points[0])]:
                pipe.send_bytes(outcome.encode())
    os._exit(0)


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
