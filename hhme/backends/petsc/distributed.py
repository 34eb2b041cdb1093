"""The structure and the generator for one rank's pieces, with PETSc's solvers."""

import os
from contextlib import nullcontext
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.backends.petsc import eigen
from hhme.backends.petsc.crossings import Crossings
from hhme.backends.petsc.resolvent import Resolvent
from hhme.backends.structure import Structure
from hhme.backends.system import System
from hhme.enumerate.space import Space
from hhme.equations.parameters import Transitions
from hhme.kernels.state_flags import ACTIVE
from hhme.linear.assembled import DECAY_SHIFT

if TYPE_CHECKING:
    from hhme.backends.petsc.backend import PetscBackend


class PetscStructure(Structure):
    backend: "PetscBackend"

    def __init__(self, backend: "PetscBackend", space: Space, transitions: Transitions) -> None:
        shares_cores = backend.processes > 1 and not os.environ.get("HHME_THREADS")
        with backend.together():
            super().__init__(backend, space, transitions, 1 if shares_cores else None)
        self.cuts = backend.layout(space).parts - 1
        """By block: how often it is cut between ranks."""
        self.crossings = Crossings(self) if self.cuts.any() else None


class PetscSystem(System):
    backend: "PetscBackend"
    structure: PetscStructure

    def apply(self, x: Floats, beta: float, force: Floats, out: Floats) -> Floats:
        super().apply(x, beta, force, out)
        if self.structure.crossings is not None:
            self.structure.crossings.add(self.tables, x, beta, force, out)
        return out

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> Floats:
        if "resolvent" not in self.solvers:
            self.solvers["resolvent"] = Resolvent(self)
        self.solvers["resolvent"].solve(shift, beta, live, x)
        return x

    def resolve_pieces(self, shift: float, beta: float, live: int, x: Floats) -> None:
        """As `resolve`, but nothing arrives in one piece from another."""
        # Only a factorisation can fail.
        with self.backend.together() if self.has_cycles else nullcontext():
            super().resolve(shift, beta, live, x)

    def sweeps_settle(self, shift: float, beta: float, seeds: Floats) -> bool:
        # Sweeps do not follow events from one piece of a split block to another.
        return self.structure.crossings is None and super().sweeps_settle(shift, beta, seeds)

    def slowest_decay(self, beta: float, seeds: Floats) -> float:
        structure = self.structure
        if not self.has_cycles or structure.crossings is None:
            return super().slowest_decay(beta, seeds)
        blocks = np.array([piece.block for piece in structure.pieces], np.int64)
        split = np.repeat(structure.cuts[blocks] > 0, np.diff(structure.offsets))
        of_whole_blocks = super().slowest_decay(beta, seeds * ~split)
        followed = split & self.flagged(ACTIVE)
        if not self.backend.greatest((seeds * followed).max(initial=0)):
            return of_whole_blocks
        radius = eigen.largest(
            lambda x: self.resolve(DECAY_SHIFT, beta, ACTIVE, x * followed) * followed,
            seeds * followed,
            self.backend.comm,
        )
        return min(of_whole_blocks, 1 / radius - DECAY_SHIFT)
