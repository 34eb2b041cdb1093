"""Solves with `shift - Q_int`, by KSP."""

import ctypes
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from hhme.arrays import Floats
from hhme.assemble.matrices import Generator
from hhme.backends.petsc.libraries import (
    C,
    PETSc,
    check_converged,
    owned,
    shell,
    translated,
    vector_on,
)
from hhme.errors import SolverError

if TYPE_CHECKING:
    from hhme.backends.petsc.distributed import PetscSystem

_TASK = "the solve with the resolvent"
_REFINE_ALWAYS = 2


class _Shifted:
    """`shift - Q_int` from the live states, with the identity on the rest; and its preconditioner.

    That solves each piece exactly, and sweeps again with what the other pieces send. Where events
    only lead forward, as many sweeps as a block has pieces make it exact.
    """

    def __init__(self, system: "PetscSystem") -> None:
        self.system: PetscSystem = weakref.proxy(system)  # PETSc's references hide from Python's gc
        self.shift, self.beta, self.live = np.nan, np.nan, 0
        self.alive = np.zeros(system.size, bool)
        self._no_force = np.zeros(system.readings.parameters.n_forces)

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        given, out = x.array_r, y.array
        passing = given * self.alive
        self.system.apply(passing, self.beta, self._no_force, out)
        passing *= self.shift
        np.copyto(passing, given, where=~self.alive)
        np.subtract(passing, out, out=out)

    def apply(self, preconditioner: Any, b: Any, x: Any) -> None:
        system, out = self.system, x.array
        out[:] = b.array_r
        system.resolve_pieces(self.shift, self.beta, self.live, out)
        if system.structure.crossings is None or system.has_cycles:
            return
        for _ in range(system.structure.cuts.max()):
            passing = out * self.alive
            out[:] = b.array_r
            system.structure.crossings.add(system.tables, passing, self.beta, self._no_force, out)
            system.resolve_pieces(self.shift, self.beta, self.live, out)

    def assembled(self) -> Any:
        """The same matrix as AIJ, for PETSc's own preconditioners."""
        system, backend, space = self.system, self.system.backend, self.system.structure.space
        alive, layout = self.alive, backend.layout(space)
        rows = sparse.csr_array((0, space.n_states))
        with backend.together():
            if system.size:
                generator = Generator(
                    space, system.readings.parameters, system.rates, system.structure.pieces
                )
                events = generator.internal(self.beta).tocoo()
                moves = alive[events.row] & (events.col != generator.states[events.row])
                diagonal = np.where(alive, self.shift + system.exit_rates(self.beta), 1.0)
                entries = -events.data * moves, diagonal
                row = np.concatenate((events.row, np.arange(system.size)))
                column = layout.places(np.concatenate((events.col, generator.states)))
                rows = sparse.csr_array((np.concatenate(entries), (row, column)), events.shape)
        backend.check_indices(int(backend.total(np.array([rows.nnz]))[0]), "matrix entries")
        csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        sizes = ((system.size, PETSc.DECIDE),) * 2
        with owned(PETSc.Mat().createAIJ(sizes, csr=csr, comm=backend.comm)) as matrix:
            return matrix.transpose(PETSc.Mat())


def _at_rounding_error(solver: Any, iterations: int, residual: float) -> int:
    """Near an eigenvalue the solution dwarfs the right-hand side, and sets what can be reached."""
    reasons = solver.ConvergedReason
    if not iterations:
        return reasons.ITERATING
    with owned(solver.getRhs().duplicate()) as solution:
        size = solver.buildSolution(solution).norm()
    return reasons.CONVERGED_ATOL if residual <= 1e-14 * size else reasons.ITERATING


class Resolvent:
    def __init__(self, system: "PetscSystem") -> None:
        self._comm, self._shifted = system.backend.comm, _Shifted(system)
        self._shell = shell(system.size, self._shifted, self._comm)
        self._solver = solver = PETSc.KSP().create(self._comm)
        chosen = PETSc.Options().getString("pc_type", "python")
        self._needs_entries = chosen not in ("python", "none")
        exact = chosen == "python" and not (
            system.has_cycles and system.structure.crossings is not None
        )
        with translated(_TASK):
            solver.setOperators(self._shell)
            solver.setType("preonly" if exact else "gmres")
            solver.setGMRESRestart(60)
            # Without a second pass, a nearly singular solve loses its orthogonal basis.
            C.KSPOrthogonalizationSetCGSRefinementType(
                ctypes.c_void_p(solver.handle), _REFINE_ALWAYS
            )
            solver.setTolerances(rtol=1e-12, atol=0, max_it=3000)
            if chosen == "python":
                solver.getPC().setType("python")
                solver.getPC().setPythonContext(self._shifted)
            solver.setFromOptions()
            self._refines = chosen == "python" and solver.getType() == "gmres"
            if self._refines:
                solver.addConvergenceTest(_at_rounding_error)

    def solve(self, shift: float, beta: float, live: int, x: Floats) -> None:
        shifted, solver = self._shifted, self._solver
        with (
            translated(_TASK),
            owned(vector_on(x.copy(), self._comm)) as given,
            owned(vector_on(x, self._comm)) as solution,
        ):
            if (shift, beta, live) != (shifted.shift, shifted.beta, shifted.live):
                if live != shifted.live:
                    shifted.alive = shifted.system.flagged(live)
                shifted.shift, shifted.beta, shifted.live = shift, beta, live
                if self._needs_entries:
                    with owned(shifted.assembled()) as entries:
                        solver.setOperators(entries)
            solver.solve(given, solution)
            check_converged(solver, _TASK)
            with owned(given.duplicate()) as residual:
                left, size = self._residual(given, solution, residual), self._size(given)
                if self._refines and left > 1e-10 * size:
                    self._refine(residual, solution)
                    left = self._residual(given, solution, residual)
            self._check_residual(left, size, solution)

    def _residual(self, given: Any, solution: Any, residual: Any) -> float:
        """Put what `solution` leaves of `given` in `residual`, and return its size."""
        self._shifted.mult(None, solution, residual)
        residual.aypx(-1.0, given)
        return self._size(residual)

    def _refine(self, residual: Any, solution: Any) -> None:
        """Solve again for what is left. Near an eigenvalue the preconditioner magnifies one mode
        so much that GMRES, which sees only its output, stops before the others are right."""
        with owned(residual.duplicate()) as correction:
            self._solver.solve(residual, correction)
            check_converged(self._solver, _TASK)
            solution.axpy(1.0, correction)

    def _size(self, vector: Any) -> float:
        """The 1-norm. PETSc's own can be a stale 0 for a vector that was made on an array."""
        own = np.array([np.abs(vector.array_r).sum()])
        return float(self._shifted.system.backend.total(own)[0])

    def _check_residual(self, left: float, size: float, solution: Any) -> None:
        """KSP may report success after any number of iterations, or on a preconditioned norm."""
        shifted, system = self._shifted, self._shifted.system
        if left <= 1e-9 * size:
            return
        # Near an eigenvalue the solution dwarfs the right-hand side, and so does its rounding.
        flows = (abs(shifted.shift) + system.exit_rates(shifted.beta)) @ np.abs(solution.array_r)
        if not left <= 1e-9 * system.backend.total(np.array([flows]))[0]:
            raise SolverError(f"{_TASK} failed: KSP left a relative residual of {left / size:.2g}")
