"""Early growth, from the Euler-Lotka equation."""

import math
from collections.abc import Callable
from typing import NamedTuple

from hhme.arrays import Floats
from hhme.calibrate.linearisation import Linearisation
from hhme.errors import InputError, SolverError
from hhme.stepping.tasks import Task

_NEAR_ZERO = 1e-12  # per day


class Growth(NamedTuple):
    rate: float
    r_star: float
    force: Floats  # the outside force on each class in the growing mode, to any scale


def beta_for_rate(linear: Linearisation, rate: float) -> Task[float]:
    """The `beta_ext` at which the epidemic grows at `rate`."""
    if not linear.is_clear_of_floor(rate) and rate <= -linear.decay:
        raise InputError(
            f"a growth rate of {rate:g} per day cannot be reached: even with no transmission "
            f"between households it is {-linear.decay:.6g}"
        )
    beta_ext = 1 / (yield from _positive_radius(linear, rate))
    linear.known_rates[beta_ext] = rate
    return beta_ext


def beta_for_r_star(linear: Linearisation, r_star: float) -> Task[float]:
    if (yield from _unit_r_star(linear)) == math.inf:
        raise InputError("r_star cannot be a target where cases never end: it is infinite")
    return r_star / (yield from _positive_radius(linear, _NEAR_ZERO if linear.endless else 0.0))


def growth(linear: Linearisation, beta_ext: float) -> Task[Growth]:
    r_star = beta_ext * (yield from _unit_r_star(linear)) if beta_ext else 0.0
    if (rate := linear.known_rates.get(beta_ext)) is None:
        rate = (yield from _rate(linear, beta_ext)) if r_star >= 1e-300 else 0.0 - linear.decay
    clear = rate
    if not linear.is_clear_of_floor(rate):
        # At the floor itself the resolvent is singular; the mode is its limit from above.
        clear = max(rate, -linear.decay + 1e-7 * (linear.decay or 1))
    return Growth(rate, r_star, (yield from linear.mode(clear)))


def _unit_r_star(linear: Linearisation) -> Task[float]:
    """For `beta_ext` = 1. Cases that never end make it infinite only if they go on shedding."""
    if not linear.endless:
        return (yield from linear.radius(0.0))
    limit = yield from linear.radius(_NEAR_ZERO)
    return math.inf if limit > 2 * (yield from linear.radius(10 * _NEAR_ZERO)) else limit


def _positive_radius(linear: Linearisation, rate: float) -> Task[float]:
    if (radius := (yield from linear.radius(rate))) < 1e-300:
        raise InputError(
            "the growth target cannot be reached: with these outside contacts, "
            "susceptibilities and infectivities no household infects another"
        )
    return radius


def _rate(linear: Linearisation, beta_ext: float) -> Task[float]:
    # With cycles the floor takes an eigenproblem, and a guess at it mostly serves as well.
    if linear.system.has_cycles and not linear.endless:
        rate = yield from _search(linear, beta_ext, 1 / linear.duration, linear.is_clear_of_floor)
        if rate is not None:
            return rate
    rate = yield from _search(linear, beta_ext, linear.decay, lambda _: True)
    return 0.0 - linear.decay if rate is None else rate


def _search(
    linear: Linearisation, beta_ext: float, decay: float, allowed: Callable[[float], bool]
) -> Task[float | None]:
    """The growth rate, unless the search reaches `-decay` or a rate that is not `allowed`.

    It is over the log of the rate's height above `-decay`, in which the log of the spectral radius
    is nearly a straight line. Each point costs a solve for each class, and interpolation from
    the first point on needs little more than half as many as Brent's method in a bracket.
    """

    def rate_at(height: float) -> float:
        return (decay or 0.25) * math.exp(height) - decay

    heights: dict[float, float] = {}  # by the log of the spectral radius
    height, low, high, best = 0.0, -math.inf, math.inf, math.inf
    for _ in range(200):
        if height < -25 or not allowed(rate_at(height)):
            return None
        radius = yield from linear.radius(rate_at(height))
        excess = math.log(max(beta_ext * radius, 1e-300))
        if abs(excess) < 1e-14 or high - low < 1e-12:
            return rate_at(height)
        low, high = (height, high) if excess > 0 else (low, height)
        heights[excess] = height
        guess = _at_zero(heights) if len(heights) > 1 else height + excess
        if abs(guess - height) < 1e-8 and abs(excess) < 1e-7:
            return rate_at(guess)
        if not (low < guess < high and abs(excess) < 0.9 * best):
            guess = (low + high) / 2  # infinite until the root is in a bracket
        height, best = min(max(guess, height - 3), height + 3), min(best, abs(excess))
    raise SolverError("the growth rate was not found")


def _at_zero(values: dict[float, float]) -> float:
    """By the polynomial through the four points that are nearest to 0."""
    near = sorted(values, key=abs)[:4]
    return sum(values[x] * math.prod(y / (y - x) for y in near if y != x) for x in near)
