"""Solves with a resolvent whose factors would be large, by repeated substitution."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from hhme.arrays import Bools, Floats
from hhme.linear.factorisation import Solve, superlu

_ROUNDS, _SWEEPS, _BASIS = 6, 20, 100
_BACKWARD_ERROR = 1e-14


class Sweeps:
    """Most events raise the index, so a Gauss-Seidel sweep misses only one turn of a cycle.

    GMRES helps where outbreaks make many turns, and `factorise` is the last resort. The `active`
    states must be right by themselves too, however little they hold.
    """

    def __init__(
        self,
        matrix: sparse.csc_array,
        active: Bools,
        factorise: Callable[[sparse.csc_array], Solve],
    ) -> None:
        self._matrix, self._factorise = matrix, factorise
        self._forward = superlu(sparse.tril(matrix, format="csc"), "NATURAL")
        self._back = -sparse.triu(matrix, 1, format="csr")
        self._groups = np.array([np.ones(len(active)), active])
        self._outflows = self._groups * np.abs(matrix.diagonal())

    def __call__(self, given: Floats) -> Floats:
        # The unknown is the flow back along the cycles, from which one substitution gives the rest.
        returning = np.zeros(len(given))
        for _ in range(0 if "_factorised" in vars(self) else _ROUNDS):
            for _ in range(_SWEEPS):
                x = self._forward(given + returning)
                residual = self._back @ x - returning
                allowed = _BACKWARD_ERROR * (self._outflows @ np.abs(x))
                if (self._groups @ np.abs(residual) <= allowed).all():
                    return x
                returning += residual
            returning += self._correction(self._back @ self._forward(residual))
        return self._factorised(given)

    def _correction(self, residual: Floats) -> Floats:
        operator = LinearOperator(
            self._matrix.shape, lambda y: y - self._back @ self._forward(y), dtype=np.float64
        )
        found: Floats = gmres(operator, residual, rtol=1e-11, restart=_BASIS, maxiter=1)[0]
        return found

    @cached_property
    def _factorised(self) -> Solve:
        return self._factorise(self._matrix)
