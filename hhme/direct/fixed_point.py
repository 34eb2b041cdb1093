"""The stable solution of x = f(x), for a few numbers that cannot be negative."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.errors import SolverError

_MOST_STEPS = 200
_LONGEST_STEP, _NUDGE = 3.0, 1e-4  # in log x


class FixedPoint(NamedTuple):
    values: Floats
    isolated: bool
    """False if the equations are singular there, so that nearby values solve them too."""


def fixed_point(
    function: Callable[[Floats], Floats], guess: Floats, floor: float, tolerance: float, what: str
) -> FixedPoint:
    """Entries that are 0 in `guess` stay 0, and those that sink to `floor` become 0.

    The unknown is log x, which leaves out the solution x = 0 that an epidemic always has. Implicit
    Euler steps follow d log x = log(f(x) / x) and lengthen into Newton's, so that they are not
    drawn to an unstable solution. Broyden's updates keep the Jacobian while they serve.
    """
    live, lowest = guess > 0, np.log(floor)

    def expanded(values: Floats) -> Floats:
        return np.bincount(np.flatnonzero(live), values, len(guess)).astype(np.float64)

    def excess(logs: Floats) -> Floats:
        if not np.isfinite(found := function(expanded(np.exp(logs)))[live]).all():
            raise SolverError(f"{what} was not found: its equations gave no finite number")
        return np.log(np.maximum(found, 1e-3 * floor)) - logs

    logs = np.log(np.maximum(guess[live], floor))
    left, pace, last = excess(logs), 30.0, 0.0
    jacobian = -np.eye(len(logs))
    for _ in range(_MOST_STEPS):
        free = (logs > lowest) | (left > 0)
        among, size = np.ix_(free, free), np.abs(left[free]).max(initial=0)
        if size <= tolerance:
            weakest = np.linalg.svd(jacobian[among], compute_uv=False).min(initial=1)
            values, isolated = expanded(np.exp(logs) * free), bool(weakest > 1e-6)
            if free.any() and not free.all():
                # The others may stand only on those that were held at the floor.
                values = fixed_point(function, values, floor, tolerance, what).values
            return FixedPoint(values, isolated or not values.any())
        if size > last / 2:
            for i in np.flatnonzero(free):
                nudged = logs + _NUDGE * (np.arange(len(logs)) == i)
                jacobian[:, i] = (excess(nudged) - left) / _NUDGE
        if (rising := np.linalg.eigvals(jacobian[among]).real.max()) > 0:
            pace = min(pace, 0.5 / rising)
        step = np.zeros(len(logs))
        step[free] = np.linalg.solve(np.eye(free.sum()) / pace - jacobian[among], left[free])
        step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
        moved = np.maximum(logs + step, lowest)
        after, step = excess(moved), moved - logs
        if step.any():
            jacobian += np.outer(after - left - jacobian @ step, step) / (step @ step)
        overshot = after[free] @ left[free] < -0.8 * left[free] @ left[free]
        pace = min(pace, 30.0) / 4 if overshot else min(10 * pace, 1e12)
        logs, left, last = moved, after, size
    raise SolverError(f"{what} was not found: {_MOST_STEPS} steps did not converge")
