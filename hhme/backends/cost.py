"""What a space will cost, worked out before anything is allocated."""

import os
from collections.abc import Sequence

import numpy as np

from hhme.assemble.dynamics import Dynamics
from hhme.enumerate.space import Piece, Space

# Round figures. tools/benchmark measures bytes and time per state; those per row are estimates.
BYTES_PER_STATE = 88
_BYTES_PER_TABLE_ROW = 200
_BYTES_PER_ROW_WHILE_BUILDING = 500
_SECONDS_PER_EVALUATION = 4e-9
BYTES_PER_CYCLIC_STATE = 2500  # the generator, its triangles and a Krylov basis
_LARGEST_UNASKED_FACTORS = 20e6  # bytes; beyond them sweeps are faster
_LARGEST_REUSED_FACTORS = 200e6


def is_stiff(fastest_rate: float, days: float, tolerance: float = 1e-6) -> bool:
    """Whether implicit steps will beat explicit ones, whose number stability dictates."""
    return fastest_rate * days > _implicit_evaluations(days) * max(1, 1e-6 / tolerance) ** 0.4


def _implicit_evaluations(days: float) -> float:
    return 3000 + 200 * days


def bytes_needed(space: Space, dynamics: Dynamics) -> int:
    """For all processes together."""
    if space.n_states > 10**13:
        return space.n_states * BYTES_PER_STATE
    rows = sizes = np.array(space.sizes, np.float64)
    if dynamics.separable:
        rows = np.minimum(sizes, space.longest_axes.astype(float) + 5 * np.sqrt(sizes))
    tables = rows.sum() * _BYTES_PER_TABLE_ROW
    building = max(rows.max(), rows.sum() / 64) * _BYTES_PER_ROW_WHILE_BUILDING
    cycles = 0.0
    # Groups of households are never calibrated: only stiff rates would need their resolvent.
    if dynamics.has_cycles(space.order) and space.heads.shape[1] == 1:
        factors = factor_bytes(space, [Piece(b, 0, size) for b, size in enumerate(space.sizes)])
        cycles = BYTES_PER_CYCLIC_STATE * space.n_states + factors * will_factorise(factors)
    return int(tables + cycles + max(building, space.n_states * BYTES_PER_STATE))


def factor_bytes(space: Space, pieces: Sequence[Piece]) -> float:
    """Of one factorisation. Blocks with several axes fill in far more than those with one."""
    block, first, stop = np.array(pieces, np.int64).reshape(-1, 3).T
    fill = np.where(np.count_nonzero(space.heads[block], (1, 2)) > 1, 2.1, 0.5)
    return float(12 * fill @ (stop - first) ** 1.75)


def will_factorise(factors: float, reused: bool = False) -> bool:
    """Whether factors of that many bytes are the first resort. Implicit steps reuse theirs."""
    most = _LARGEST_REUSED_FACTORS if reused else _LARGEST_UNASKED_FACTORS
    return factors <= most or bool(os.environ.get("HHME_FACTORISATION"))


def seconds_needed(space: Space, dynamics: Dynamics, days: float) -> float:
    """A rough time on one core."""
    flows = dynamics.flows
    leave = [flows.rate[:, flows.source == source].sum(axis=1).max() for source in flows.source]
    fastest = space.heads.sum(axis=(1, 2)).max() * max(leave, default=0)
    evaluations = min(_implicit_evaluations(days), 60 + days * max(fastest, 4))
    return float(min(space.n_states, 1e290) * evaluations * _SECONDS_PER_EVALUATION)
