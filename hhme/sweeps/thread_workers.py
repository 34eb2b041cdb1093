"""Handing points to threads, where processes cannot be forked. Kernels release Python's lock."""

import queue
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor

from hhme.sweeps.point import Outcome, PointRunner
from hhme.sweeps.work_queues import WorkQueues


def over_threads(
    runner: PointRunner, points: Sequence[int], count: int, chunk: int = 1
) -> Generator[Outcome, None, None]:
    """Outcomes as they come."""
    queues, dealing, stopped = WorkQueues(points, count), threading.Lock(), threading.Event()
    arrivals: queue.SimpleQueue[Outcome | Future[None]] = queue.SimpleQueue()

    def give_up_if_stopped(_: float) -> None:
        if stopped.is_set():
            raise CancelledError

    def serve(number: int, own: PointRunner) -> None:
        while not stopped.is_set():
            with dealing:
                dealt = queues.chunk(number, chunk)
            if not dealt:
                return
            for outcome in own.run_many(dealt, give_up_if_stopped):
                if stopped.is_set():
                    return
                arrivals.put(outcome)

    with ThreadPoolExecutor(count, thread_name_prefix="hhme-sweep") as pool:
        try:
            for number, own in enumerate([runner, *(runner.fresh() for _ in range(count - 1))]):
                pool.submit(serve, number, own).add_done_callback(arrivals.put)
            while count:
                try:
                    # On Windows, a wait without a timeout is deaf to Ctrl-C.
                    arrival = arrivals.get(timeout=0.5)
                except queue.Empty:
                    continue
                if isinstance(arrival, Outcome):
                    yield arrival
                else:
                    arrival.result()
                    count -= 1
        finally:
            stopped.set()
