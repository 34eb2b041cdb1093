"""The user's options for PETSc: refusing wrong ones at once, and naming any that had no effect."""

import ctypes
import os
import re
import warnings
from typing import Any

import numpy as np

from hhme.backends.petsc.libraries import MPI, C, PETSc, SLEPc, owned, translated
from hhme.describe import checks
from hhme.errors import HhmeWarning, InputError, SolverError

_NAME = re.compile(r"--?[A-Za-z]\S*")
_READ_ON_EXIT = ("options_", "log_", "malloc_", "memory_view", "objects_dump", "citations")
_OVERRULED = {
    "the scenario decides the days": r"ts_(max_time|init_time|exact_final_time|run_steps)",
    "hhme judges when a stage of a step has converged": (
        r"snes_(type|[ars]tol|convergence_test|norm_schedule|divergence_tolerance)"
    ),
    "hhme chooses the eigenvalues and the kind of problem": (
        r"eps_((largest|smallest|target)(_\w+)?|all|(pos_)?(gen_)?(non_)?hermitian)"
    ),
}


def insert(text: str) -> None:
    """Add options to those in force, and raise `InputError` if any of them has a wrong value."""
    for given in (os.environ.get("PETSC_OPTIONS", ""), text):
        words = re.findall(r"\"[^\"]*\"|'[^']*'|\S+", given)
        for before, word in zip(["", *words], words, strict=False):
            if not (_NAME.fullmatch(word) or _NAME.fullmatch(before)):
                raise InputError(
                    f"PETSc's options: {word!r} is neither an option, which starts with a dash, "
                    "nor the value of one"
                )
    PETSc.Options().insertString(text)
    unread = {name: value for name, value in _given().items() if not _was_read(name)}
    for prefix in ("ts_", "snes_", "step_", "ksp_", "pc_", "eps_"):
        _try_on_a_solver(prefix, {n: v for n, v in unread.items() if n.startswith(prefix)})
    # The trial must not count as a use.
    for name, value in unread.items():
        if _was_read(name):
            PETSc.Options().delValue(name)
            PETSc.Options().setValue(name, value or None)


def _try_on_a_solver(prefix: str, options: dict[str, str]) -> None:
    if not options:
        return
    kind = {"ts_": PETSc.TS, "snes_": PETSc.SNES, "eps_": SLEPc.EPS}.get(prefix, PETSc.KSP)
    try:
        with translated("reading"), owned(kind().create(MPI.COMM_SELF)) as solver:
            if "ts_rtol" in options:
                checks.number(PETSc.Options().getReal("ts_rtol", 0.0), "-ts_rtol", 1e-13, 1e-2)
            if prefix == "ts_":
                from hhme.backends.petsc.own_methods import make_explicit

                make_explicit(solver)
            if prefix == "step_":
                solver.setOptionsPrefix(prefix)
            solver.setFromOptions()
    except (InputError, SolverError) as error:
        listing = " ".join(f"-{name} {value}".strip() for name, value in options.items())
        cause = str(error).removeprefix("PETSc failed in reading: ")
        raise InputError(f"PETSc's options ({listing}): {cause}") from None


def warn_of_ignored(comm: Any) -> None:
    """Name each option that no rank has read, or that hhme overrules."""
    read = np.array([_was_read(name) or name.startswith(_READ_ON_EXIT) for name in _given()], bool)
    comm.Allreduce(MPI.IN_PLACE, read, MPI.LOR)
    for name, used in zip(_given(), read.tolist(), strict=True):
        reasons = [why for why, names in _OVERRULED.items() if re.fullmatch(names, name)]
        if reasons or not used:
            why = reasons[0] if reasons else "it is misspelt, or is for a solver that was not used"
            warnings.warn(f"PETSc's option -{name} had no effect: {why}", HhmeWarning, stacklevel=5)


def _given() -> dict[str, str]:
    return {name: value or "" for name, value in sorted(PETSc.Options().getAll().items())}


def _was_read(name: str) -> bool:
    used = ctypes.c_int(0)
    C.PetscOptionsUsed(None, name.encode(), ctypes.byref(used))
    return bool(used.value)
