"""Cutting time into periods whose constant rates stand for those that a household meets.

Varying rates follow the fourth-order commutator-free Magnus method of Blanes and Moan (2006): each
half of a step has its own blend of the rates at the step's two Gauss points.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hhme.arrays import Floats
from hhme.equations.coefficients import Equations
from hhme.equations.parameters import Parameters
from hhme.equations.schedules import Jump
from hhme.errors import InputError
from hhme.likelihood.background import Background
from hhme.likelihood.chains import Chains
from hhme.project.schedule import INSTANT, Segment

_STEP = 0.25  # days
_GAUSS = 1 / math.sqrt(12)  # from the middle of a step, as a share of it
_LEFT = 0.9 ** np.arange(1, 200)  # steps end as a rollout leaves these shares of people undosed
_CERTAIN = 50.0  # the rate at which a move is all but sure to happen in a day

Period = tuple[float, float, Floats]


def constant_rates(
    chains: Chains, parameters: Parameters, outside: Floats | Background, days: Floats
) -> Iterator[Period]:
    """The first and last day and the rates of each period, up to the last of the visits' `days`.

    `outside` is a constant force by class, of the first variant, or a projection.
    """
    undated, none, last = Equations.undated(parameters), np.zeros(parameters.n_forces), days[-1]
    if not isinstance(outside, Background):
        force = np.append(outside, none[len(outside) :])
        yield 0.0, last, chains.rates(parameters, undated.rates)(undated.beta, force)
        return
    for stretch in outside.stretches or [Segment(0.0, last, undated, None, ())]:
        if stretch.start > last:
            break
        for jump in stretch.jumps:
            # The start has those of day 0, and a trigger can cut a segment into several stretches.
            if stretch.start > 0 and abs(jump.day - stretch.start) <= INSTANT:
                yield _at_once(chains, stretch.equations, jump)
        if stretch.start < last:
            yield from _steps(chains, stretch, outside, days)
    yield last, last, np.zeros(chains.events.rate.max(initial=0) + 1)


def _steps(chains: Chains, stretch: Segment, outside: Background, days: Floats) -> Iterator[Period]:
    equations, start, end = stretch.equations, stretch.start, min(stretch.end, days[-1])
    given = equations.parameters
    if stretch.regrouping is not None:
        raise InputError(
            f"households meet in bubbles from day {start:g}, and those of a study cannot be "
            "followed into them. Leave out the later tests, or give outside_force"
        )
    stops = [days, outside.breaks, equations.kinks]
    for rollout in equations.rollouts:
        lasts = rollout.left[rollout.pace > 0] / rollout.pace[rollout.pace > 0]
        stops.append(rollout.start + lasts.min() * (1 - _LEFT))
    cuts = np.unique(np.clip(np.concatenate([[start, end], *stops]), start, end))
    pieces = [np.linspace(a, b, math.ceil((b - a) / _STEP) + 1)[1:] for a, b in pairwise(cuts)]
    grid = np.concatenate([[start], *pieces])
    nodes = (grid[:-1, None] + np.diff(grid)[:, None] * [0.5 - _GAUSS, 0.5 + _GAUSS]).ravel()
    forces, betas = np.asarray(outside.outside_force(nodes), float), equations.beta_on(nodes)
    if forces.shape != (len(nodes), given.n_forces) or not np.isfinite(forces).all():
        raise InputError("outside_force must give a finite number for each day and class")
    steady = chains.rates(given, equations.rates)

    def rates_at(node: int) -> Floats:
        rates = (
            chains.rates(given, equations.rates_on(nodes[node])) if equations.rates_vary else steady
        )
        return rates(betas[node], np.maximum(forces[node], 0))

    for step, (first, last) in enumerate(pairwise(grid.tolist())):
        early, late, middle = rates_at(2 * step), rates_at(2 * step + 1), (first + last) / 2
        mean = (early + late) / 2
        # A rate that rises steeply from 0 would otherwise have a negative blend.
        tilt = np.clip(2 * _GAUSS * (late - early), -mean, mean)
        yield first, middle, mean - tilt
        # A visit on the last day waits for the next period, as something may jump before it.
        yield middle, math.nextafter(last, middle), mean + tilt


def _at_once(chains: Chains, equations: Equations, jump: Jump) -> Period:
    """A day outside the calendar in which the flow alone moves people, with that chance."""
    flows, given = np.zeros_like(equations.rates.flows), equations.parameters
    with np.errstate(divide="ignore"):
        flows[:, jump.term] = np.minimum(-np.log1p(-jump.chance), _CERTAIN)
    return (
        -2.0,
        -1.0,
        chains.rates(given, equations.rates.only(flows))(0.0, np.zeros(given.n_forces)),
    )
