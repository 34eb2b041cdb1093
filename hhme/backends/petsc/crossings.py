"""Events that lead from one piece of a split block into another.

The kernels take such an event from its source. Its arrival is added here, by AIJ matrices.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from hhme.arrays import Floats
from hhme.assemble.matrices import Generator
from hhme.backends.petsc.libraries import PETSc
from hhme.enumerate.space import Piece

if TYPE_CHECKING:
    from hhme.backends.petsc.system import PetscSystem

_ROWS_AT_ONCE = 50_000


class Crossings:
    """A rate is a sum of terms, each a weight times one of 1, `beta_int` and the outside forces.

    So the matrix is constant: it has a column for each term, and a row for each state.
    """

    def __init__(self, system: "PetscSystem") -> None:
        backend = system.backend
        with backend.together():
            none = np.zeros(0, np.int64)
            columns = zip((none, none, none, np.zeros(0)), *_terms(system), strict=True)
            self._source, self._scalar, target, weight = map(np.concatenate, columns)
        backend.check_indices(
            int(backend.total(np.array([len(target)]))[0]), "events between ranks"
        )
        places = backend.layout(system.space).places(target).astype(PETSc.IntType)
        self._transposed = PETSc.Mat().createAIJ(
            ((len(target), PETSc.DECIDE), (system.size, PETSc.DECIDE)),
            csr=(np.arange(len(target) + 1, dtype=PETSc.IntType), places, weight),
            comm=backend.comm,
        )
        self._arrivals, self._terms = self._transposed.createVecs()

    def add(self, x: Floats, beta: float, force: Floats, out: Floats) -> None:
        """Add to `out` what arrives in this rank's pieces from other pieces of `x`."""
        self._terms.array[:] = x[self._source] * np.concatenate(([1.0, beta], force))[self._scalar]
        self._transposed.multTranspose(self._terms, self._arrivals)
        out += self._arrivals.array_r


def _terms(system: "PetscSystem") -> Iterator[tuple[np.ndarray, ...]]:
    """Runs of terms: their local source, which scalar they take, their target, their weight."""
    space = system.space
    for (block, first, stop), offset in zip(system.pieces, system.offsets, strict=False):
        if stop - first == space.sizes[block]:
            continue
        low, high = space.offsets[block] + first, space.offsets[block] + stop
        for begin in range(first, stop, _ROWS_AT_ONCE):
            rows = Piece(block, begin, min(begin + _ROWS_AT_ONCE, stop))
            generator = Generator(space, system.dynamics, [rows])
            flows = generator.internal(0.0)
            outside = map(generator.external, np.eye(len(system.dynamics.classes)))
            for scalar, matrix in enumerate((flows, generator.internal(1.0) - flows, *outside)):
                events = sparse.coo_array(matrix)
                leaves = (events.col < low) | (events.col >= high)
                source = offset + begin - first + events.row[leaves].astype(np.int64)
                yield source, np.full(len(source), scalar), events.col[leaves], events.data[leaves]
