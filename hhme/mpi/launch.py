"""Whether an MPI launcher started this process, as far as possible without starting MPI."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import NamedTuple

from hhme.mpi.slurm_shell import in_slurm_shell

_OPEN_MPI = ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE")
_PMI = ("PMI_RANK", "PMI_SIZE")  # MPICH, Intel MPI and Slurm's PMI-2
_MVAPICH = ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE")
# A batch script also has SLURM_PROCID and SLURM_NTASKS, but is one process and has no step.
_SLURM_STEP = ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS")
_RANKS_ON_MACHINE = "MPI_LOCALNRANKS"  # set by MPICH's and Intel's mpiexec, and not by Slurm


class Launch(NamedTuple):
    """A process's rank, counted from 0, and the number of ranks that were started together."""

    rank: int
    size: int


def launch() -> Launch:
    """This process's rank among those that were started together: 0 of 1 without a launcher."""
    if is_alone():
        return Launch(0, 1)
    # A launcher that sets no variable that we know shows itself once something has started MPI.
    return _from_variables() or _from_running_mpi() or Launch(0, 1)


def _from_variables() -> Launch | None:
    if found := _read(_OPEN_MPI) or _from_pmi_port():
        return found
    pmi, step = _read(_PMI), _read(_SLURM_STEP)
    if step and in_slurm_shell():
        # Slurm's variables describe the shell, but an mpiexec may have been typed into it.
        if pmi == step and _RANKS_ON_MACHINE not in os.environ:
            pmi = None
        step = None
    return pmi or _read(_MVAPICH) or step


def _read(variables: tuple[str, str]) -> Launch | None:
    rank, size = map(_number, variables)
    return Launch(rank, size) if rank is not None and size is not None and rank < size else None


def _number(variable: str) -> int | None:
    given = os.environ.get(variable, "")
    return int(given) if given.isdecimal() else None


def _from_pmi_port() -> Launch | None:
    """`mpiexec -pmi-port` gives no size, so until MPI runs the size is only a lower bound."""
    rank, on_machine = _number("PMI_ID"), _number(_RANKS_ON_MACHINE)
    if rank is None or "PMI_PORT" not in os.environ:
        return None
    if (rank, on_machine) == (0, 1):
        # Only MPI can tell whether other machines have ranks.
        with suppress(ImportError, RuntimeError):
            import_module("mpi4py.MPI")
    running = _from_running_mpi() or Launch(0, 1)
    return Launch(rank, max(rank + 1, on_machine or 1, running.size))


def _from_running_mpi() -> Launch | None:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized():
        return Launch(mpi.COMM_WORLD.rank, mpi.COMM_WORLD.size)
    return None


@contextmanager
def starting_mpi() -> Iterator[None]:
    """Start MPI in this block. In a Slurm shell it would otherwise wait for the step's tasks."""
    hidden = {}
    if in_slurm_shell() and _from_variables() is None:
        names = [name for name in os.environ if name.startswith(("PMI_", "PMIX_", "SLURM_"))]
        hidden = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(hidden)


def is_alone() -> bool:
    """Whether this process was told to do work of its own, whatever started it."""
    return os.environ.get("HHME_ALONE", "0") not in ("", "0")


@contextmanager
def alone() -> Iterator[None]:
    """Models that are made in this block keep all their states in this process."""
    before = os.environ.get("HHME_ALONE")
    os.environ["HHME_ALONE"] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ["HHME_ALONE"]
        else:
            os.environ["HHME_ALONE"] = before
