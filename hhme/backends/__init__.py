"""Where states are held, and what solves and integrates on them."""

import os
import sys
from typing import TYPE_CHECKING

from hhme.errors import InputError, unknown_name
from hhme.mpi.launch import launch

if TYPE_CHECKING:
    from hhme.backends.backend import Backend


def _default(options: str) -> "Backend":
    if options:
        raise InputError(f"PETSc's options ({options}) need --backend petsc")
    if (ranks := launch().size) > 1:
        raise InputError(
            f"hhme was started on {ranks} MPI ranks, but the default backend is one process and "
            f"would do the same work {ranks} times. Choose the petsc backend (--backend petsc), or "
            "start it without MPI. If each rank has work of its own, set HHME_ALONE=1."
        )
    from hhme.backends.backend import Backend

    return Backend()


def _petsc(options: str) -> "Backend":
    loaded = "petsc4py.PETSc" in sys.modules
    if options:  # some, such as -log_view, are read only as PETSc loads
        os.environ["PETSC_OPTIONS"] = f"{os.environ.get('PETSC_OPTIONS', '')} {options}"
    from hhme.backends.petsc.backend import PetscBackend

    return PetscBackend(options if loaded else "")


_MAKERS = {"default": _default, "petsc": _petsc}


def get_backend(name: str, options: str = "") -> "Backend":
    """`options` are PETSc's own, and hold for the rest of the process."""
    if name not in _MAKERS:
        raise unknown_name("backend", name, _MAKERS)
    return _MAKERS[name](options)
