"""Controlling the size of steps: how large a step's error is, and how long the next may be."""

import math
from collections.abc import Sequence

from hhme.arrays import Floats
from hhme.kernels.measure import worst_reading


def relative_error(size: Sequence[float], error: Sequence[float], imports: float) -> float:
    """From the 1-norms over active and over all states: the error relative to the infected mass.

    A few minutes' worth of imports is the least mass that counts, or an epidemic could never start
    from nothing.
    """
    infected = size[0] + 1e-3 * imports + 1e-200
    return float(max(error[1] / size[1], error[0] / infected))


def step_error(sizes: Floats, readings: Floats, imports: float, fastest_rate: float) -> float:
    """The worst of a step's errors. Row 0 of each array is for `H`, and row 1 for its error.

    Beside `relative_error`, each reading counts against itself, so that a small compartment is
    right too; more loosely, as such errors do not build up. The floor falls as rates rise, since a
    brief stage holds few people and passes on many.
    """
    size, error = sizes.tolist()
    floor = 1e-3 * (size[0] + imports + 1e-200) / max(1.0, fastest_rate / 10)
    return max(relative_error(size, error, imports), worst_reading(readings, floor) / 10)


def next_step(step: float, error: float) -> float:
    """After a step of a fifth-order method whose error was that many tolerances."""
    growth = 0.9 * max(error, 1e-10) ** -0.2 if error < math.inf else 0
    return step * min(3.0, max(0.2, growth))
