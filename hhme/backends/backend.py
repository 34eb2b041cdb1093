"""The backend interface, with the default: one process that holds every state."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.dynamics import Dynamics
from hhme.enumerate.space import Piece, Space

if TYPE_CHECKING:
    from hhme.backends.system import System


class Backend:
    """A vector of shares holds this process's `pieces` of a space, one after another.

    Every process of a backend calls its methods together and in the same order.
    """

    processes = 1

    def pieces(self, space: Space) -> list[Piece]:
        return [Piece(block, 0, size) for block, size in enumerate(space.sizes)]

    def system(self, space: Space, dynamics: Dynamics) -> "System":
        from hhme.backends.system import System

        return System(self, space, dynamics)

    def total(self, values: Floats) -> Floats:
        """The sum over processes."""
        return values

    def greatest(self, value: float) -> float:
        """The maximum over processes."""
        return value

    def fetch(self, space: Space, shares: Floats, blocks: Iterable[int]) -> Mapping[int, Floats]:
        """Those blocks of a vector, whole. Each process may ask for others."""
        return {block: shares[space.offsets[block] : space.offsets[block + 1]] for block in blocks}

    def deposit(self, space: Space, blocks: Mapping[int, Floats]) -> Floats:
        """The vector that is the sum of the whole blocks that the processes give."""
        shares = np.zeros(space.n_states)
        for block, values in blocks.items():
            shares[space.offsets[block] : space.offsets[block + 1]] = values
        return shares

    def whole(self, space: Space, shares: Floats) -> Floats:
        """A copy of the whole vector. Only a user's request for `H` itself calls for this."""
        return np.concatenate(list(self.fetch(space, shares, range(len(space.blocks))).values()))

    def own_part(self, space: Space, whole: Floats) -> Floats:
        """The inverse of `whole`."""
        parts = [whole[space.offsets[b] :][first:stop] for b, first, stop in self.pieces(space)]
        return np.concatenate([np.zeros(0), *parts])

    def spectral_radius(self, matrix: Floats) -> float:
        """Of a small matrix with no negative entry, the same on every process."""
        return float(np.abs(np.linalg.eigvals(matrix)).max())

    def leading_vector(self, matrix: Floats) -> Floats:
        """The right eigenvector of that radius; where it is not unique, the most even one."""
        radius, vector = self.spectral_radius(matrix), np.ones(len(matrix))
        for _ in range(3 if radius > 0 else 0):
            vector = np.linalg.solve((1 + 1e-9) * np.eye(len(matrix)) - matrix / radius, vector)
            vector = np.maximum(vector / vector.max(), 0)
        return vector
