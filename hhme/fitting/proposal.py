"""A distribution that imitates a posterior, from which new points are proposed."""

from typing import Any, NamedTuple, Self

import numpy as np

from hhme.arrays import Floats

_DEGREES = 9
_MOST_BENDING = 12
_BEYOND_CHANCE = 5  # a bend is kept if it explains this many times what any would by chance


class Proposal(NamedTuple):
    """A multivariate t that is bent to follow a ridge.

    The columns of `basis` are its axes, the widest first. The coordinate along each is a quadratic
    in the earlier ones, whose coefficients are a row of `bends`, plus a t that is `scales` wide.
    """

    centre: Floats
    basis: Floats
    bends: Floats
    scales: Floats

    @classmethod
    def straight(cls, centre: Floats, basis: Floats) -> Self:
        n = len(centre)
        return cls(centre, basis, np.zeros((n, len(_latest(n)))), np.ones(n))

    def points(self, standard: Floats) -> Floats:
        """From coordinates in which this is a standard t."""
        bent = standard * self.scales
        for k in np.flatnonzero(self.bends.any(axis=1)):
            bent[:, k] += _terms(bent) @ self.bends[k]
        return self.centre + bent @ self.basis.T

    def standard(self, points: Floats) -> Floats:
        """The inverse of `points`."""
        bent = np.asarray(np.linalg.solve(self.basis, (points - self.centre).T).T, np.float64)
        return (bent - _terms(bent) @ self.bends.T) / self.scales

    def draw(self, random: Any, count: int) -> Floats:
        normal = random.standard_normal((count, len(self.centre)))
        return self.points(normal * np.sqrt(_DEGREES / random.chisquare(_DEGREES, (count, 1))))

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        squares = (self.standard(points) ** 2).sum(axis=1)
        return -(_DEGREES + len(self.centre)) / 2 * np.log1p(squares / _DEGREES)

    def refitted(self, points: Floats) -> "Proposal":
        """To the points of chains, as far as the number of distinct ones can be trusted."""
        n, distinct = len(self.centre), len(np.unique(points, axis=0))
        trust = distinct / (distinct + 5 * n)
        centre = self.centre + trust * (points.mean(axis=0) - self.centre)
        covariance = (
            trust * np.atleast_2d(np.cov(points.T)) + (1 - trust) * self.basis @ self.basis.T
        )
        spread = np.sqrt(np.diag(covariance))
        sizes, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
        basis = (spread[:, None] * axes * np.sqrt(np.maximum(sizes, 1e-15)))[:, ::-1]
        white = np.linalg.solve(basis, (points - centre).T).T
        fitted, terms = Proposal.straight(centre, basis), _terms(white)
        for k in range(1, n):
            used = _latest(n) < k
            found = np.linalg.lstsq(terms[:, used], white[:, k])[0]
            left, by_chance = np.var(white[:, k] - terms[:, used] @ found), used.sum() / distinct
            if left < (1 - _BEYOND_CHANCE * by_chance) * np.var(white[:, k]):
                fitted.bends[k, used] = found
                fitted.scales[k] = max(np.sqrt(left * (1 + 2 * by_chance)), 1e-3)
        return fitted


def _pairs(n: int) -> tuple[Any, ...]:
    return np.triu_indices(min(n - 1, _MOST_BENDING))


def _terms(coordinates: Floats) -> Floats:
    """Those of a quadratic: 1, each coordinate, and products of the first few."""
    first, second = _pairs(coordinates.shape[1])
    products = coordinates[:, first] * coordinates[:, second]
    return np.column_stack([np.ones(len(coordinates)), coordinates, products])


def _latest(n: int) -> Any:
    """For each of the `_terms`, the last coordinate that is in it."""
    return np.concatenate([[-1], np.arange(n), _pairs(n)[1]])
