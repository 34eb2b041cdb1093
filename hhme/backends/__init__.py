"""Where states are held, and what solves and integrates on them."""

from typing import TYPE_CHECKING

from hhme.backends.launch import launch
from hhme.errors import InputError, unknown_name

if TYPE_CHECKING:
    from hhme.backends.backend import Backend


def _default() -> "Backend":
    if (ranks := launch().size) > 1:
        raise InputError(
            f"hhme was started on {ranks} MPI ranks, but the default backend is one process and "
            f"would do the same work {ranks} times. Choose the petsc backend (--backend petsc), or "
            "start it without MPI. If each rank has work of its own, set HHME_ALONE=1."
        )
    from hhme.backends.backend import Backend

    return Backend()


def _petsc() -> "Backend":
    from hhme.backends.petsc.backend import PetscBackend

    return PetscBackend()


_MAKERS = {"default": _default, "petsc": _petsc}


def get_backend(name: str) -> "Backend":
    if name not in _MAKERS:
        raise unknown_name("backend", name, _MAKERS)
    return _MAKERS[name]()
