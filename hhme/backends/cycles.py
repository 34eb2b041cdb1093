"""The resolvent of a model with cycles, such as waning, by sparse factorisation."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import ArpackError, eigs, splu

from hhme.arrays import Bools, Floats
from hhme.assemble.matrices import Generator
from hhme.errors import SolverError


class CyclicResolvent:
    def __init__(self, generator: Generator, marked: Callable[[int], Bools]) -> None:
        self._generator, self._marked = generator, marked
        self._parts = lru_cache(2)(self._split)
        self._solver = lru_cache(12)(self._factorise)

    def _split(self, beta: float, live: int) -> tuple[Bools, sparse.csc_array, sparse.csr_array]:
        """The live states, and the transposed generator from them: to themselves, to the rest."""
        alive = self._marked(live)
        rows = self._generator.internal(beta)[alive]
        return alive, rows[:, alive].T.tocsc(), rows[:, ~alive].T.tocsr()

    def _factorise(self, shift: float, beta: float, live: int) -> Callable[[Floats], Floats]:
        within = self._parts(beta, live)[1]
        matrix = (shift * sparse.eye_array(within.shape[0]) - within).tocsc()
        try:
            # An M-matrix needs no pivoting.
            return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve
        except RuntimeError as error:
            raise SolverError(f"the resolvent at {shift:g} has no factorisation: {error}") from None

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> None:
        alive, _, leaving = self._parts(beta, live)
        x[alive] = solved = self._solver(shift, beta, live)(x[alive])
        x[~alive] += leaving @ solved

    def slowest_decay(self, beta: float, live: int, seeds: Floats) -> float:
        alive, within, _ = self._parts(beta, live)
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
        try:
            found = eigs(reached.tocsc(), 1, sigma=1e-3, v0=np.ones(reached.shape[0]))[0]
        except ArpackError as error:
            raise SolverError(f"the slowest decay rate was not found: {error}") from None
        return float(-found[0].real)
