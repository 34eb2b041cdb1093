"""Starting ranks. PETSc stays out of the tests' own process, which must still be able to fork."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from extras import require

TESTS = Path(__file__).resolve().parents[1]
PATIENCE = 600  # seconds; kernels may have to be compiled first


@contextmanager
def started(ranks, *arguments, **variables):
    """Python with those arguments, on `ranks` ranks, or with no launcher if that is None."""
    require("mpi4py", "petsc4py", "slepc4py")
    environment = {
        **os.environ,
        "PATH": os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"])),
        "PYTHONPATH": os.pathsep.join(filter(None, (str(TESTS), os.environ.get("PYTHONPATH")))),
        "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",  # waiting ranks sleep, for cores may be scarce
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        **variables,
    }
    launcher = [] if ranks is None else ["mpiexec", "-n", str(ranks)]
    command = [*launcher, sys.executable, *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:
        try:
            yield process
        finally:
            kill(process)


def kill(process):
    if process.poll() is None:
        parent = psutil.Process(process.pid)
        for member in (*parent.children(recursive=True), parent):
            with suppress(psutil.NoSuchProcess):
                member.kill()


def python(ranks, *arguments, **variables):
    with started(ranks, *arguments, **variables) as process:
        out, err = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def hhme_command(ranks, *arguments, **variables):
    return python(ranks, "-m", "hhme", *arguments, **variables)


def job(ranks, name, *arguments):
    """What that function of jobs.py returns on rank 0."""
    done = python(ranks, "-m", "mpi.jobs", name, *arguments)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
