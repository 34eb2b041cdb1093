"""Loading PETSc and SLEPc, and turning their failures into hhme's errors."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError, SolverError
from hhme.mpi.launch import starting_mpi

_OLDEST = (3, 22)
_NO_MEMORY = 55  # PETSc's error code


def _load() -> tuple[Any, Any, Any]:
    # PETSc's BLAS reads this as it loads, and would start a thread for each core in every rank.
    unset = "OPENBLAS_NUM_THREADS" not in os.environ
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with starting_mpi():
            mpi = import_module("mpi4py.MPI")
        petsc, slepc = import_module("petsc4py.PETSc"), import_module("slepc4py.SLEPc")
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"the petsc backend needs mpi4py, petsc4py and slepc4py ({error}). Install them with "
            "`conda install -c conda-forge mpi4py petsc4py slepc4py`, or, given MPI and a C "
            "compiler, with `pip install 'hhme[petsc]'`. docs/mpi.md has the details."
        ) from None
    finally:
        if unset:
            del os.environ["OPENBLAS_NUM_THREADS"]
    if np.dtype(petsc.ScalarType) != np.float64:
        raise InputError("the petsc backend needs a PETSc with real, double-precision scalars")
    if (version := petsc.Sys.getVersion()) < _OLDEST:
        raise InputError(
            f"the petsc backend needs PETSc {_OLDEST[0]}.{_OLDEST[1]} or newer, "
            f"not {version[0]}.{version[1]}"
        )
    petsc.Sys.popSignalHandler()  # it would answer a scheduler's SIGTERM with a crash report
    return mpi, petsc, slepc


MPI, PETSc, SLEPc = _load()

C = ctypes.CDLL(PETSc.__file__)
"""PETSc's C functions, for the few that petsc4py does not wrap."""

if not hasattr(C, "KSPOrthogonalizationSetCGSRefinementType"):  # its name from 3.26 on
    C.KSPOrthogonalizationSetCGSRefinementType = C.KSPGMRESSetCGSRefinementType  # type: ignore[attr-defined]

# Monitors and logs are progress, and standard output is for results.
ctypes.c_void_p.in_dll(C, "PETSC_STDOUT").value = ctypes.c_void_p.in_dll(C, "PETSC_STDERR").value


@contextmanager
def translated(task: str) -> Iterator[None]:
    """Let an error in a callback out as itself, and one of PETSc's own as one of hhme's."""
    try:
        yield
    except PETSc.Error as error:
        if (inner := error.__cause__) is not None:
            raise inner from None
        lines = [line.partition("] ")[2] for line in str(error).splitlines()[1:]]
        cause = " ".join(line for line in lines if "() at " not in line).strip() or str(error)
        if error.ierr == _NO_MEMORY:
            raise MemoryError(f"PETSc ran out of memory for {task}") from None
        raise SolverError(f"PETSc failed in {task}: {cause}") from None


def take_full_newton_steps(snes: Any) -> None:
    """Turn off the line search, which petsc4py can reach only from 3.24 on."""
    search = ctypes.c_void_p()
    failed = C.SNESGetLineSearch(ctypes.c_void_p(snes.handle), ctypes.byref(search))
    if failed or C.SNESLineSearchSetType(search, b"none"):
        raise SolverError("PETSc refused to turn off the line search")


def check_converged(solver: Any, task: str) -> None:
    if (reason := solver.getConvergedReason()) <= 0:
        raise failure(solver, task, reason)


def failure(solver: Any, task: str, reason: int) -> SolverError:
    names = {code: name for name, code in vars(solver.ConvergedReason).items() if name.isupper()}
    kind = type(solver).__name__
    return SolverError(f"{task} failed: {kind} ended with {names.get(reason, reason)}")


@contextmanager
def owned(thing: Any) -> Iterator[Any]:
    """Free a PETSc object promptly. On several ranks, the garbage collector only queues it."""
    try:
        yield thing
    finally:
        thing.destroy()


def vector_on(values: Floats, comm: Any) -> Any:
    """A PETSc vector that uses the memory of each rank's `values`."""
    return PETSc.Vec().createWithArray(values, (len(values), PETSc.DECIDE), comm=comm)


def shell(size: int, context: object, comm: Any) -> Any:
    """A square matrix that calls `context.mult`. This rank holds `size` of its rows."""
    matrix = PETSc.Mat().createPython(((size, PETSc.DECIDE),) * 2, context, comm=comm)
    return matrix.setUp()
