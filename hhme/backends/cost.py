"""What a projection will cost, worked out before anything is allocated.

The figures here are round ones, which `tools/benchmark estimates` sets against whole runs.
"""

import math
from functools import cache
from time import perf_counter

import numpy as np

from hhme.arrays import Floats
from hhme.enumerate.space import Piece, Space
from hhme.equations.coefficients import Equations
from hhme.equations.readings import Readings
from hhme.linear import fill

BYTES_PER_STATE = 72
BYTES_PER_KEPT_SHARE = 16  # one copy as the run goes, and one in its result
_BYTES_PER_TABLE_ROW = 200
_BYTES_PER_MEMBER = 35  # in a row, for each further class of a group
_BYTES_PER_HEAD_COUNT = 15  # in a row that lists a whole state, with the events that it allows
_BYTES_PER_ROW_WHILE_BUILDING = 500

# Work is counted in additions at scattered places, so that `seconds_for` can time it anywhere.
_PER_STATE, _PER_ROW, _PER_BLOCK, _PER_CALL = 2.5, 7, 100, 10_000  # for one evaluation
_TO_BUILD_A_ROW, _TO_FOLD_A_ROW, _TO_REGROUP_A_STATE, _TO_REGROUP_A_BLOCK = 700, 30, 20, 1e5
_TO_START = 5e6
# These are counted in evaluations.
_PER_SOLVE, _PER_SOLVE_WITH_CYCLES, _PER_RESTART = 2.5, 16, 20


def is_stiff(fastest_rate: float, days: float, tolerance: float = 1e-6) -> bool:
    """Whether implicit steps will beat explicit ones, whose number stability dictates."""
    return fastest_rate * days > _implicit_evaluations(days, tolerance)


def _implicit_evaluations(days: float, tolerance: float) -> float:
    return float((3000 + 200 * days) * max(1, 1e-6 / tolerance) ** 0.4)


def bytes_needed(space: Space, readings: Readings) -> int:
    """For all processes together, beside Python and the libraries."""
    if space.n_states > 10**13:
        return space.n_states * BYTES_PER_STATE
    rows = _rows(space, readings)
    tables = rows.sum() * (_BYTES_PER_TABLE_ROW + _BYTES_PER_MEMBER * (space.members.shape[1] - 1))
    if not readings.transitions.separable:
        counts = np.count_nonzero(space.heads, (1, 2)) * max(map(len, space.order))
        tables += rows @ counts * _BYTES_PER_HEAD_COUNT
    building = max(rows.max(), rows.sum() / 64) * _BYTES_PER_ROW_WHILE_BUILDING
    factors = 0.0
    # Groups of households are never calibrated: only stiff rates would need their resolvent.
    if (
        fill.always_factorise()
        and _has_cycles(space, Equations.undated(readings.parameters))
        and space.heads.shape[1] == 1
    ):
        factors = fill.factor_bytes(space, [Piece(b, 0, n) for b, n in enumerate(space.sizes)])
    return int(tables + factors + max(building, space.n_states * BYTES_PER_STATE))


class Work:
    """The work of each part of a projection on one space."""

    def __init__(self, space: Space, readings: Readings) -> None:
        self._space, self._parameters = space, readings.parameters
        self._rows, blocks = float(_rows(space, readings).sum()), len(space.sizes)
        self._evaluation = (
            _PER_STATE * space.n_states + _PER_ROW * self._rows + _PER_BLOCK * blocks + _PER_CALL
        )
        if space.households is not space:
            self._evaluation *= 2  # with class means, the stages are not fused
        self._largest = int(space.heads.sum(axis=(1, 2)).max())
        self.to_build = _TO_BUILD_A_ROW * self._rows
        self.to_regroup = _TO_REGROUP_A_STATE * space.n_states + _TO_REGROUP_A_BLOCK * blocks

    def to_calibrate(self) -> float:
        """The growth rate, R* and the start, which take about five solves for each class."""
        cycles = _has_cycles(self._space, Equations.undated(self._parameters))
        solves = 5 * len(self._parameters.classes) + 3
        each = _PER_SOLVE_WITH_CYCLES if cycles else _PER_SOLVE
        return _TO_START + solves * each * self._evaluation

    def to_integrate(self, equations: Equations, days: float, tolerance: float) -> float:
        """A stretch of that many days, in which no coefficient jumps."""
        fastest = self._fastest_rate(equations)
        evaluations = days * max(fastest, 4 * (1e-6 / tolerance) ** 0.2, 6 / equations.longest_step)
        each = self._evaluation
        if is_stiff(fastest, days, tolerance):
            evaluations = _implicit_evaluations(days, tolerance) / 2
            each += 2 * self._evaluation * _has_cycles(self._space, equations)
        if equations.rates_vary:
            each += _TO_FOLD_A_ROW * self._rows + 10 * _PER_CALL
        return float((evaluations + _PER_RESTART) * each)

    def _fastest_rate(self, equations: Equations) -> float:
        """At which any state is left: by everyone's flows, or with half the household infected."""
        given, rates, people = self._parameters, equations.rates, self._largest
        sources = np.array([source for source, _ in given.transitions.flows], np.int64)
        leave = rates.flows @ (sources[:, None] == np.unique(sources))
        # Before calibration, the rate within a pair of people is taken to be a typical one.
        pair = 0.1 / math.sqrt(people)
        if given.beta_int is not None:
            pair = equations.beta * rates.contacts.max() * rates.infectivity.max()
            pair /= people**given.density_exponent
        return float(max(people * leave.max(initial=0), pair * people**2 / 4))


def seconds_for(work: float) -> float:
    """On one core of this machine."""
    return work * _seconds_per_addition()


@cache
def _seconds_per_addition() -> float:
    """The best of a few trials, each so short that a busy machine seldom interrupts it."""
    places, ones, best = np.arange(20_000) * 37 % 1024, np.ones(20_000), math.inf
    for _ in range(20):
        began = perf_counter()
        np.bincount(places, ones)
        best = min(best, perf_counter() - began)
    return best / len(places)


def _rows(space: Space, readings: Readings) -> Floats:
    """By block: about how many states its tables list."""
    sizes = np.array(space.sizes, np.float64)
    if not readings.transitions.separable:
        return sizes
    return np.minimum(sizes, space.longest_axes.astype(float) + 5 * np.sqrt(sizes))


def _has_cycles(space: Space, equations: Equations) -> bool:
    return equations.rates.has_cycles(equations.parameters.transitions, space.order)
