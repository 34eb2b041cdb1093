"""What a space will cost, worked out before anything is allocated."""

import numpy as np

from hhme.enumerate.space import Piece, Space
from hhme.equations.coefficients import Equations
from hhme.equations.readings import Readings
from hhme.linear import fill

# Round figures. tools/benchmark measures bytes and time per state; those per row are estimates.
BYTES_PER_STATE = 88
_BYTES_PER_TABLE_ROW = 200
_BYTES_PER_ROW_WHILE_BUILDING = 500
_SECONDS_PER_EVALUATION = 4e-9


def is_stiff(fastest_rate: float, days: float, tolerance: float = 1e-6) -> bool:
    """Whether implicit steps will beat explicit ones, whose number stability dictates."""
    return fastest_rate * days > _implicit_evaluations(days) * max(1, 1e-6 / tolerance) ** 0.4


def _implicit_evaluations(days: float) -> float:
    return 3000 + 200 * days


def bytes_needed(space: Space, readings: Readings) -> int:
    """For all processes together."""
    if space.n_states > 10**13:
        return space.n_states * BYTES_PER_STATE
    rows = sizes = np.array(space.sizes, np.float64)
    if readings.transitions.separable:
        rows = np.minimum(sizes, space.longest_axes.astype(float) + 5 * np.sqrt(sizes))
    tables = rows.sum() * _BYTES_PER_TABLE_ROW
    building = max(rows.max(), rows.sum() / 64) * _BYTES_PER_ROW_WHILE_BUILDING
    cycles = 0.0
    # Groups of households are never calibrated: only stiff rates would need their resolvent.
    given = readings.parameters
    if (
        fill.always_factorise()
        and Equations.undated(given).rates.has_cycles(given.transitions, space.order)
        and space.heads.shape[1] == 1
    ):
        cycles = fill.factor_bytes(space, [Piece(b, 0, size) for b, size in enumerate(space.sizes)])
    return int(tables + cycles + max(building, space.n_states * BYTES_PER_STATE))


def seconds_needed(space: Space, equations: Equations, days: float) -> float:
    """A rough time on one core."""
    sources = np.array([source for source, _ in equations.parameters.transitions.flows])
    leave = [equations.rates.flows[:, sources == source].sum(axis=1).max() for source in sources]
    fastest = space.heads.sum(axis=(1, 2)).max() * max(leave, default=0)
    evaluations = min(_implicit_evaluations(days), 60 + days * max(fastest, 4))
    return float(min(space.n_states, 1e290) * evaluations * _SECONDS_PER_EVALUATION)
