"""The resolvent of a model with cycles, such as waning, by sparse factorisation or by sweeps."""

import threading
import weakref
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from hhme.arrays import Bools, Floats
from hhme.assemble.matrices import Generator
from hhme.errors import SolverError, TooLargeError
from hhme.kernels.state_flags import ACTIVE, ANY
from hhme.linear import fill
from hhme.linear.factorisation import Solve, chosen_factorisation
from hhme.linear.gauss_seidel import Sweeps
from hhme.resources.memory import require_memory

if TYPE_CHECKING:
    from hhme.backends.system import System

DECAY_SHIFT = 1e-2  # per day: near the slowest decay, yet clear of a singular matrix
_MOST_KEPT = 12


class CyclicResolvent:
    """For each of a system's pieces by itself: an event that leaves its piece arrives nowhere."""

    def __init__(self, system: "System") -> None:
        space, pieces = system.structure.space, system.structure.pieces
        self._factorisation = chosen_factorisation()
        self._states, self._factor_bytes = space.n_states, fill.factor_bytes(space, pieces)
        self._offsets = system.structure.offsets
        require_memory(self._states, fill.BYTES_PER_CYCLIC_STATE * int(self._offsets[-1]))
        self._generator = Generator(space, system.readings.parameters, system.rates, pieces)
        self._system = weakref.proxy(system)  # it holds this solver
        self._parts = lru_cache(2)(self._split)
        self._solvers: dict[tuple[float, float, int], Solve] = {}
        self._lock = threading.Lock()

    def _internal(self, beta: float) -> sparse.csr_array:
        events, states = self._generator.internal(beta).tocoo(), self._generator.states
        piece = np.searchsorted(self._offsets, events.row, side="right") - 1
        target = events.row + (events.col - states[events.row])
        stays = (self._offsets[piece] <= target) & (target < self._offsets[piece + 1])
        places = events.row[stays], target[stays]
        return sparse.csr_array((events.data[stays], places), shape=(len(states),) * 2)

    def _split(self, beta: float, live: int) -> tuple[Bools, sparse.csc_array, sparse.csr_array]:
        """The live states, and the transposed generator from them: to themselves, to the rest."""
        alive = self._system.flagged(live)
        rows = self._internal(beta)[alive]
        return alive, rows[:, alive].T.tocsc(), rows[:, ~alive].T.tocsr()

    def _factorise(self, matrix: sparse.csc_array) -> Solve:
        need = self._states, int(self._factor_bytes), "the model, factorised,"
        try:
            require_memory(*need)
        except TooLargeError:
            self._solvers.clear()
            require_memory(*need)
        return self._factorisation(matrix)

    def _method(self, matrix: sparse.csc_array, active: Bools, reused: bool = False) -> Solve:
        if fill.will_factorise(self._factor_bytes, reused):
            return self._factorise(matrix)
        return Sweeps(matrix, active, self._factorise)

    def _solver(self, shift: float, beta: float, live: int) -> Solve:
        with self._lock:
            if (solve := self._solvers.pop((shift, beta, live), None)) is None:
                # Implicit steps come back to the same few shifts; calibration never does.
                while len(self._solvers) >= (_MOST_KEPT if live == ANY else 1):
                    del self._solvers[next(iter(self._solvers))]
                alive, within, _ = self._parts(beta, live)
                matrix = (shift * sparse.eye_array(within.shape[0]) - within).tocsc()
                solve = self._method(matrix, self._system.flagged(ACTIVE)[alive], live == ANY)
            self._solvers[shift, beta, live] = solve
            return solve

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> None:
        alive, _, leaving = self._parts(beta, live)
        if alive.any():
            x[alive] = solved = self._solver(shift, beta, live)(x[alive])
            x[~alive] += leaving @ solved

    def slowest_decay(self, beta: float, seeds: Floats) -> float:
        alive, within, _ = self._parts(beta, ACTIVE)
        starts = np.flatnonzero(seeds[alive])
        if not len(starts):
            return np.inf
        distance = dijkstra(abs(within.T), indices=starts, unweighted=True, min_only=True)
        reached = within[np.isfinite(distance)][:, np.isfinite(distance)].tocoo()
        # Edges between components change no eigenvalue, but make repeated ones ill-conditioned.
        component = connected_components(reached, connection="strong")[1]
        reached.data[component[reached.row] != component[reached.col]] = 0
        if reached.shape[0] < 200:
            return float(-np.linalg.eigvals(reached.toarray()).real.max())
        matrix = (DECAY_SHIFT * sparse.eye_array(reached.shape[0]) - reached).tocsc()
        matrix.eliminate_zeros()
        solve = self._method(matrix, np.ones(matrix.shape[0], bool))
        inverse = LinearOperator(matrix.shape, solve, dtype=np.float64)
        try:
            found = eigs(inverse, 1, v0=np.ones(reached.shape[0]), tol=1e-13)[0]
        except ArpackError as error:
            raise SolverError(f"the slowest decay rate was not found: {error}") from None
        return float(1 / found[0].real - DECAY_SHIFT)
