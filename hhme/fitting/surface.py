"""Slopes, curvatures and maxima of a log-density that is evaluated in batches.

The solver's steps differ from one set of values to the next, so the density has a little noise.
Every difference is therefore taken over a fixed part of a standard deviation, and SciPy searches in
coordinates in which the density is about a standard normal one.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hhme.arrays import Floats

_GRADIENT_STEP, _CURVATURE_STEP = 0.03, 0.4  # standard deviations
_SETTLED, _CONVERGED = 2e-3, 0.02  # gains in the log-density
_MOST_ROUNDS = 12
_IMPOSSIBLE = 1e30


class Summit(NamedTuple):
    """A maximum. The columns of `basis` are about one standard deviation each, and uncorrelated."""

    point: Floats
    height: float
    basis: Floats
    converged: bool

    def distance(self, point: Floats) -> float:
        """In standard deviations."""
        return float(np.linalg.norm(np.linalg.solve(self.basis, point - self.point)))

    def covers(self, other: "Summit") -> bool:
        """Whether `other` is on this summit's own slope: near it, and as low as that implies."""
        distance, fall = self.distance(other.point), self.height - other.height
        return distance < 3 and fall >= distance**2 / 4


@dataclass(frozen=True)
class Surface:
    """`heights` gives the log-density of each row. Points stay from `low` to `high`.

    `spread` is the widest that a standard deviation is taken to be along each axis.
    """

    heights: Callable[[Floats], Floats]
    low: Floats
    high: Floats
    spread: Floats

    def height(self, point: Floats) -> float:
        return float(self.heights(point[None])[0])

    def holding(self, axis: int, value: float) -> "Surface":
        """The surface over the other axes."""
        return Surface(
            lambda points: self.heights(np.insert(points, axis, value, axis=1)),
            *(np.delete(each, axis) for each in (self.low, self.high, self.spread)),
        )

    def offsets(self, point: Floats, steps: Floats) -> Floats:
        """Two moves along each axis: either way, or beside a bound both away from it."""
        steps = np.minimum(steps, (self.high - self.low) / 4)
        second = np.where(point - steps < self.low, 2, np.where(point + steps > self.high, -2, -1))
        return np.array([np.where(second == -2, -1, 1), second]) * steps

    def _along_axes(self, point: Floats, offsets: Floats, height: float | None) -> Floats:
        """The slope and the second derivative of the parabola along each axis."""
        height = self.height(point) if height is None else height
        around = self.heights(point + np.concatenate([np.diag(row) for row in offsets]))
        with np.errstate(invalid="ignore"):
            (first, second), (a, b) = (around.reshape(2, -1) - height) / offsets, offsets
            bend = 2 * (first - second) / (a - b)
            # Beside values that the model refuses, one side has to do.
            one_side = np.where(np.isfinite(first), first, np.where(np.isfinite(second), second, 0))
            return np.array([np.where(np.isfinite(bend), first - bend * a / 2, one_side), bend])

    def gradient(self, point: Floats, steps: Floats, height: float | None = None) -> Floats:
        return self._along_axes(point, self.offsets(point, steps), height)[0]

    def axis_scales(self, point: Floats) -> Floats:
        """About one standard deviation along each axis, while the others are held."""
        scales, height = self.spread / 100, self.height(point)
        for _ in range(2):
            bend = self._along_axes(point, self.offsets(point, scales / 4), height)[1]
            found = 1 / np.sqrt(np.abs(bend) + self.spread**-2)
            scales = np.where(np.isfinite(bend), np.minimum(found, 30 * scales), scales / 10)
        return scales

    def whitened(self, point: Floats, basis: Floats) -> Floats:
        """A better basis, from the Hessian along this one. No column grows over tenfold."""
        n = len(point)
        room = (self.high - self.low)[:, None] / 5
        moves = _CURVATURE_STEP * basis
        moves = moves / np.maximum((np.abs(moves) / room).max(axis=0), 1)
        pairs = np.reshape(list(combinations(range(n), 2)), (-1, 2)).T.astype(np.int64)
        for _ in range(4):
            offsets = np.concatenate([moves.T, moves.T[pairs[0]] + moves.T[pairs[1]]])
            reach = np.abs(offsets).max(axis=0)
            centre = np.clip(point, self.low + reach, self.high - reach)
            found = self.heights(np.concatenate([[centre], centre + offsets, centre - offsets]))
            if np.isfinite(found).all():
                break
            moves = moves / 5
        else:
            return basis
        falls = 2 * found[0] - found[1:].reshape(2, -1).sum(axis=0)
        hessian = np.diag(falls[:n])
        mixed = (falls[n:] - falls[pairs[0]] - falls[pairs[1]]) / 2
        hessian[pairs[0], pairs[1]] = hessian[pairs[1], pairs[0]] = mixed
        sizes, axes = np.linalg.eigh(hessian)
        basis = moves @ axes / np.sqrt(np.maximum(np.abs(sizes), (_CURVATURE_STEP / 10) ** 2))
        # Along a flat direction, the priors' spread takes the place of a standard deviation.
        axes, sizes, _ = np.linalg.svd(basis / self.spread[:, None])
        return self.spread[:, None] * axes * np.clip(sizes, 1e-10, 1.5)

    def ascend(
        self, point: Floats, basis: Floats, rough: bool = False, known: Summit | None = None
    ) -> Summit:
        """One run of SLSQP along `basis`. The bounds are then linear constraints.

        A `rough` run takes one-sided differences, at half the cost. It stops near `known`.
        """
        steps = _GRADIENT_STEP * conditional_scales(basis)
        seen = {point.tobytes(): (start := self.height(point))}
        best = Summit(point, start, basis, False)
        if not np.isfinite(start):
            return best

        def place(moved: Floats) -> Floats:
            return np.clip(point + basis @ moved, self.low, self.high)

        def height(at: Floats) -> float:
            nonlocal best
            if (key := at.tobytes()) not in seen:
                seen[key] = self.height(at) if np.isfinite(at).all() else -np.inf
                best = (
                    best._replace(point=at, height=seen[key]) if seen[key] > best.height else best
                )
                if known and known.covers(best):
                    raise StopIteration
            return seen[key]

        def slope(at: Floats) -> Floats:
            if not rough:
                return self.gradient(at, steps, height(at))
            moves = self.offsets(at, steps / 3)[0]
            with np.errstate(invalid="ignore"):
                found = (self.heights(at + np.diag(moves)) - height(at)) / moves
            return found if np.isfinite(found).all() else self.gradient(at, steps, height(at))

        lengths = np.tile(np.linalg.norm(basis, axis=1), 2)
        sides = np.concatenate([basis, -basis]) / lengths[:, None]
        room = np.concatenate([point - self.low, self.high - point]) / lengths
        sides, room = sides[np.isfinite(room)], room[np.isfinite(room)]
        bounds = {"type": "ineq", "fun": lambda x: room + sides @ x, "jac": lambda _: sides}
        with warnings.catch_warnings(), suppress(StopIteration):
            warnings.simplefilter("ignore", RuntimeWarning)
            found = minimize(
                lambda x: min(start - height(place(x)), _IMPOSSIBLE),
                np.zeros(len(point)),
                jac=lambda x: -slope(place(x)) @ basis,
                method="SLSQP",
                constraints=[bounds] if len(room) else [],
                options={"maxiter": 10 + len(point), "ftol": 0.02 if rough else 2e-5},
            )
            best = best._replace(converged=bool(found.success))
        return best

    def climb(
        self, point: Floats, basis: Floats | None = None, known: Summit | None = None
    ) -> Summit:
        """The maximum uphill from `point`. A search that comes close to `known` ends there."""
        rough = basis is None
        basis = np.diag(self.axis_scales(point)) if basis is None else basis
        summit = Summit(point, self.height(point), basis, False)
        for _ in range(_MOST_ROUNDS):
            before = summit
            basis = self.whitened(summit.point, summit.basis)
            summit = self.ascend(summit.point, basis, rough, known)
            if known and known.covers(summit):
                return known
            change = np.linalg.svd(np.linalg.solve(before.basis, basis), compute_uv=False)
            gain = summit.height - before.height
            if not rough and gain < _SETTLED and change.max() < 3:
                break
            rough = rough and not summit.converged and gain > 5
        return summit._replace(converged=self._gain_left(summit) < _CONVERGED)

    def _gain_left(self, summit: Summit) -> float:
        """What a Newton step would gain, along the axes that no bound holds."""
        point, height, basis, _ = summit
        scales = conditional_scales(basis)
        slope = self.gradient(point, _GRADIENT_STEP * scales, height)
        room = np.where(slope > 0, self.high - point, point - self.low)
        free = np.abs(slope) * room > _SETTLED
        inverse = np.linalg.inv(basis / scales[:, None])[:, free]
        pull = (slope * scales)[free]
        return float(np.sum(np.linalg.lstsq(inverse.T, pull)[0] ** 2) / 2) if free.any() else 0.0


def conditional_scales(basis: Floats) -> Floats:
    """The standard deviation along each axis, while the others are held."""
    return 1 / np.linalg.norm(np.linalg.inv(basis), axis=0)
