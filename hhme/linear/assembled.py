"""What needs `Q_int` as a sparse matrix: its factors, and its slowest decay."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from hhme.arrays import Bools, Floats, Ints
from hhme.assemble.matrices import Generator
from hhme.errors import SolverError
from hhme.kernels.state_flags import ACTIVE
from hhme.linear import fill
from hhme.linear.factorisation import Solve, chosen_factorisation
from hhme.resources.memory import require_memory

if TYPE_CHECKING:
    from hhme.backends.system import System

DECAY_SHIFT = 1e-2  # per day: near the slowest decay, yet clear of a singular matrix
_SMALL = 200  # states


def _internal(system: "System", chosen: Bools, beta: float) -> tuple[Ints, sparse.csr_array]:
    """The places of the states of the `chosen` pieces, and `Q_int` within each of those pieces."""
    structure, lengths = system.structure, np.diff(system.structure.offsets)
    pieces = [structure.pieces[p] for p in np.flatnonzero(chosen)]
    generator = Generator(structure.space, system.readings.parameters, system.rates, pieces)
    events, offsets = generator.internal(beta).tocoo(), np.cumsum([0, *lengths[chosen]])
    piece = np.searchsorted(offsets, events.row, side="right") - 1
    target = events.row + (events.col - generator.states[events.row])
    stays = (offsets[piece] <= target) & (target < offsets[piece + 1]) & (target != events.row)
    entries = events.data[stays], (events.row[stays], target[stays])
    places = np.flatnonzero(np.repeat(chosen, lengths))
    exits = sparse.diags_array(system.exit_rates(beta)[places])
    return places, (sparse.csr_array(entries, shape=exits.shape) - exits).tocsr()


def _inverse(generator: sparse.csr_array, shift: float) -> Solve:
    matrix = (shift * sparse.eye_array(generator.shape[0]) - generator.T).tocsc()
    matrix.eliminate_zeros()
    return chosen_factorisation()(matrix)


def factorised(
    system: "System", pieces: Bools, size: float, shift: float, beta: float, live: int
) -> Callable[[Floats, Floats], None]:
    """A function that adds to a solution on those `pieces`, and clears its residual there.

    The factors will take `size` bytes.
    """
    require_memory(system.structure.space.n_states, int(size), "the model, factorised,")
    places, generator = _internal(system, pieces, beta)
    alive = system.flagged(live)[places]
    inverse = _inverse(generator[alive][:, alive], shift) if alive.any() else np.copy
    living, others, leaving = places[alive], places[~alive], generator[alive][:, ~alive].T.tocsr()

    def solve(x: Floats, residual: Floats) -> None:
        found = inverse(residual[living])
        x[living] += found
        x[others] += residual[others] + leaving @ found
        residual[places] = 0

    return solve


def slowest_decay(
    system: "System",
    beta: float,
    seeds: Floats,
    resolve: Callable[[float, float, int, Floats], None],
) -> float:
    """On the active states that `seeds` leads to, within the pieces of this process."""
    active, structure = system.flagged(ACTIVE), system.structure
    if not (seeds * active).any():
        return np.inf
    require_memory(structure.space.n_states, fill.BYTES_PER_ASSEMBLED_STATE * system.size)
    within = _internal(system, np.ones(len(structure.pieces), bool), beta)[1][active][:, active]
    starts = np.flatnonzero(seeds[active])
    reached = np.isfinite(dijkstra(abs(within), indices=starts, unweighted=True, min_only=True))
    events = within[reached][:, reached].tocoo()
    # Edges between components change no eigenvalue, but make repeated ones ill-conditioned.
    component = connected_components(events, connection="strong")[1]
    events.data[component[events.row] != component[events.col]] = 0
    small = np.bincount(component)[component] < _SMALL
    large = np.flatnonzero(active)[reached][~small]

    def on_large(values: Floats) -> Floats:
        x = np.zeros(system.size)
        x[large] = values
        resolve(DECAY_SHIFT, beta, ACTIVE, x)
        return x[large]

    radius = _radius(on_large, len(large))
    if small.any():
        inverse = _inverse(events.tocsr()[small][:, small], DECAY_SHIFT)
        radius = max(radius, _radius(inverse, small.sum()))
    return 1 / radius - DECAY_SHIFT


def _radius(operator: Solve, size: int) -> float:
    if size < _SMALL:
        matrix = np.reshape([operator(row) for row in np.eye(size)], (size, size))
        return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0))
    matrix = LinearOperator((size, size), operator, dtype=np.float64)
    try:
        return float(abs(eigs(matrix, 1, v0=np.ones(size), tol=1e-11)[0][0]))
    except ArpackError as error:
        raise SolverError(f"the slowest decay rate was not found: {error}") from None
