"""The joint prior of the uncertain keys, and the coordinates in which they are searched."""

from collections.abc import Mapping

import numpy as np

from hhme.arrays import Floats
from hhme.describe.distribution import Distribution, joint_quantiles

_ONE_SD = (0.158655, 0.841345)
_INSET = 1e-7  # of a prior's spread; on a bound itself, a density or a model may be undefined


class Priors:
    """Arrays have a key on their last axis.

    A key's coordinate is its logarithm if its prior is loguniform or lognormal, and else its value.
    `low`, `high` and `spread`, about one standard deviation, are in those coordinates.
    """

    def __init__(self, distributions: Mapping[str, Distribution]) -> None:
        self.keys, self._each = tuple(distributions), tuple(distributions.values())
        self._logged = np.array([each.family.startswith("log") for each in self._each], bool)
        self._relative = [
            (j, self.keys.index(each.relative_to))
            for j, each in enumerate(self._each)
            if each.relative_to is not None
        ]
        self.bounds = np.reshape([(each.low, each.high) for each in self._each], (-1, 2))
        self.spread = self._width(*_ONE_SD) / 2
        self.central_width = self._width(0.025, 0.975)
        low, high = self.coordinates(self.bounds.T)
        self.low, self.high = low + _INSET * self.spread, high - _INSET * self.spread

    def infinite_at(self, values: Floats) -> list[bool]:
        """Whether each key's density is infinite, as on a bound of a beta with `a` below 1."""
        pairs = zip(self._each, values, strict=True)
        return [bool(np.isposinf(each.log_density(value))) for each, value in pairs]

    def _width(self, first: float, last: float) -> Floats:
        ends = np.reshape([each.quantile([first, last]) for each in self._each], (-1, 2)).T
        widths = np.diff(self.coordinates(ends), axis=0)[0]
        for j, base in self._relative:
            widths[j] = np.hypot(widths[j], widths[base] if self._logged[base] else 0)
        return widths

    def coordinates(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self._logged, np.log(values), values)

    def values(self, coordinates: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(self._logged, np.exp(coordinates), coordinates)

    def slopes(self, values: Floats) -> Floats:
        """The derivative of each value by its coordinate."""
        return np.where(self._logged, values, 1.0)

    def quantiles(self, shares: Floats) -> Floats:
        """Draws from the prior, given rows of independent uniform `shares`."""
        each = dict(zip(self.keys, self._each, strict=True))
        own = dict(zip(self.keys, shares.T, strict=True))
        return np.reshape(list(joint_quantiles(each, own).values()), shares.T.shape).T

    def log_density(self, values: Floats) -> Floats:
        """Of each row, in the keys' own units."""
        own, total = values.copy(), np.zeros(len(values))
        with np.errstate(all="ignore"):
            for j, base in self._relative:
                own[:, j] /= values[:, base]
                total -= np.log(values[:, base])
            for j, each in enumerate(self._each):
                total += each.log_density(own[:, j])
        return np.where(np.isfinite(total), total, -np.inf)
