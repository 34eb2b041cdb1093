"""What is believed of an uncertain number."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.errors import InputError, unknown_name


class _Family(NamedTuple):
    parameters: tuple[str, ...]
    support: tuple[float, float]
    in_scipy: Callable[..., tuple[Any, ...]]
    """From the parameters to SciPy's name, shapes, location and scale."""


_ANY, _POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
_BOUNDS = ("low", "high")
_FAMILIES = {
    "uniform": _Family(_BOUNDS, _ANY, lambda low, high: ("uniform", low, high - low)),
    "loguniform": _Family(_BOUNDS, _POSITIVE, lambda low, high: ("loguniform", low, high)),
    "normal": _Family(("mean", "sd"), _ANY, lambda mean, sd: ("norm", mean, sd)),
    "lognormal": _Family(("median", "sigma"), _POSITIVE, lambda m, s: ("lognorm", s, 0, m)),
    "gamma": _Family(("mean", "shape"), _POSITIVE, lambda m, k: ("gamma", k, 0, m / k)),
    "exponential": _Family(("mean",), _POSITIVE, lambda mean: ("expon", 0, mean)),
    "beta": _Family(("a", "b"), (0.0, 1.0), lambda a, b: ("beta", a, b)),
}


class Distribution:
    """A distribution of one number, as in `Distribution("normal", mean=5, sd=1, low=0)`.

    Parameters
    ----------
    distribution
        "uniform" or "loguniform" with `low` and `high`; "normal" with `mean` and `sd`; "lognormal"
        with `median` and `sigma`, the standard deviation of the logarithm; "gamma" with `mean` and
        `shape`; "exponential" with `mean`; or "beta" with `a` and `b`.
    relative_to
        Another uncertain key, for a step of a random walk. The distribution, which must be an
        untruncated lognormal, is then that of this key's ratio to that one.
    **parameters
        Those of the family, in the units of the number itself. `low` and `high` also truncate any
        family. The other parameters then describe it as it was before it was truncated.

    Attributes
    ----------
    low, high
        The bounds of the values that it can take, which may be infinite.
    """

    def __init__(
        self, distribution: str, *, relative_to: str | None = None, **parameters: float
    ) -> None:
        if not isinstance(distribution, str) or distribution not in _FAMILIES:
            error = unknown_name("distribution", distribution, _FAMILIES)
            raise InputError(str(error), parameter=["distribution"])
        self.family, family = distribution, _FAMILIES[distribution]
        known = list(dict.fromkeys([*family.parameters, *_BOUNDS]))
        for name in parameters:
            if name not in known:
                raise InputError(str(unknown_name("key", name, known)), parameter=[name])
        if missing := [name for name in family.parameters if name not in parameters]:
            raise InputError(f"the {distribution} distribution needs {' and '.join(missing)}")
        self.parameters: Mapping[str, float] = MappingProxyType(
            {name: self._checked(name, parameters[name]) for name in known if name in parameters}
        )
        low, high = self.parameters.get("low", -math.inf), self.parameters.get("high", math.inf)
        if low >= high:
            raise InputError(f"low, {low:g}, must be below high, {high:g}", parameter=["low"])
        self.low, self.high = max(low, family.support[0]), min(high, family.support[1])
        truncated = len(self.parameters) > len(family.parameters)
        if self.low >= self.high or (truncated and not self._mass > 0):
            raise InputError(f"the {distribution} distribution has nothing in {low:g} to {high:g}")
        self.relative_to = relative_to
        if relative_to is not None and (distribution != "lognormal" or truncated):
            cause = "this needs a lognormal distribution without low and high"
            raise InputError(cause, parameter=["relative_to"])

    def _checked(self, name: str, value: object) -> float:
        signed = name in _BOUNDS or (self.family, name) == ("normal", "mean")
        if signed and self.family != "loguniform":
            return checks.number(value, name, -math.inf)
        return checks.number(value, name, above=True)

    def quantile(self, share: ArrayLike) -> Floats:
        """The value below which a share of the distribution lies.

        Parameters
        ----------
        share
            A number from 0 to 1, or an array of them.
        """
        shares = np.asarray(share, np.float64)
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError("share must lie from 0 to 1", parameter=["share"])
        inverse, first, last = self._ends
        values: Floats = np.clip(inverse(first + shares * (last - first)), self.low, self.high)
        return values

    def cumulative(self, value: ArrayLike) -> Floats:
        """The share of the distribution that lies below a value.

        Parameters
        ----------
        value
            A number in the key's own units, or an array of them.
        """
        _, first, last = self._ends
        forward = self._whole.cdf if first < last else self._whole.sf
        shares: Floats = np.clip((forward(value) - first) / (last - first), 0, 1)
        return shares

    def log_density(self, value: ArrayLike) -> Floats:
        """The logarithm of the density. It is minus infinity beyond the bounds.

        Parameters
        ----------
        value
            A number in the key's own units, or an array of them.
        """
        values = np.asarray(value, np.float64)
        inside = (values >= self.low) & (values <= self.high) & np.isfinite(values)
        density = self._whole.logpdf(np.where(inside, values, 0.0)) - math.log(self._mass)
        return np.where(inside, density, -np.inf)

    def table(self) -> dict[str, Any]:
        """As a scenario's [uncertain] table gives it."""
        relative = {} if self.relative_to is None else {"relative_to": self.relative_to}
        return {"distribution": self.family, **self.parameters, **relative}

    @cached_property
    def _whole(self) -> Any:
        from scipy import stats

        family = _FAMILIES[self.family]
        name, *arguments = family.in_scipy(*(self.parameters[key] for key in family.parameters))
        return getattr(stats, name)(*arguments)

    @cached_property
    def _ends(self) -> tuple[Callable[[Floats], Floats], float, float]:
        """An inverse, and what it takes to the bounds. Far up, only the upper tail has digits."""
        whole, bounds = self._whole, [self.low, self.high]
        if whole.cdf(self.low) > 0.5:
            return whole.isf, *whole.sf(bounds).tolist()
        return whole.ppf, *whole.cdf(bounds).tolist()

    @property
    def _mass(self) -> float:
        return abs(self._ends[2] - self._ends[1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self.table() == other.table()

    def __hash__(self) -> int:
        return hash(tuple(self.table().items()))

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in list(self.table().items())[1:])
        return f"Distribution({self.family!r}, {given})"


def joint_quantiles(
    distributions: Mapping[str, Distribution],
    shares: Mapping[str, Floats],
    given: Mapping[str, Floats] | None = None,
) -> dict[str, Floats]:
    """Draws of each key, from its independent uniform `shares`.

    `given` has the draws of other keys, to which these may be relative.
    """
    values = dict(given or {})
    for key, each in distributions.items():
        base = 1 if each.relative_to is None else values[each.relative_to]
        values[key] = base * each.quantile(shares[key])
    return {key: values[key] for key in distributions}
