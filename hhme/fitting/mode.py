"""The mode of a posterior, from several starts, and what the data say about it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.errors import InputError, SolverError
from hhme.fitting.jobs import Jobs
from hhme.fitting.posterior import Posterior, all_terms
from hhme.fitting.surface import Summit, conditional_scales

_TRIES_FOR_EACH_START = 8
_SCANNED = 8
_RIVAL_WITHIN = 3.0  # of the log-density


def as_summit(answer: Sequence[Any]) -> Summit:
    """From the answer of a job."""
    point, height, basis, converged = answer
    return Summit(np.array(point), height, np.array(basis), converged)


def starting_points(posterior: Posterior, count: int, seed: int) -> Floats:
    """The scenario's own values and the best of some draws from the prior, the highest first."""
    priors, random = posterior.priors, np.random.default_rng([seed, 0])
    tries = _TRIES_FOR_EACH_START * max(count, 2)
    # A Latin hypercube: each key has one draw in each of that many equal parts of its prior.
    parts = np.transpose([random.permutation(tries) for _ in priors.keys])
    drawn = priors.quantiles((parts + random.uniform(0.01, 0.99, parts.shape)) / tries)
    points = np.clip(
        priors.coordinates(np.vstack([posterior.start, drawn])), priors.low, priors.high
    )
    heights = posterior.surface.heights(points)
    if not np.isfinite(heights).any():
        try:
            posterior.solved(posterior.start)
        except InputError as error:
            raise type(error)(f"{error}\nNor do {tries} draws from [uncertain] fit.") from None
        raise SolverError("the posterior density is 0 at every starting point")
    order = [i for i in [0, *1 + np.argsort(-heights[1:])] if np.isfinite(heights[i])][:count]
    return points[sorted(order, key=lambda i: -heights[i])]


def find_mode(
    posterior: Posterior, jobs: Jobs, points: Floats, progress: Callable[[float], None]
) -> list[Summit]:
    """The maxima that the starts lead to, the highest first."""

    def climb(point: list[float], known: list[Any] | None) -> Summit:
        return posterior.surface.climb(np.array(point), None, as_summit(known) if known else None)

    (first,) = jobs.map("mode", climb, [(points[0], None)])
    progress(1 / len(points))
    others = jobs.map(
        "mode",
        climb,
        [(point, first if as_summit(first).converged else None) for point in points[1:]],
        lambda share: progress((1 + share * (len(points) - 1)) / len(points)),
    )
    return sorted(map(as_summit, [first, *others]), key=lambda summit: -summit.height)


def higher_along_axes(posterior: Posterior, summit: Summit) -> Floats | None:
    """The best point above the summit, if there is one, from moving each key across its prior.

    The date of a control, for one, can have a maximum in each day of daily counts.
    """
    priors, n = posterior.priors, len(summit.point)
    shares = np.repeat((np.arange(_SCANNED)[:, None] + 0.5) / _SCANNED, n, axis=1)
    scanned = np.clip(priors.coordinates(priors.quantiles(shares)), priors.low, priors.high)
    points = np.where(np.eye(n, dtype=bool), scanned[:, None], summit.point).reshape(-1, n)
    heights = posterior.surface.heights(points)
    return points[heights.argmax()] if heights.max() > summit.height + 0.01 else None


def at_bounds(posterior: Posterior, summit: Summit) -> Floats:
    """For each key, -1 if the mode is at its lower bound, 1 at its upper, and else 0."""
    priors, near = posterior.priors, 1e-3 * conditional_scales(summit.basis)
    return 1.0 * (priors.high - summit.point < near) - (summit.point - priors.low < near)


def at_edges(posterior: Posterior, summit: Summit) -> NDArray[np.bool_]:
    """For each key, whether the density is 0 just beside the mode, though the prior's is not."""
    priors, steps = posterior.priors, np.diag(0.03 * conditional_scales(summit.basis))
    points = np.clip(summit.point + np.vstack([-steps, steps]), priors.low, priors.high)
    below, above = np.isneginf(posterior.surface.heights(points)).reshape(2, -1)
    return below | above


def unidentified(posterior: Posterior, summit: Summit) -> list[str]:
    """The keys that take part in a direction along which no term of the likelihood changes.

    Such directions come from the Jacobian of the terms, so a curved ridge is found too. A few terms
    can also all be at their own maxima, so the likelihood must prove to be flat along them.
    """
    surface, priors, point = posterior.surface, posterior.priors, summit.point
    scales, n = conditional_scales(summit.basis), len(point)
    (a, b) = offsets = surface.offsets(point, 0.03 * scales)
    points = point + np.vstack([np.zeros(n), *map(np.diag, offsets)])
    found = posterior.read(priors.values(points), all_terms)
    terms = np.array([each for each in found if each is not None])
    if len(terms) < len(points) or not np.isfinite(terms).all():
        return []
    first, second = (terms[1:] - terms[0]).reshape(2, n, -1) / offsets[:, :, None]
    jacobian = ((first * b[:, None] - second * a[:, None]) / (b - a)[:, None]).T * scales
    sizes, directions = np.linalg.eigh(jacobian.T @ jacobian)
    flagged = np.zeros(n, bool)
    for size, direction in zip(sizes, directions.T, strict=True):
        # The information along the direction, if it were as long as the prior is wide.
        stretch = 1 / np.sum((direction * scales / priors.spread) ** 2)
        if size * stretch < 0.05 or size < 1e-7:
            move = 0.1 * direction * scales
            centre = np.clip(point, priors.low + np.abs(move), priors.high - np.abs(move))
            line = priors.values(centre + np.outer([-1, 0, 1], move))
            bend = abs(posterior.log_likelihood(line) @ [1, -2, 1]) / 0.1**2
            if bend < 0.01 or bend * stretch < 0.1:
                flagged |= np.abs(direction) > 0.1
    return [key for key, flag in zip(priors.keys, flagged, strict=True) if flag]


def rival(summits: Sequence[Summit]) -> Summit | None:
    """Another maximum that is nearly as high as the first."""
    best = summits[0]
    near = (s for s in summits[1:] if s.converged and best.height - s.height < _RIVAL_WITHIN)
    return next((summit for summit in near if best.distance(summit.point) > 1), None)
