"""The arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np

from hhme.plugin import Floats, Ints


class Rules(NamedTuple):
    """The rates during one phase of a run. Moves are the flows, then the infections."""

    source: Ints
    target: Ints
    rate: Floats  # by class and move
    flow_scale: Ints  # by flow: its column of `States.scales`, or -1
    outside_scales: Ints  # the columns of those that act
    infectivity: Floats
    at_home: np.ndarray
    is_case: np.ndarray
    home: Floats
    outside: Floats
    density_exponent: float
    divide_by_class: bool


class Imports(NamedTuple):
    """From each of `days` on, the rate by class is `level + slope × the time since`."""

    days: Floats
    level: Floats
    slope: Floats


class States(NamedTuple):
    """A row for each household state that a run has met. Rates are for one household."""

    counts: np.ndarray  # by state, class and compartment
    households: Ints  # those in the state that have not been dealt into a group
    after: np.ndarray  # by state, class and move: the next state, or -1 if not yet known
    scales: Floats  # by state and function
    cases: Ints
    flow: Floats  # the rate of its flows, but for the quiet ones
    quiet_flow: Floats  # of those that leave it without a case, if it has none
    infection: Floats  # at least the rate of infection, from home and outside
    susceptibility: Floats  # by state and class, like the rest
    present: Floats
    load: Floats  # infectivity at home
    shed: Floats  # infectivity outside
    force: Floats  # of infection at home

    @classmethod
    def empty(cls, rows: int, shape: tuple[int, ...], moves: int, functions: int) -> "States":
        return cls(
            np.zeros((rows, *shape), np.int16),
            np.zeros(rows, np.int64),
            np.full((rows, shape[0], moves), -1, np.int32),
            np.zeros((rows, functions)),
            np.zeros(rows, np.int64),
            *(np.zeros(rows) for _ in range(3)),
            *(np.zeros((rows, shape[0])) for _ in range(5)),
        )


class Groups(NamedTuple):
    """The temporary bubbles dealt so far. A household that stays alone is a group of one."""

    members: np.ndarray  # by group: the states of its households, then -1s; no columns if none meet
    max_people: int
    guest_scale: float
    density_exponent: float
    force: Floats  # room for the force at home in one group, by household and class


class Totals(NamedTuple):
    """Sums over the whole population, by class."""

    people: Ints  # and compartment
    heads: Floats
    infections: Floats
    shed: Floats
    force: Floats  # from other households
    peak_imports: Floats
    bound: Floats  # at least the sum of those two
    counters: Ints

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Totals":
        people, counters = np.zeros(shape, np.int64), np.zeros(EVENTS + 1, np.int64)
        return cls._make([people, *np.zeros((6, shape[0])), counters])


STATES, DERIVED, GROUPS, SEATS, CASES, BATCH, EVENTS = range(7)
"""Places in `Totals.counters`. Seats are the places in bubbles that are still to be dealt, and the
batch is the most households that could make one move together."""
