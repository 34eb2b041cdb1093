"""Whether an MPI launcher started this process. Asking does not start MPI."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

# Open MPI; MPICH, Intel MPI and Slurm's PMI-2; MVAPICH; a step that srun started.
# A batch script also has SLURM_PROCID and SLURM_NTASKS, but is one process and has no step.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)


class Launch(NamedTuple):
    rank: int
    size: int


def launch() -> Launch:
    """This process's rank among those that were started together: 0 of 1 without a launcher."""
    if is_alone():
        return Launch(0, 1)
    for names in _VARIABLES:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdecimal() and size.isdecimal() and int(rank) < int(size):
            return Launch(int(rank), int(size))
    # A launcher that sets none of those shows itself once something has started MPI.
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized():
        return Launch(mpi.COMM_WORLD.rank, mpi.COMM_WORLD.size)
    return Launch(0, 1)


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
