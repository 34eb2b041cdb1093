"""The resolvent of a model with cycles, such as waning, by sparse factorisation."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import ArpackError, eigs

from hhme.arrays import Bools, Floats
from hhme.assemble.dynamics import Dynamics
from hhme.assemble.matrices import Generator
from hhme.backends.factorisation import chosen_factorisation
from hhme.enumerate.space import Piece, Space
from hhme.errors import SolverError


class CyclicResolvent:
    """For `pieces`, each by itself: an event that leaves its piece arrives nowhere."""

    def __init__(
        self,
        space: Space,
        dynamics: Dynamics,
        pieces: Sequence[Piece],
        marked: Callable[[int], Bools],
    ) -> None:
        self._method = chosen_factorisation()
        self._generator, self._marked = Generator(space, dynamics, pieces), marked
        self._offsets = np.cumsum([0, *(piece.stop - piece.first for piece in pieces)])
        self._parts = lru_cache(2)(self._split)
        self._solver = lru_cache(12)(self._factorise)

    def _internal(self, beta: float) -> sparse.csr_array:
        events, states = self._generator.internal(beta).tocoo(), self._generator.states
        piece = np.searchsorted(self._offsets, events.row, side="right") - 1
        target = events.row + (events.col - states[events.row])
        stays = (self._offsets[piece] <= target) & (target < self._offsets[piece + 1])
        places = events.row[stays], target[stays]
        return sparse.csr_array((events.data[stays], places), shape=(len(states),) * 2)

    def _split(self, beta: float, live: int) -> tuple[Bools, sparse.csc_array, sparse.csr_array]:
        """The live states, and the transposed generator from them: to themselves, to the rest."""
        alive = self._marked(live)
        rows = self._internal(beta)[alive]
        return alive, rows[:, alive].T.tocsc(), rows[:, ~alive].T.tocsr()

    def _factorise(self, shift: float, beta: float, live: int) -> Callable[[Floats], Floats]:
        within = self._parts(beta, live)[1]
        return self._method((shift * sparse.eye_array(within.shape[0]) - within).tocsc())

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> None:
        alive, _, leaving = self._parts(beta, live)
        if alive.any():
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
