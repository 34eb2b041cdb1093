"""Early growth, from the Euler-Lotka equation."""

import math
from typing import NamedTuple

from hhme.arrays import Floats
from hhme.calibrate.linearisation import Linearisation
from hhme.errors import InputError, SolverError

_NEAR_ZERO = 1e-12  # per day


class Growth(NamedTuple):
    rate: float
    r_star: float
    force: Floats  # the outside force on each class in the growing mode, to any scale


def beta_for_rate(linear: Linearisation, rate: float) -> float:
    """The `beta_ext` at which the epidemic grows at `rate`."""
    if rate <= 0 and rate <= -linear.decay:
        raise InputError(
            f"a growth rate of {rate:g} per day cannot be reached: even with no transmission "
            f"between households it is {-linear.decay:.6g}"
        )
    beta_ext = 1 / _positive_radius(linear, rate)
    linear.known_rates[beta_ext] = rate
    return beta_ext


def beta_for_r_star(linear: Linearisation, r_star: float) -> float:
    if _unit_r_star(linear) == math.inf:
        raise InputError("r_star cannot be a target where cases never end: it is infinite")
    return r_star / _positive_radius(linear, 0.0 if linear.decay else _NEAR_ZERO)


def growth(linear: Linearisation, beta_ext: float) -> Growth:
    r_star = beta_ext * _unit_r_star(linear) if beta_ext else 0.0
    if (rate := linear.known_rates.get(beta_ext)) is None:
        rate = _rate(linear, beta_ext) if r_star >= 1e-300 else 0.0 - linear.decay
    # At the floor itself the resolvent is singular; the mode is its limit from above.
    return Growth(rate, r_star, linear.mode(max(rate, -linear.decay + 1e-7 * (linear.decay or 1))))


def _unit_r_star(linear: Linearisation) -> float:
    """For `beta_ext` = 1. Cases that never end make it infinite only if they go on shedding."""
    if linear.decay:
        return linear.radius(0.0)
    limit = linear.radius(_NEAR_ZERO)
    return math.inf if limit > 2 * linear.radius(10 * _NEAR_ZERO) else limit


def _positive_radius(linear: Linearisation, rate: float) -> float:
    if (radius := linear.radius(rate)) < 1e-300:
        raise InputError(
            "the growth target cannot be reached: with these outside contacts, "
            "susceptibilities and infectivities no household infects another"
        )
    return radius


def _rate(linear: Linearisation, beta_ext: float) -> float:
    """The search is over the log of the rate's height above its floor, in which the log of the
    spectral radius is nearly a straight line."""
    from scipy.optimize import brentq

    floor, unit = 0.0 - linear.decay, linear.decay or 0.25

    def rate_at(height: float) -> float:
        return floor + unit * math.exp(height)

    def excess(height: float) -> float:
        return math.log(max(beta_ext * linear.radius(rate_at(height)), 1e-300))

    # The slope is mostly steeper than -1, so that this first guess already brackets the root.
    near, far = 0.0, min(max(excess(0.0), -2.0), 2.0)
    if abs(far) < 1e-14:
        return rate_at(0.0)
    while excess(near) * excess(far) > 0:
        if far < -25:
            return floor
        near, far = far, far + min(max(2 * (far - near), -3.0), 3.0)
    height, outcome = brentq(excess, near, far, xtol=1e-12, full_output=True, disp=False)
    if not outcome.converged:
        raise SolverError(f"the growth rate was not found: {outcome.flag}")
    return rate_at(height)
