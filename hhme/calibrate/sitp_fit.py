"""`beta_int` and the density exponent, fitted to the SITP of each household size."""

import math
import warnings
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hhme.calibrate.sitp import Sitp, SitpStack
from hhme.describe import checks
from hhme.errors import HhmeWarning, InputError, SolverError
from hhme.stepping.tasks import Task, batched

_LEAST_BETA, _MOST_BETA = 1e-11, 1e12  # in `Sitp.unit`: as good as 0 and infinity
_LONGEST_STEP = 2.0  # in log beta: far from the answer the chances are flat, and would mislead
_LAST_STEP = 1e-7  # Newton's method leaves an error of about its square
_MOST_ENTRIES = 20_000  # in the matrices of a set that waits for others
_TO_CALLER = 7  # frames from a warning to whoever called `Model.calibrate`


class SitpFit(NamedTuple):
    beta: float
    exponent: float
    chances: dict[int, float]
    """By the household sizes that have a target."""


class _Problem(NamedTuple):
    sitp: Sitp
    rows: tuple[int, ...]  # the places of the sizes that have a target
    wanted: list[float]
    guess: float  # at log beta
    bounds: tuple[float, float]  # on the exponent


def sitp_targets(given: Sequence[float] | Mapping[int, float]) -> dict[int, float]:
    """By household size; a list starts at size 2."""
    if not isinstance(given, Mapping):
        given = dict(enumerate(checks.numbers(given, "sitp", 1).tolist(), 2))
    targets = {}
    for size, chance in given.items():
        checked = checks.number(chance, f"sitp for size {size}")
        if checked >= 1:
            raise InputError(f"sitp for size {size} is {checked:g}, but must be a chance below 1")
        targets[checks.whole_number(size, "a household size in sitp", 2)] = checked
    return targets


def fit_sitp(sitp: Sitp, targets: Mapping[int, float], exponent: float | None) -> Task[SitpFit]:
    """The least-squares `beta_int`, and `d` in [0, 1] unless `exponent` fixes it."""
    held = sitp.pairs.sizes
    if not (sizes := [size for size in held if size in targets]):
        raise InputError(
            f"sitp is given for sizes {list(targets)}, and the population has no such households"
        )
    rows, wanted = tuple(map(held.index, sizes)), [targets[size] for size in sizes]
    if not any(wanted):
        return SitpFit(0.0, exponent or 0.0, dict.fromkeys(sizes, 0.0))
    kind = (sitp.pairs, sitp.walk.shape, rows) if sitp.walk.size <= _MOST_ENTRIES else None
    floor, ceiling = yield from batched(_limits, sitp, kind)
    for size, row in zip(sizes, rows, strict=True):
        _check_reachable(size, targets[size], floor[row], ceiling[row])
    if exponent is None and not sitp.tells_exponent(rows):
        exponent = 0.0
        if held != [2]:
            given = "one sitp" if len(sizes) == 1 else "in these households, sitp"
            message = f"{given} cannot tell density_exponent, so it is 0; give it to choose another"
            warnings.warn(message, HhmeWarning, stacklevel=_TO_CALLER)
    bounds = (0.0, 1.0) if exponent is None else (exponent, exponent)
    # The odds of infection are nearly proportional to beta_int / D^d.
    least = sum(floor[row] / (held[row] - 1) ** (sum(bounds) / 2) for row in rows)
    odds = sum(wanted) / (1 - sum(wanted) / len(wanted))
    guess = math.log(_LEAST_BETA * sitp.unit) + math.log(odds) - math.log(least)
    fit = yield from batched(_fits, _Problem(sitp, rows, wanted, guess, bounds), kind)
    size = max(sizes, key=lambda size: abs(fit.chances[size] - targets[size]))
    if abs(fit.chances[size] - targets[size]) > 0.05:
        warnings.warn(
            f"the best fit gives a sitp of {fit.chances[size]:.3f} at size {size}, "
            f"for a target of {targets[size]:.3f}",
            HhmeWarning,
            stacklevel=_TO_CALLER,
        )
    return fit


def _limits(sets: Sequence[Sitp]) -> list[tuple[list[float], list[float]]]:
    """For each set, by size: the least and the greatest chance that any `beta_int` gives."""
    count = len(sets)
    betas = [beta * each.unit for beta in (_LEAST_BETA, _MOST_BETA) for each in sets]
    found = SitpStack(sets).chances([*range(count)] * 2, betas, [0.0] * len(betas)).tolist()
    return list(zip(found[:count], found[count:], strict=True))


def _check_reachable(size: int, target: float, floor: float, ceiling: float) -> None:
    if floor > target + 1e-3:
        raise InputError(
            f"sitp {target:g} for size {size} cannot be reached: cases that never end "
            f"make it at least {floor:.2g}"
        )
    if target > max(ceiling - 1e-9, 0):
        raise InputError(
            f"sitp {target:g} for size {size} cannot be reached: with these contacts, "
            f"susceptibilities and infectivities it is at most {ceiling:.4g}"
        )


