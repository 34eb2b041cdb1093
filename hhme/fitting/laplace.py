"""A normal approximation to a posterior, in the coordinates in which it is most nearly normal."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit

from hhme.arrays import Bools, Floats
from hhme.fitting.jobs import Jobs
from hhme.fitting.mode import as_summit
from hhme.fitting.posterior import Posterior
from hhme.fitting.surface import Summit, Surface

_NEAR_A_BOUND, _PROBE = 2.5, 2.0  # standard deviations
_WIDEST = 1.5


class Warping:
    """The posterior with its `warped` keys as logits between two bounds, or logarithms beside one.

    The other keys are only scaled, and their density is 0 beyond their bounds.
    """

    def __init__(self, posterior: Posterior, warped: Bools) -> None:
        self._posterior, self._priors, self.warped = posterior, posterior.priors, warped
        low, high = self._priors.low, self._priors.high
        below, above = np.isfinite(low) & warped, np.isfinite(high) & warped
        self._both, self._one = below & above, below ^ above
        self._origin = np.where(below, low, np.where(above, high, 0))
        self._unit = np.where(self._both, high - low, np.where(above, -1, 1) * self._priors.spread)

    def _each(self, both: Any, one: Any, neither: Any) -> Floats:
        return np.where(self._both, both, np.where(self._one, one, neither))

    def values(self, points: Floats) -> Floats:
        """In the keys' own units."""
        with np.errstate(over="ignore"):
            scaled = self._each(expit(points), np.exp(points), points)
        return self._priors.values(self._origin + self._unit * scaled)

    def log_jacobian(self, points: Floats) -> Floats:
        own = self._each(log_expit(points) + log_expit(-points), points, 0)
        with np.errstate(divide="ignore"):
            return (own + np.log(self._priors.slopes(self.values(points)))).sum(axis=-1)

    def heights(self, points: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            found = self._posterior.log_density(self.values(points)) + self.log_jacobian(points)
        return np.where(np.isfinite(found), found, -np.inf)

    def carried(self, mode: Summit) -> tuple[Floats, Floats]:
        """The mode, moved just inside its bounds, and its basis, in these coordinates."""
        priors = self._priors
        margin = np.minimum(np.linalg.norm(mode.basis, axis=1), priors.spread) / 20
        inside = np.clip(mode.point, priors.low + margin, priors.high - margin)
        scaled = (inside - self._origin) / self._unit
        with np.errstate(all="ignore"):
            point = self._each(logit(scaled), np.log(scaled), scaled)
        slopes = self._unit * self._each(scaled - scaled**2, scaled, 1)
        axes, sizes, _ = np.linalg.svd(mode.basis / slopes[:, None])
        return point, axes * np.minimum(sizes, _WIDEST)

    def departure(self, mode: Summit) -> float:
        """How far the density is from a normal one, where each key is in one of its tails."""
        point, basis = self.carried(mode)
        moves = _PROBE * basis @ basis.T / np.linalg.norm(basis, axis=1)[:, None]
        found = self.heights(np.vstack([point, point + moves, point - moves]))
        with np.errstate(invalid="ignore"):
            return float(np.fmin(np.abs(found[0] - found[1:] - _PROBE**2 / 2), 1e4).sum())

    def climb(self, mode: Summit) -> Summit:
        """The maximum in these coordinates, which is inside the bounds even if the mode is not."""
        low, high = np.array([self._priors.low, self._priors.high]) / self._priors.spread
        limits = np.where(self.warped, -np.inf, low), np.where(self.warped, np.inf, high)
        surface = Surface(self.heights, *limits, np.full(len(low), _WIDEST))
        return surface.climb(*self.carried(mode))


class Laplace(NamedTuple):
    """The columns of `basis` are one standard deviation each, and uncorrelated."""

    warping: Warping
    centre: Floats
    basis: Floats


def approximate(posterior: Posterior, jobs: Jobs, mode: Summit) -> Laplace:
    """Keys near a bound are warped, and others if that makes the density more nearly normal.

    Warping cures skew, but it bends a straight ridge, such as that of a growth rate and the
    logarithm of the start. Chains hardly move along a narrow ridge that is bent.
    """

    def job(given: list[Any]) -> tuple[Bools, Floats, Floats]:
        mode, priors = as_summit(given), posterior.priors
        room = np.minimum(mode.point - priors.low, priors.high - mode.point)
        best = Warping(posterior, room < _NEAR_A_BOUND * np.linalg.norm(mode.basis, axis=1))
        least = best.departure(mode)
        for axis in np.flatnonzero(~best.warped & np.isfinite(room)):
            other = Warping(posterior, best.warped | (np.arange(len(room)) == axis))
            if (departure := other.departure(mode)) < least:
                best, least = other, departure
        summit = best.climb(mode)
        return best.warped, summit.point, summit.basis

    warped, centre, basis = map(np.array, jobs.map("approximation", job, [[mode]])[0])
    return Laplace(Warping(posterior, warped), centre, basis)
