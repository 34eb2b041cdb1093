"""Compiled loops over the events of `Chains`. Every term that they add up is positive."""

import math
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.likelihood.chains import Events
from hhme.resources.compiling import compiled

_MOST_JUMPS = 300.0  # expected in one step, so that the chance of none does not underflow
_MOST_WORK = 1e10  # multiplications between two visits of one household


class Visits(NamedTuple):
    """The days on which households are looked at."""

    chain: Ints  # by household
    first_share: Ints  # by household: its place in the vector of shares
    number: Ints  # by household: its visits
    day: Floats  # by household and visit, like the next
    first_code: Ints  # the place of its first state in `code`
    code: Ints  # by visit and state: a row of the table of weights


@compiled(nogil=True)
def absorb(events: Events, rates: Floats, shares: Floats) -> None:
    """Move `shares` on to the states that nothing leaves. Every event must lead forwards."""
    for chain in range(len(events.first_state) - 1):
        x = shares[events.first_state[chain] :]
        first, end = events.first_event[chain], events.first_event[chain + 1]
        while first < end:
            state, stop, leaving = events.source[first], first, 0.0
            while stop < end and events.source[stop] == state:
                leaving += rates[events.rate[stop]] * events.share[stop]
                stop += 1
            if leaving > 0:
                for e in range(first, stop):
                    chance = rates[events.rate[e]] * events.share[e] / leaving
                    x[events.target[e]] += x[state] * chance
                x[state] = 0.0
            first = stop


@compiled(nogil=True)
def advance(
    events: Events,
    rates: Floats,
    visits: Visits,
    weights: Floats,
    start: float,
    end: float,
    tails: Floats,
    done: Ints,
    shares: Floats,
    means: Floats,
) -> int:
    """Take each household from `start` to `end` at constant `rates`, by uniformisation.

    At a visit, `means` gets the mean of each column of `weights`. The shares are then multiplied
    by the first column, and scaled to add up to 1. `done` counts each household's visits, and
    `tails` is the chance that it may lose in a step. Gives a household that is too stiff, or -1.
    """
    for home in range(len(visits.chain)):
        if done[home] == visits.number[home]:
            continue
        chain = visits.chain[home]
        size = events.first_state[chain + 1] - events.first_state[chain]
        first, stop = events.first_event[chain], events.first_event[chain + 1]
        x = shares[visits.first_share[home] : visits.first_share[home] + size]
        source, target = events.source[first:stop], events.target[first:stop]
        move, stay = np.empty(stop - first), np.zeros(size)
        pace = 1e-300
        for e in range(stop - first):
            move[e] = rates[events.rate[first + e]] * events.share[first + e]
            stay[source[e]] += move[e]
            pace = max(pace, stay[source[e]])
        for e in range(stop - first):
            move[e] /= pace
        for state in range(size):
            stay[state] = (pace - stay[state]) / pace
        day = start
        while done[home] < visits.number[home]:
            visit = done[home]
            jumps = pace * (min(visits.day[home, visit], end) - day)
            if not jumps * (stop - first) < _MOST_WORK:
                return home
            steps = math.ceil(jumps / _MOST_JUMPS)
            for _ in range(steps):
                _uniformise(source, target, move, stay, jumps / steps, tails[home], x)
            day = visits.day[home, visit]
            if day > end:
                break
            code, found = visits.code[visits.first_code[home, visit] :], means[home, visit]
            for column in range(len(found)):
                total = 0.0
                for state in range(size):
                    total += x[state] * weights[code[state], column]
                found[column] = total
            done[home] = visit + 1 if found[0] > 0 else visits.number[home]
            for state in range(size if found[0] > 0 else 0):
                x[state] = x[state] * weights[code[state], 0] / found[0]
    return -1


@compiled(nogil=True)
def _uniformise(
    source: Ints, target: Ints, move: Floats, stay: Floats, jumps: float, tail: float, x: Floats
) -> None:
    """Replace `x` by its mean over a Poisson number of jumps, leaving out a chance of `tail`."""
    now, then = np.empty(len(x)), np.empty(len(x))
    chance, k = math.exp(-jumps), 0
    for state in range(len(x)):
        now[state] = x[state]
        x[state] *= chance
    while True:
        k += 1
        chance *= jumps / k
        # A geometric series bounds the chances from this one on.
        if k > jumps and chance <= tail * (1 - jumps / (k + 1)):
            return
        for state in range(len(x)):
            then[state] = now[state] * stay[state]
        for e in range(len(move)):
            then[target[e]] += now[source[e]] * move[e]
        for state in range(len(x)):
            x[state] += chance * then[state]
        now, then = then, now
