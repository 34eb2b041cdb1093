"""Profile intervals: how far one key can go before the best of the others falls too low."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from hhme.arrays import Floats
from hhme.fitting.surface import Summit, Surface

_TARGET = float(ndtri(0.975))
_CLOSE = 0.004  # standard deviations
_MOST_STEPS = 40


class End(NamedTuple):
    """One end of an interval. `how` is "found", "bound", "edge" (of the values that the model
    allows), "unsure", or "higher" if the search met a `point` above the supposed mode."""

    value: float
    how: str
    point: Floats


def profile_end(surface: Surface, summit: Summit, axis: int, side: int) -> End:
    """Where the profile along `axis` has fallen by 1.92, below (-1) or above (1) the mode."""
    profile = _Profile(surface, summit, axis)
    mode, bound = summit.point[axis], (surface.low, surface.high)[side > 0][axis]
    inner, reach = mode, _TARGET * profile.deviation
    for _ in range(_MOST_STEPS):
        outer = bound if reach >= abs(bound - mode) else mode + side * reach
        if (excess := profile.excess(outer)) >= 0 or outer == bound or profile.higher:
            break
        # The root of twice the fall is nearly straight, so this aims just beyond the end.
        inner, reach = outer, reach * min(1.05 * _TARGET / max(excess + _TARGET, 1e-9), 3)
    if profile.higher:
        return End(outer, "higher", profile.higher.point)
    if excess < 0:
        return End(outer, "bound" if outer == bound else "unsure", summit.point)
    value = brentq(profile.excess, inner, outer, xtol=1e-4 * abs(outer - mode), disp=False)
    if profile.higher:
        return End(value, "higher", profile.higher.point)
    if abs(profile.excess(value)) > 0.1:
        refused = any(found.height == -np.inf for found in profile.found.values())
        return End(value, "edge" if refused else "unsure", summit.point)
    return End(value, "found" if profile.found[value].converged else "unsure", summit.point)


class _Profile:
    def __init__(self, surface: Surface, summit: Summit, axis: int) -> None:
        self._surface, self._summit, self._axis = surface, summit, axis
        row = summit.basis[axis]
        self.deviation = float(np.linalg.norm(row))
        self._trend = np.delete(summit.basis @ row / self.deviation**2, axis)
        across = np.linalg.svd(row[None])[2][1:].T
        basis = np.delete(summit.basis @ across, axis, axis=0)
        others = Summit(np.delete(summit.point, axis), summit.height, basis, True)
        self.found = {float(summit.point[axis]): others}
        self.higher: Summit | None = None

    def excess(self, value: float) -> float:
        """The root of twice the fall, less its target. It is 0 where that is close enough."""
        if value not in self.found:
            self.found[value] = best = self._best_at(value)
            if best.height > self._summit.height + 0.01:
                self.higher = best._replace(point=np.insert(best.point, self._axis, value))
        fall = min(max(self._summit.height - self.found[value].height, 0), 50)
        excess = math.sqrt(2 * fall) - _TARGET
        return 0.0 if abs(excess) < _CLOSE else excess

    def _best_at(self, value: float) -> Summit:
        surface = self._surface.holding(self._axis, value)
        usable = [at for at, found in self.found.items() if found.height > -np.inf]
        near, *rest = sorted(usable, key=lambda at: abs(at - value))
        point, _, basis, _ = self.found[near]
        if not len(point):
            return Summit(point, surface.height(point), basis, True)
        trend = (self.found[rest[0]].point - point) / (rest[0] - near) if rest else self._trend
        guesses = np.clip([point + trend * (value - near), point], surface.low, surface.high)
        best = surface.ascend(guesses[surface.heights(guesses).argmax()], basis)
        if best.converged or best.height == -np.inf:
            return best
        return surface.climb(best.point, basis)
