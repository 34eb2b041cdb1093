"""What Slurm has allotted to this job. Not every cluster enforces it with control groups."""

import os


def allotted_cores() -> int | None:
    """The cores of this task, or else of the job on this machine. None outside a job."""
    return _number("SLURM_CPUS_PER_TASK") or _number("SLURM_CPUS_ON_NODE") or None


def allotted_bytes() -> int | None:
    """The job's memory on this machine. None outside a job, or if it was given all there is."""
    cores = _number("SLURM_CPUS_ON_NODE") or _number("SLURM_CPUS_PER_TASK")
    mebibytes = _number("SLURM_MEM_PER_NODE") or _number("SLURM_MEM_PER_CPU") * cores
    return mebibytes * 2**20 or None


def _number(variable: str) -> int:
    given = os.environ.get(variable, "")
    return int(given) if given.isdecimal() else 0
