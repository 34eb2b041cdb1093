"""Whether an MPI launcher started this process. It tells from the environment, without MPI."""

import os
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
    for names in _VARIABLES:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdecimal() and size.isdecimal() and int(rank) < int(size):
            return Launch(int(rank), int(size))
    return Launch(0, 1)
