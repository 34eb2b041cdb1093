"""The arrays that the kernels work on.

A household's state is a table of counts by class and *column*. The columns are the compartments,
and then the levels of its statuses, where the first class has a 1 for each level that it is at.
Forces of infection have a *channel* for each variant and class, with the class changing fastest.
"""

from typing import NamedTuple

import numpy as np

from hhme.plugin import Floats, Ints


class Lines(NamedTuple):
    """From each of `days` on, each column's value is `level + slope × the time since`."""

    days: Floats
    level: Floats
    slope: Floats


class Rules(NamedTuple):
    """The rates during one phase of a run.

    Moves are the flows of people, then those of statuses, then the infections.
    """

    source: Ints
    target: Ints
    variant: Ints  # by move
    rate: Floats  # by class and move
    flow_scale: Ints  # by flow: its column of `States.scales`, or -1
    outside_scales: Ints  # the columns of those that act
    infectivity: Floats  # by channel and compartment
    at_home: np.ndarray  # by compartment
    case_of: Ints  # by column: the variant whose cases are there, or -1
    level_factors: Floats  # by level: outward, inward and within
    contacts: Floats  # by place, class and class, with the factors that vary at their peak
    outside: Floats  # the sum of the places other than the first, which is the home
    factors: Lines  # of the controls that vary
    peaks: Floats  # by factor
    reach: np.ndarray  # by factor, then as `contacts`: whether it acts there
    density_exponent: float
    divide_by_class: bool


class States(NamedTuple):
    """A row for each household state that a run has met. Rates are for one household."""

    counts: np.ndarray  # by state, class and column
    households: Ints  # those in the state that have not been dealt into a group
    after: np.ndarray  # by state, class and move: the next state, or -1 if not yet known
    scales: Floats  # by state and function
    cases: Ints
    carries: np.ndarray  # by state and variant: whether it has a case of it
    status: Floats  # by state: the factors outward, inward and within
    flow: Floats  # the rate of its flows, but for the quiet ones
    quiet_flow: Floats  # of those that leave it without a case, if it has none
    infection: Floats  # at least the rate of infection, from home and outside
    present: Floats  # by state and class
    susceptibility: Floats  # by state and channel, like the rest
    load: Floats  # infectivity at home
    shed: Floats  # infectivity outside
    pressure: Floats  # the load that each person at home meets, per unit of contact
    force: Floats  # of infection at home

    @classmethod
    def empty(
        cls, rows: int, shape: tuple[int, ...], moves: int, functions: int, variants: int
    ) -> "States":
        return cls._make(
            [
                np.zeros((rows, *shape), np.int16),
                np.zeros(rows, np.int64),
                np.full((rows, shape[0], moves), -1, np.int32),
                np.zeros((rows, functions)),
                np.zeros(rows, np.int64),
                np.zeros((rows, variants), bool),
                np.zeros((rows, 3)),
                *np.zeros((3, rows)),
                np.zeros((rows, shape[0])),
                *np.zeros((5, rows, variants * shape[0])),
            ]
        )


OUTWARD, INWARD, WITHIN = range(3)
"""Places in `States.status`."""


class Groups(NamedTuple):
    """The temporary bubbles dealt so far. A household that stays alone is a group of one."""

    members: np.ndarray  # by group: the states of its households, then -1s; no columns if none meet
    max_people: int
    guest_scale: float
    density_exponent: float
    pressure: Floats  # room for that of one group, by household and channel
    force: Floats  # likewise


class Totals(NamedTuple):
    """Sums over the whole population."""

    people: Ints  # by class and column
    moves: Ints  # by class and move, since the kernel was called
    cases: Ints  # by variant, like the next three
    batches: Ints  # the most households that make a move together if it concerns that variant
    fewest: Floats  # the range of cases in which the kernel goes on
    most: Floats
    heads: Floats  # by channel, like the next four
    shed: Floats
    force: Floats  # from other households
    peak_imports: Floats
    bound: Floats  # at least the sum of those two
    logged: np.ndarray  # by move: whether it goes in the log
    log: Floats  # a row for each event: its day, class, move and number of people
    counters: Ints

    @classmethod
    def empty(cls, shape: tuple[int, ...], variants: int, logged: np.ndarray) -> "Totals":
        return cls._make(
            [
                np.zeros(shape, np.int64),
                np.zeros((shape[0], len(logged)), np.int64),
                *np.ones((2, variants), np.int64),
                *np.zeros((2, variants)),
                *np.zeros((5, variants * shape[0])),
                logged,
                np.zeros((2**16 if logged.any() else 1, 4)),
                np.zeros(EVENTS + 1, np.int64),
            ]
        )


STATES, DERIVED, GROUPS, SEATS, BATCH, CASES_BATCHED, LOGGED, AT_HOME, EVENTS = range(9)
"""Places in `Totals.counters`. Seats are the places in bubbles that are still to be dealt, and the
batch is the most households that could make one quiet move together."""

NO_INFECTION, HOME, OUTSIDE, IMPORTED = range(4)
"""Where a move came from."""