def _fits(problems: Sequence[_Problem]) -> list[SitpFit]:
    """Each set has its own descent. The points that they try next are evaluated together."""
    stack, rows = SitpStack([each.sitp for each in problems]), problems[0].rows
    wanted = np.array([each.wanted for each in problems])
    descents = [_descent(each.guess, *each.bounds) for each in problems]
    points, going = [next(descent) for descent in descents], list(range(len(problems)))
    while going:
        betas, exponents = zip(*(points[n] for n in going), strict=True)
        terms = stack.with_derivatives(going, betas, exponents).take(rows, axis=1)
        terms[:, :, 0] -= (aims := wanted.take(going, axis=0))
        terms /= aims.max(axis=1)[:, None, None]  # so that the squares of tiny chances survive
        factors = np.concatenate((terms[:, :, :3], np.ones_like(terms[:, :, :1])), axis=2)
        sums = (factors.transpose(0, 2, 1) @ terms).tolist()
        for n, own in zip(going.copy(), sums, strict=True):
            try:
                points[n] = descents[n].send(own)
            except StopIteration as end:
                points[n] = end.value
                going.remove(n)
    betas, exponents = zip(*points, strict=True)
    chances = stack.chances(range(len(points)), betas, exponents).take(rows, axis=1).tolist()
    sizes = [problems[0].sitp.pairs.sizes[row] for row in rows]
    return [
        SitpFit(*point, dict(zip(sizes, own, strict=True)))
        for point, own in zip(points, chances, strict=True)
    ]


_Point = tuple[float, float]
_Sums = list[list[float]]
"""Sums over sizes: of the residual, its two slopes and 1, each times the residual and each of its
five derivatives."""


def _descent(log_beta: float, low: float, high: float) -> Generator[_Point, _Sums, _Point]:
    """Newton's method on the sum of squares. It yields each `beta_int` and exponent to try."""
    exponent = (low + high) / 2
    log_beta, sums = yield from _rough_fit(log_beta, exponent)
    step = _newton_step(sums, low - exponent, high - exponent)
    for _ in range(500):
        trial = log_beta + step[0], min(max(exponent + step[1], low), high)
        if max(map(abs, step)) < _LAST_STEP:
            return math.exp(trial[0]), trial[1]
        found = yield math.exp(trial[0]), trial[1]
        if found[0][0] <= sums[0][0] * (1 + 1e-12):
            (log_beta, exponent), sums = trial, found
            step = _newton_step(sums, low - exponent, high - exponent)
        else:
            step = step[0] / 4, step[1] / 4
    raise SolverError("the fit to sitp failed: it did not converge")


def _rough_fit(log_beta: float, exponent: float) -> Generator[_Point, _Sums, tuple[float, _Sums]]:
    """Where the chances add up to about their targets' total. Elsewhere a descent could stall."""
    low, high = -math.inf, math.inf
    for _ in range(50):
        sums = yield math.exp(log_beta), exponent
        excess, slope, *_ = sums[3]
        low, high = (low, log_beta) if excess > 0 else (log_beta, high)
        if abs(excess) <= 0.2 * slope or high - low < 0.5:
            break
        log_beta -= excess / max(slope, abs(excess) / _LONGEST_STEP)
        if not low < log_beta < high:
            log_beta = (low + high) / 2
    return log_beta, sums


def _newton_step(sums: _Sums, least: float, most: float) -> _Point:
    """The changes in log beta and in the exponent. The second is from `least` to `most`."""
    (_, slope_b, slope_d, *bends), (_, bb, bd, *_), (_, _, dd, *_), _ = sums
    whole = bb + bends[0], bd + bends[1], dd + bends[2]
    # Where the sum of squares does not curve upwards, the Gauss-Newton step still leads down.
    if whole[0] > 0 and (least == most or whole[0] * whole[2] > whole[1] ** 2):
        bb, bd, dd = whole
    if not bb > 0:
        return 0.0, 0.0
    # With log beta at its best for each exponent, the quadratic has this slope and curvature.
    slope, curvature = slope_d - bd / bb * slope_b, dd - bd / bb * bd
    by_exponent = min(max(-slope / curvature, least), most) if curvature > 0 else 0.0
    if by_exponent == 0 and whole[0] > 0:
        bb = whole[0]  # at a bound only this curvature counts, and Gauss-Newton steps may circle
    by_log = -(slope_b + bd * by_exponent) / bb
    part = _LONGEST_STEP / max(abs(by_log), _LONGEST_STEP)
    return part * by_log, part * by_exponent
