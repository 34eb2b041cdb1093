"""How long the next step may be."""

import math


def next_step(step: float, error: float) -> float:
    """After a step of a fifth-order method whose error was that many tolerances."""
    growth = 0.9 * max(error, 1e-10) ** -0.2 if error < math.inf else 0
    return step * min(3.0, max(0.2, growth))
