"""The backend interface, with the default: one process that holds every state."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.backends import cost
from hhme.enumerate.space import Piece, Space
from hhme.equations.parameters import Transitions
from hhme.equations.readings import Readings
from hhme.errors import SolverError
from hhme.resources.memory import require_memory

if TYPE_CHECKING:
    from hhme.backends.structure import Structure
    from hhme.backends.system import System
    from hhme.stepping.integrator import Method, Problem


class Backend:
    """A vector of shares holds this process's `pieces` of a space, one after another.

    Every process of a backend calls its methods together and in the same order.
    """

    rank, processes = 0, 1
    bytes_at_rest = 220_000_000  # of a process: Python, the libraries and the compiled kernels
    thread_safe = True  # whether different models may be solved at once on threads

    def together(self) -> AbstractContextManager[None]:
        """For work that may fail on some processes only: its error is then raised on all.

        The block must not call any method that needs the other processes.
        """
        return nullcontext()

    def tolerance_in_force(self, asked: float) -> float:
        """What a projection is held to, where the backend's own options may override `asked`."""
        return asked

    def warn_of_ignored_options(self) -> None:
        """After a projection, name any of the backend's own options that had no effect."""

    def bytes_needed(self, space: Space, readings: Readings) -> int:
        """For all processes together."""
        return cost.bytes_needed(space, readings)

    def check_fits(self, space: Space, readings: Readings, extra_bytes: int = 0) -> None:
        """Refuse a space that is too large, when each process also needs `extra_bytes`."""
        require_memory(space.n_states, self.bytes_needed(space, readings) + extra_bytes)

    def pieces(self, space: Space) -> list[Piece]:
        return [Piece(block, 0, size) for block, size in enumerate(space.sizes)]

    def structure(self, space: Space, transitions: Transitions) -> "Structure":
        from hhme.backends.structure import Structure

        return Structure(self, space, transitions)

    @property
    def system(self) -> "type[System]":
        """The class that folds coefficients into this backend's structures."""
        from hhme.backends.system import System

        return System

    def method(self, problem: "Problem") -> "AbstractContextManager[Method]":
        """The way of taking steps that suits the problem."""
        from hhme.stepping.explicit import ExplicitMethod
        from hhme.stepping.implicit import ImplicitMethod
        from hhme.stepping.unfused import UnfusedMethod

        fastest, stiff = self.stiffness(problem)
        explicit = UnfusedMethod if problem.system.structure.class_means else ExplicitMethod
        method: Method = (ImplicitMethod if stiff else explicit)(problem, fastest)
        return nullcontext(method)

    def stiffness(self, problem: "Problem") -> tuple[float, bool]:
        """The fastest rate at which a state is left, and whether that calls for implicit steps."""
        beta = float(problem.equations.forcing(problem.start).beta)
        fastest = self.greatest(float(problem.system.exit_rates(beta).max(initial=1e-3)))
        return fastest, cost.is_stiff(fastest, problem.end - problem.start, problem.tolerance)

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
        return leading_vectors([(matrix, self.spectral_radius(matrix))])[0]

    def eigenpairs(
        self, operator: Callable[[Floats], Floats], size: int, count: int
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """At least `count` eigenvalues of largest real part, in any order, and a vector in a row
        for each. This process holds `size` entries of a vector."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

        if size < max(200, 4 * count):
            values, vectors = np.linalg.eig(np.transpose([operator(row) for row in np.eye(size)]))
        else:
            matrix = LinearOperator((size, size), operator, dtype=np.float64)
            start, basis = np.random.default_rng(0).random(size), max(40, 2 * count + 1)
            try:
                values, vectors = eigs(
                    matrix, count, which="LR", v0=start, ncv=basis, tol=1e-12, maxiter=2000
                )
            except ArpackError as error:
                raise SolverError(f"the eigenvalues were not found: {error}") from None
        return values.astype(np.complex128), vectors.T.astype(np.complex128)


def leading_vectors(matrices: Sequence[tuple[Floats, float]]) -> list[Floats]:
    """As `Backend.leading_vector`, for matrices of one size with their radii."""
    scaled = np.array(
        [matrix / radius if radius > 0 else 0 * matrix for matrix, radius in matrices]
    )
    shifted, vectors = (1 + 1e-9) * np.eye(scaled.shape[1]) - scaled, np.ones_like(scaled[:, :, :1])
    for _ in range(3):  # inverse iteration
        vectors = np.linalg.solve(shifted, vectors).astype(np.float64, copy=False)
        vectors = np.maximum(vectors / vectors.max(axis=1, keepdims=True), 0)
    return list(vectors[:, :, 0])
