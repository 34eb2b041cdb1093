"""Keeping MPI ranks in step when some of them fail."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import TracebackType
from typing import Any

import numpy as np

from hhme.errors import CheckpointError, InputError, SolverError, TooLargeError
from hhme.mpi.launch import launch, starting_mpi

_KINDS = (TooLargeError, CheckpointError, InputError, SolverError, MemoryError, OSError, Exception)
_PATIENCE = 3.0  # seconds that a rank which has failed waits for the others to fail too


@cache
def world() -> Any:
    """The communicator of all ranks. From now on, an uncaught error on one of them ends all."""
    try:
        with starting_mpi():
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"work on several MPI ranks needs mpi4py and an MPI library ({error}). Install them "
            "with `pip install mpi4py mpich`, or start hhme without MPI."
        ) from None
    started, joined = launch().size, MPI.COMM_WORLD.size
    if started > 1 and joined == 1:
        raise InputError(
            f"{started} ranks were started, but they cannot see each other. Use the launcher of "
            f"the MPI that mpi4py runs on, which is {MPI.get_vendor()[0]}."
        )
    if joined > 1:
        _failures()
        show = sys.excepthook

        def hook(kind: type[BaseException], error: BaseException, at: TracebackType | None) -> None:
            end_all(lambda: show(kind, error, at), 1)

        sys.excepthook = hook
    return MPI.COMM_WORLD.Dup()


@cache
def machine() -> Any:
    """The communicator of the ranks that share this one's memory."""
    from mpi4py import MPI

    return world().Split_type(MPI.COMM_TYPE_SHARED)


@cache
def _failures() -> Any:
    """A communicator that no other work can be blocked on."""
    from mpi4py import MPI

    return MPI.COMM_WORLD.Dup()


@contextmanager
def together(comm: Any) -> Iterator[None]:
    """Raise on every rank the error of the first rank on which the block fails."""
    from mpi4py import MPI

    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    first = np.array([comm.size if failure is None else comm.rank])
    comm.Allreduce(MPI.IN_PLACE, first, MPI.MIN)
    if (source := int(first[0])) == comm.size:
        return
    kind = next((i for i, known in enumerate(_KINDS) if isinstance(failure, known)), 0)
    kind, name, text = json.loads(
        broadcast(comm, json.dumps([kind, type(failure).__name__, str(failure)]), source)
    )
    if failure is not None and comm.rank == source:
        raise failure
    if _KINDS[kind] is Exception:
        raise RuntimeError(f"rank {source} failed with {name}: {text}")
    raise _KINDS[kind](text)


def broadcast(comm: Any, text: str, source: int) -> str:
    """The `text` of rank `source`."""
    given = text.encode()
    length = np.array([len(given)])
    comm.Bcast(length, source)
    buffer = bytearray(given if comm.rank == source else int(length[0]))
    comm.Bcast(buffer, source)
    return buffer.decode()


def poll(comm: Any, tag: int) -> tuple[int, bytes] | None:
    """The sender and content of a message that has arrived, if one has."""
    from mpi4py import MPI

    status = MPI.Status()
    if not comm.Iprobe(MPI.ANY_SOURCE, tag, status):
        return None
    content = bytearray(status.count)
    comm.Recv(content, status.source, tag)
    return status.source, bytes(content)


def end_all(report: Callable[[], None], status: int) -> None:
    """End the job from a rank that has failed. Of all that have, only the first calls `report`.

    Returns if every rank has failed. Otherwise the rest may be waiting for this one, so the whole
    job is aborted with `status`.
    """
    from mpi4py import MPI

    comm = _failures()
    # A late rank passes the first barrier after the others have given up, but not the second.
    if all(_comes_true(comm.Ibarrier().Test, _PATIENCE) for _ in range(2)):
        if comm.rank == 0:
            _flushed(report)
        # A launcher may kill all ranks as soon as one exits.
        _comes_true(comm.Ibarrier().Test, 10 * _PATIENCE)
        return
    for later in range(comm.rank + 1, comm.size):
        comm.Isend(b"", later)
    if _comes_true(comm.Iprobe, _PATIENCE / 3):
        time.sleep(10 * _PATIENCE)  # an earlier rank is about to report and abort
    try:
        _flushed(report)
        time.sleep(0.3)  # for the launcher to pass the message on
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
    finally:
        # On any other communicator, MPICH's launcher may report the signal that killed the rest.
        MPI.COMM_WORLD.Abort(status)


def _flushed(report: Callable[[], None]) -> None:
    report()
    sys.stdout.flush()
    sys.stderr.flush()


def _comes_true(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
