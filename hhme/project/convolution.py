"""Convolving piecewise polynomials with the distribution of a sum of delays.

The density of the sum is itself tabulated as a piecewise polynomial. Between the edges of the two,
their product is one polynomial, which Gauss's rule integrates exactly. So the only error is that of
the table, about 1e-7 of the events, whatever the days asked for.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe.outcome import Delay
from hhme.kernels.lanes import LANES, load, spread, store
from hhme.project.schedule import INSTANT
from hhme.resources.compiling import compiled

TERMS = 8  # and as many Gauss points, which fill a vector
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(TERMS)
_TO_TERMS = np.linalg.inv(np.vander(_POINTS, increasing=True)).T
_TO_LAST_LEGENDRE = np.linalg.inv(np.polynomial.legendre.legvander(_POINTS, TERMS - 1))[-2:].T
_LOG_TAIL = 30  # less than exp(-30) of a distribution is left out on either side
_FIRST_WIDTH = 1e-8  # days
_ROUGHNESS = 7e-7


class Piecewise(NamedTuple):
    """Polynomials in a variable that runs from -1 to 1 between each pair of `edges`, and 0 outside.

    `terms` is by piece, column and power, with `TERMS` powers.
    """

    edges: Floats
    terms: Floats

    def at(self, days: Floats) -> Floats:
        """Values by day and column. On an edge, they are those of the later piece."""
        piece = np.clip(self.edges.searchsorted(days + INSTANT) - 1, 0, len(self.terms) - 1)
        first, last = self.edges[piece], self.edges[piece + 1]
        x = np.clip(2 * (days - first) / (last - first) - 1, -1, 1)
        powers = np.vander(x, TERMS, increasing=True)
        powers[(days < self.edges[0] - INSTANT) | (days > self.edges[-1] + INSTANT)] = 0
        return (self.terms[piece] @ powers[:, :, None])[:, :, 0]


def convolve(curves: Piecewise, density: Piecewise, days: Floats, reach: float = 1.0) -> Floats:
    """∫ curves(day - lag) density(lag) over lags up to `reach` times the day, by day and column."""
    found = np.zeros((len(days), curves.terms.shape[1]))
    sums = np.empty((found.shape[1], TERMS))
    _add_integrals(*curves, *density, np.array(days, np.float64), reach, sums, found)
    return found


def density_of_sum(delays: Iterable[Delay]) -> Piecewise | None:
    """The density of the sum of the delays that are random, or None if all are fixed."""
    gammas = tuple(sorted((delay.mean, delay.shape) for delay in delays if delay.shape))
    return _density(gammas) if gammas else None


@lru_cache(maxsize=64)
def _density(gammas: tuple[tuple[float, float], ...]) -> Piecewise:
    if len(gammas) == 1:
        return _gamma(*gammas[0])
    one, other = _density(gammas[:-1]), _density(gammas[-1:])

    def density(lags: Floats) -> Floats:
        # A density may be infinite at 0, so each is integrated from its own end.
        return (convolve(one, other, lags, 0.5) + convolve(other, one, lags, 0.5))[:, 0]

    shape = sum(shape for _, shape in gammas)
    first = min(np.diff(each.edges[:2])[0] for each in (one, other))
    low, high = one.edges[[0, -1]] + other.edges[[0, -1]]
    if shape >= 2:
        first = max(first, 1e-4 * min(mean / math.sqrt(max(k, 1)) for mean, k in gammas))
    return _tabulated(density, low, high, first)


def _gamma(mean: float, shape: float) -> Piecewise:
    scale, spread = mean / shape, math.sqrt(2 * shape * _LOG_TAIL)
    constant = math.lgamma(shape) + math.log(scale)

    def density(lags: Floats) -> Floats:
        return np.exp((shape - 1) * np.log(lags / scale) - lags / scale - constant)

    # The bounds on the tails are those of Laurent and Massart (2000).
    low, high = scale * max(shape - spread, 0), scale * (shape + spread + _LOG_TAIL)
    first = max(_FIRST_WIDTH * min(mean, 1), scale * 1e-9 ** (1 / shape))
    return _tabulated(density, low, high, first)


def _tabulated(
    density: Callable[[Floats], Floats], low: float, high: float, first: float
) -> Piecewise:
    """Pieces grow from the width `first`, and are halved until they follow the density.

    The first is flat, and holds whatever probability the others lack.
    """
    count = max(math.ceil(math.log((high - low) / first, 3)), 4)
    edges = low + first * ((high - low) / first) ** (np.arange(count + 1) / count)
    starts, halves, done = edges[:-1], np.diff(edges) / 2, []
    while len(starts):
        lags = starts[:, None] + halves[:, None] * (_POINTS + 1)
        values = density(lags.ravel()).reshape(lags.shape)
        rough = np.abs(values @ _TO_LAST_LEGENDRE).max(axis=1) * halves > _ROUGHNESS
        rough &= halves > (starts - low) / 16
        done.append(np.column_stack([starts, halves, values])[~rough])
        starts = np.concatenate([starts[rough], starts[rough] + halves[rough]])
        halves = np.concatenate([halves[rough], halves[rough]]) / 2
    table = np.concatenate(done)
    table = table[table[:, 0].argsort()]
    mass = table[:, 1] @ table[:, 2:] @ _WEIGHTS
    terms = np.zeros((len(table) + 1, 1, TERMS))
    terms[0, 0, 0], terms[1:, 0] = max(1 - mass, 0) / first, table[:, 2:] @ _TO_TERMS / max(mass, 1)
    return Piecewise(np.concatenate([[low], table[:, 0], [high]]), terms)


@compiled(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)
def _add_integrals(
    edges: Floats,
    terms: Floats,
    lags: Floats,
    density: Floats,
    days: Floats,
    reach: float,
    sums: Floats,
    found: Floats,
) -> None:
    """Each Gauss point has a lane, and `sums` has room for a vector for each column."""
    points, weights, latest = load(_POINTS, 0), load(_WEIGHTS, 0), 0
    for row in range(len(days)):
        day = days[row]
        while latest < len(terms) - 1 and edges[latest + 1] <= day:
            latest += 1
        step, piece = latest, 0
        low, stop = max(lags[0], day - edges[-1]), min(lags[-1], day - edges[0], reach * day)
        for column in range(len(sums)):
            store(sums, LANES * column, 0.0)
        while low < stop:
            while day - edges[step] <= low:
                step -= 1
            while lags[piece + 1] <= low:
                piece += 1
            high = min(stop, lags[piece + 1], day - edges[step])
            half, middle = (high - low) / 2, (high + low) / 2
            per_lag = 2 / (lags[piece + 1] - lags[piece])
            per_day = 2 / (edges[step + 1] - edges[step])
            y = points * (half * per_lag) + ((middle - lags[piece]) * per_lag - 1)
            x = points * (-half * per_day) + ((day - edges[step] - middle) * per_day - 1)
            weight = spread(density[piece, 0, TERMS - 1])
            for power in range(TERMS - 2, -1, -1):
                weight = weight * y + density[piece, 0, power]
            weight = weight * (weights * half)
            for column in range(len(sums)):
                value = spread(terms[step, column, TERMS - 1])
                for power in range(TERMS - 2, -1, -1):
                    value = value * x + terms[step, column, power]
                store(sums, LANES * column, load(sums, LANES * column) + weight * value)
            low = high
        for column in range(len(sums)):
            for point in range(TERMS):
                found[row, column] += sums[column, point]
