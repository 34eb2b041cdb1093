"""Eigenproblems, by SLEPc."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.backends.petsc.libraries import (
    MPI,
    PETSc,
    SLEPc,
    check_converged,
    owned,
    shell,
    translated,
    vector_on,
)
from hhme.errors import SolverError

Pairs = tuple[NDArray[np.complex128], NDArray[np.complex128]]
Operator = Callable[[Floats], Floats]


class _Applied:
    def __init__(self, operator: Operator) -> None:
        self._operator = operator

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        y.array[:] = self._operator(x.array_r)


def dominant(matrix: Floats, count: int = 1) -> Pairs:
    """The eigenpairs of largest modulus of a small matrix, on this rank alone."""
    scale = float(matrix.max())
    if scale == 0:
        return np.zeros(len(matrix), np.complex128), np.eye(len(matrix), dtype=np.complex128)
    entries = np.asfortranarray(matrix / scale).ravel("F")
    with (
        owned(PETSc.Mat().createDense(matrix.shape, array=entries, comm=MPI.COMM_SELF)) as dense,
        owned(SLEPc.EPS().create(MPI.COMM_SELF)) as solver,
    ):
        solver.setType(SLEPc.EPS.Type.LAPACK)
        solver.setDimensions(count)
        dense.assemble()
        values, vectors = _solve(solver, dense, count, "the Euler-Lotka matrix")
    return scale * values, vectors


def perron_vector(matrix: Floats) -> Floats:
    """The vector of the spectral radius, or zeros where that is not well apart from the rest."""
    values, vectors = dominant(matrix, len(matrix))
    radius = np.abs(values).max()
    if radius == 0 or (near := np.abs(values - radius) < 1e-5 * radius).sum() != 1:
        return np.zeros(len(matrix))
    # One more product leaves exact zeros for classes that nothing infects.
    vector = matrix @ np.abs(vectors[near.argmax()])
    return vector / vector.max()


def rightmost(operator: Operator, size: int, count: int, comm: Any) -> Pairs:
    """The eigenpairs of largest real part."""
    with (
        owned(shell(size, _Applied(operator), comm)) as matrix,
        owned(SLEPc.EPS().create(comm)) as solver,
    ):
        solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
        solver.setDimensions(count, min(max(40, 2 * count + 1), matrix.getSize()[0]))
        solver.setConvergenceTest(SLEPc.EPS.Conv.ABS)  # growth may be 0
        return _solve(solver, matrix, count, "the linearised operator")


def largest(operator: Operator, start: Floats, comm: Any) -> float:
    """The spectral radius of an operator on the vectors that it can reach from `start`."""
    with (
        owned(shell(len(start), _Applied(operator), comm)) as matrix,
        owned(vector_on(start, comm)) as first,
        owned(SLEPc.EPS().create(comm)) as solver,
    ):
        solver.setInitialSpace(first)
        return float(abs(_solve(solver, matrix, 1, "the slowest decay", 1e-10)[0][0]))


def _solve(solver: Any, matrix: Any, count: int, what: str, tolerance: float = 1e-12) -> Pairs:
    task = f"the eigenproblem of {what}"
    with translated(task):
        solver.setOperators(matrix)
        solver.setTolerances(tolerance, 2000)
        which = solver.getWhichEigenpairs() or SLEPc.EPS.Which.LARGEST_MAGNITUDE
        solver.setFromOptions()
        # Any others would give a wrong answer.
        solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
        solver.setWhichEigenpairs(which)
        solver.solve()
    check_converged(solver, task)
    if solver.getConverged() < count:
        raise SolverError(f"{task} failed: {solver.getConverged()} of {count} pairs converged")
    values = np.empty(count, np.complex128)
    vectors = np.empty((count, matrix.getLocalSize()[0]), np.complex128)
    with (
        translated(task),
        owned(matrix.createVecRight()) as real,
        owned(matrix.createVecRight()) as imaginary,
    ):
        for i in range(count):
            values[i] = solver.getEigenpair(i, real, imaginary)
            vectors[i] = real.array_r + 1j * imaginary.array_r
            residual = solver.computeError(i, SLEPc.EPS.ErrorType.ABSOLUTE)
            size = np.hypot(real.norm(), imaginary.norm()) * max(1, abs(values[i]))
            if not residual < 1e3 * tolerance * size:
                raise SolverError(f"{task} failed: EPS left a residual of {residual:.2g}")
    return values, vectors
