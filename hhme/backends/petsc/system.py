"""The master equations for one rank's pieces, with PETSc's solvers."""

import os
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cached_property

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.dynamics import Dynamics
from hhme.assemble.marks import ACTIVE
from hhme.backends.petsc import eigen
from hhme.backends.petsc.backend import PetscBackend
from hhme.backends.petsc.crossings import Crossings
from hhme.backends.petsc.integration import integrate
from hhme.backends.petsc.resolvent import Resolvent
from hhme.backends.system import System
from hhme.enumerate.space import Space
from hhme.linear.cycles import DECAY_SHIFT
from hhme.stepping.integrator import Forcing, Node


class PetscSystem(System):
    backend: PetscBackend

    def __init__(self, backend: PetscBackend, space: Space, dynamics: Dynamics) -> None:
        shares_cores = backend.processes > 1 and not os.environ.get("HHME_THREADS")
        with backend.together():
            super().__init__(backend, space, dynamics, 1 if shares_cores else None)
        self._parts = backend.layout(space).parts
        self.most_parts = int(self._parts.max())
        self.crossings = Crossings(self) if self.most_parts > 1 else None

    def apply(self, x: Floats, beta: float, force: Floats, out: Floats) -> Floats:
        super().apply(x, beta, force, out)
        if self.crossings is not None:
            self.crossings.add(x, beta, force, out)
        return out

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> Floats:
        self._resolvent.solve(shift, beta, live, x)
        return x

    def resolve_pieces(self, shift: float, beta: float, live: int, x: Floats) -> None:
        """As `resolve`, but nothing arrives in one piece from another."""
        # Only a factorisation can fail.
        with self.backend.together() if self.has_cycles else nullcontext():
            super().resolve(shift, beta, live, x)

    @cached_property
    def _resolvent(self) -> Resolvent:
        return Resolvent(self)

    def slowest_decay(self, beta: float, seeds: Floats) -> float:
        if not (self.has_cycles and self.most_parts > 1):
            return super().slowest_decay(beta, seeds)
        blocks = np.array([piece.block for piece in self.pieces], np.int64)
        split = np.repeat(self._parts[blocks] > 1, np.diff(self.offsets))
        of_whole_blocks = super().slowest_decay(beta, seeds * ~split)
        followed = split & self.marked(ACTIVE)
        if not self.backend.greatest((seeds * followed).max(initial=0)):
            return of_whole_blocks
        radius = eigen.largest(
            lambda x: self.resolve(DECAY_SHIFT, beta, ACTIVE, x * followed) * followed,
            seeds * followed,
            self.backend.comm,
        )
        return min(of_whole_blocks, 1 / radius - DECAY_SHIFT)

    def steps(
        self, shares: Floats, forcing: Forcing, start: float, end: float, tolerance: float
    ) -> Iterator[Node]:
        return integrate(self, shares, forcing, start, end, tolerance)
