"""Handing points to MPI ranks. Rank 0 sends them out, runs some itself, and writes the folder."""

import os
import tempfile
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
from hhme.sweeps.work_queues import WorkQueues, decode_chunk, encode_chunk

_POINT, _STOP, _OUTCOME = range(3)  # tags; an empty outcome says that a rank has stopped
_PAUSE = 0.002  # seconds; a blocking receive would keep a core busy
_BYTES_AT_ONCE = 2**20  # of outcomes; the rest wait on disk


def over_ranks(
    runner: PointRunner, collection: Collection, lead: Callable[[RunPoints], None]
) -> None:
    """Rank 0 calls `lead`, which fills `collection`. Its outcomes are then copied to every rank."""
    comm = collective.world()
    with tempfile.SpooledTemporaryFile(_BYTES_AT_ONCE) as history:
        collection.history = history
        _run(comm, runner, lead)
        collection.history = None
        with collective.together(comm):
            history.seek(0)
        while lines := collective.broadcast(
            comm, b"".join(history.readlines(_BYTES_AT_ONCE)).decode(), 0
        ):
            _copy(comm, collection, [Outcome.decode(line) for line in lines.encode().splitlines()])


def _run(comm: Any, runner: PointRunner, lead: Callable[[RunPoints], None]) -> None:
    neighbours = collective.machine().size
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


def _copy(comm: Any, collection: Collection, outcomes: Sequence[Outcome]) -> None:
    """Add rank 0's outcomes on the others. Without a folder, each needs its own file of curves."""
    file, places = collection.curve_file, [each.place for each in outcomes if each.place]
    for outcome in outcomes if comm.rank else ():
        collection.add(outcome)
    if file is not None and file.path is None:
        own = file.read(places)
        for _, length, _ in places:
            record = bytearray(length if comm.rank else next(own) or length)
            comm.Bcast(record, 0)
            if comm.rank:
                file.append(bytes(record))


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
            while (own := self._queues.chunk(0, self._runner.chunk)) or any(self._in_hand):
                if not own:
                    time.sleep(_PAUSE)
                # Listening between steps keeps the others fed while these points run.
                for outcome in self._runner.run_many(own, lambda _: self._listen()):
                    yield outcome
                    yield from self._arrivals()
                yield from self._arrivals()

    def _arrivals(self) -> Outcomes:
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
        while dealt := self._queues.chunk(rank, self._runner.chunk, self._in_hand[rank]):
            self._comm.Send(encode_chunk(dealt), rank, _POINT)
            self._in_hand[rank] += len(dealt)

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

    sending: deque[tuple[Any, bytes]] = deque()
    try:
        with recording_warnings():
            while collective.poll(comm, _STOP) is None:
                if (message := collective.poll(comm, _POINT)) is None:
                    time.sleep(_PAUSE)
                    continue
                for outcome in runner.run_many(decode_chunk(message[1]), give_up_if_stopped):
                    if comm.Iprobe(0, _STOP):
                        break
                    # A long message would otherwise hold this rank up until rank 0 listens.
                    content = outcome.encode()
                    sending.append((comm.Isend(content, 0, _OUTCOME), content))
                    while sending and sending[0][0].Test():
                        sending.popleft()
        while collective.poll(comm, _POINT) is not None:
            pass  # a later sweep must not receive this one's points
    finally:
        for request, _ in sending:
            request.Wait()
        comm.Send(b"", 0, _OUTCOME)
