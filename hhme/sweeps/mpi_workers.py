"""Handing points to MPI ranks. Rank 0 sends them out, runs some itself, and writes the folder."""

import os
import time
from collections import deque
from collections.abc import Callable, Container, Sequence
from concurrent.futures import CancelledError
from typing import Any

from threadpoolctl import threadpool_limits

from hhme.mpi import collective
from hhme.mpi.launch import alone
from hhme.resources.memory import bytes_available
from hhme.sweeps.collection import Collection
from hhme.sweeps.local_workers import environment
from hhme.sweeps.point import Outcome, Outcomes, PointRunner, RunPoints, recording_warnings
from hhme.sweeps.work_queues import WorkQueues

_POINT, _STOP, _OUTCOME = range(3)  # tags; an empty outcome says that a rank has stopped
_PAUSE = 0.002  # seconds; a blocking receive would keep a core busy


def over_ranks(
    runner: PointRunner, collection: Collection, lead: Callable[[RunPoints], None]
) -> None:
    """Rank 0 calls `lead`, which fills `collection`. Its outcomes are then copied to every rank."""
    comm, neighbours = collective.world(), collective.machine().size
    history: list[Outcome] = []
    collection.history = history
    with collective.together(comm):
        share = {
            "HHME_THREADS": os.environ.get("HHME_THREADS") or "1",
            "HHME_MEMORY_GB": str(bytes_available() / neighbours / 1e9),
        }
    with collective.together(comm), alone(), environment(**share), threadpool_limits(1):
        if comm.rank == 0:
            dispatcher = _Dispatcher(comm, runner)
            try:
                lead(dispatcher.outcomes)
            finally:
                dispatcher.dismiss()
        else:
            _serve(comm, runner)
    lines = collective.broadcast(comm, b"\n".join(map(Outcome.encode, history)).decode(), 0)
    for line in lines.encode().splitlines() if comm.rank else ():
        collection.add(Outcome.decode(line))


class _Dispatcher:
    def __init__(self, comm: Any, runner: PointRunner) -> None:
        self._comm, self._runner = comm, runner
        self._queues = WorkQueues([], comm.size)
        self._in_hand = [0] * comm.size
        self._arrived: deque[Outcome] = deque()
        self._serving = comm.size - 1

    def outcomes(self, points: Sequence[int], crashed: Container[int]) -> Outcomes:
        """Points that have `crashed` before come last, for a crash ends every rank."""
        yield from self._dispatch([point for point in points if point not in crashed])
        yield from self._dispatch([point for point in points if point in crashed])

    def _dispatch(self, points: Sequence[int]) -> Outcomes:
        self._queues = WorkQueues(points, self._comm.size)
        for rank in range(1, self._comm.size):
            self._feed(rank)
        with recording_warnings():
            while (point := self._queues.take(0)) is not None or any(self._in_hand):
                if point is None:
                    time.sleep(_PAUSE)
                else:
                    # Listening between steps keeps the others fed while this point runs.
                    yield self._runner.run(point, lambda _: self._listen())
                self._listen()
                while self._arrived:
                    yield self._arrived.popleft()

    def dismiss(self) -> None:
        self._queues = WorkQueues([], self._comm.size)
        for rank in range(1, self._comm.size):
            self._comm.Send(b"", rank, _STOP)
        while self._serving:
            time.sleep(_PAUSE)
            self._listen()

    def _feed(self, rank: int) -> None:
        # A second point in hand saves waiting, but near the end another rank may be free first.
        while self._in_hand[rank] < (2 if self._queues.left(rank) > 2 else 1):
            if (point := self._queues.take(rank)) is None:
                return
            self._comm.Send(point.to_bytes(8), rank, _POINT)
            self._in_hand[rank] += 1

    def _listen(self) -> None:
        while (message := collective.poll(self._comm, _OUTCOME)) is not None:
            rank, content = message
            if content:
                self._arrived.append(Outcome.decode(content))
                self._in_hand[rank] -= 1
                self._feed(rank)
            else:
                self._serving -= 1


def _serve(comm: Any, runner: PointRunner) -> None:
    def give_up_if_stopped(_: float) -> None:
        if comm.Iprobe(0, _STOP):
            raise CancelledError

    try:
        with recording_warnings():
            while collective.poll(comm, _STOP) is None:
                if (message := collective.poll(comm, _POINT)) is None:
                    time.sleep(_PAUSE)
                else:
                    outcome = runner.run(int.from_bytes(message[1]), give_up_if_stopped)
                    comm.Send(outcome.encode(), 0, _OUTCOME)
        while collective.poll(comm, _POINT) is not None:
            pass  # a later sweep must not receive this one's points
    finally:
        comm.Send(b"", 0, _OUTCOME)
