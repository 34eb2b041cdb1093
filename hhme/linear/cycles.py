"""The resolvent of a model with cycles, such as waning.

Most events raise the index, so one substitution misses only one turn of a cycle, and a few more
make up for it. Pieces whose outbreaks make many turns are factorised, or else left to GMRES.
"""

import threading
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.errors import TooLargeError
from hhme.kernels.state_flags import ACTIVE, ANY
from hhme.kernels.substitute import sweep
from hhme.linear import fill

if TYPE_CHECKING:
    from hhme.backends.system import System

_TOLERANCE = 1e-13
_SWEEPS, _ROUNDS, _BASIS = 150, 20, 40
_MOST_KEPT = 12


class _Matrix(NamedTuple):
    """`shift - Q_int` on the states with the flag `live`."""

    shift: float
    beta: float
    live: int


class _Factors(NamedTuple):
    pieces: Bools
    solve: Callable[[Floats, Floats], None]
    """Adds to a solution what a residual on those pieces calls for, and clears the residual."""


class CyclicResolvent:
    """For each of a system's pieces by itself: an event that leaves its piece arrives nowhere."""

    def __init__(self, system: "System") -> None:
        self._system = weakref.proxy(system)  # it holds this solver
        self._structure = system.structure
        self._factors: dict[_Matrix, _Factors] = {}
        self._lock = threading.Lock()

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> None:
        matrix, offsets = _Matrix(shift, beta, live), self._structure.offsets
        given, residual = x.copy(), x.copy()
        x[:] = 0
        slow = np.ones(len(offsets) - 1, bool)
        if (kept := self._factors.get(matrix)) is not None:
            kept.solve(x, residual)
        for rounds in range(1, 1 if kept is None and fill.always_factorise() else _ROUNDS + 1):
            self._sweep(matrix, _SWEEPS, _TOLERANCE, x, residual)
            if not residual.any() or self._is_negligible(residual, given):
                return
            slow = np.logical_or.reduceat(residual != 0, offsets[:-1])
            states = np.repeat(slow, np.diff(offsets))
            # Implicit steps come back to the same few shifts, which pays for larger factors.
            if fill.is_cheap(self._bytes(slow), states.sum(), rounds * (20 if live == ANY else 1)):
                break
            self._accelerate(matrix, states, x, residual)
        # Starting afresh loses nothing, and sweeps near a singular matrix may have diverged.
        states = np.repeat(slow, np.diff(offsets))
        x[states], residual[states] = 0, given[states]
        self._factorise(matrix, slow if kept is None else slow | kept.pieces).solve(x, residual)

    def settles(self, shift: float, beta: float, seeds: Floats) -> bool:
        """Whether sweeps alone give a solution on the active states, with no negative entry."""
        x, residual = np.zeros(len(seeds)), seeds.copy()
        self._sweep(_Matrix(shift, beta, ACTIVE), _SWEEPS, _TOLERANCE, x, residual)
        return not residual.any() and bool(((x >= 0) & np.isfinite(x)).all())

    def slowest_decay(self, beta: float, seeds: Floats) -> float:
        from hhme.linear.assembled import slowest_decay

        return slowest_decay(self._system, beta, seeds, self.resolve)

    def _sweep(self, matrix: _Matrix, most: int, tolerance: float, x: Floats, rest: Floats) -> None:
        structure, tables = self._structure, self._system.tables
        structure.for_each_batch(
            lambda b: sweep(tables[b], structure.scratch, *matrix, most, tolerance, x, rest)
        )

    def _is_negligible(self, residual: Floats, given: Floats) -> bool:
        """The active states must be right by themselves too, however little they hold."""
        return all(
            np.abs(residual).sum(where=among) <= _TOLERANCE * np.abs(given).sum(where=among)
            for among in (self._system.flagged(ACTIVE), np.array(True))
        )

    def _accelerate(self, matrix: _Matrix, states: Bools, x: Floats, residual: Floats) -> None:
        """One cycle of GMRES, for the right-hand side whose first sweep would leave no residual."""
        from scipy.sparse.linalg import LinearOperator, gcrotmk

        def swept(values: Floats, out: Floats) -> Floats:
            back = np.zeros(len(x))
            back[states] = values
            self._sweep(matrix, 1, 0.0, out, back)
            return values - back[states]

        unused, left = np.zeros(len(x)), residual[states]
        if np.isfinite(size := np.abs(left).max()):
            operator = LinearOperator((len(left),) * 2, lambda y: swept(y, unused), dtype=float)
            found = gcrotmk(operator, left / size, rtol=1e-11, maxiter=1, m=_BASIS, k=1)[0]
            residual[states] -= swept(size * found, x)

    def _bytes(self, chosen: Bools) -> float:
        pieces = self._structure.pieces
        return fill.factor_bytes(self._structure.space, [pieces[p] for p in np.flatnonzero(chosen)])

    def _factorise(self, matrix: _Matrix, pieces: Bools) -> _Factors:
        from hhme.linear.assembled import factorised

        with self._lock:
            while len(self._factors) >= (_MOST_KEPT if matrix.live == ANY else 1):
                del self._factors[next(iter(self._factors))]
            size = self._bytes(pieces)
            try:
                solve = factorised(self._system, pieces, size, *matrix)
            except TooLargeError:
                self._factors.clear()
                solve = factorised(self._system, pieces, size, *matrix)
            self._factors[matrix] = _Factors(pieces, solve)
            return self._factors[matrix]
