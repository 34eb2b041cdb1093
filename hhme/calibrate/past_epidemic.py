"""A start whose immunity comes from running the epidemic until it has left that many recovered."""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.exposure import Exposure
from hhme.calibrate.growth import Growth, growth
from hhme.calibrate.linearisation import Linearisation
from hhme.calibrate.outbreaks import outbreak_ends, with_flows_from
from hhme.calibrate.start import Start, announce_outcomes, check_feasible
from hhme.equations.coefficients import Equations
from hhme.errors import InputError, SolverError, concerning
from hhme.stepping.integrator import Problem, integrate
from hhme.stepping.node import Node
from hhme.stepping.tasks import solve_alone

_SEED = 1e-5  # first cases, as a share of the immunity that is asked for
_LAST_PART = 1e-4  # of the immunity: what the integration leaves to an exact dose
_SLOWEST = 0.05  # growth, over the rate at which outbreaks end; a slower epidemic keeps its shape
_MOST_ROUNDS = 500

Level = Callable[[Floats], float]


def epidemic_start(
    linear: Linearisation, equations: Equations, mode: Growth, prevalence: float, immunity: float
) -> Start:
    """`linear` and `mode` are those of `equations` in a population that has had no infection."""
    system, given, shares = linear.system, equations.parameters, linear.base
    force, immune = mode.force, linear.first.infected
    if immunity:
        with concerning("immunity"):
            shares = _with_immunity(linear, equations, mode, immunity)
    if not prevalence:
        return Start(shares, shares)
    with concerning("prevalence"):
        if immunity:
            force = _later_force(linear, equations, mode, shares)
        # Reinfections would take from the immunity that has just been placed.
        spared = immune[:, [source for source, _ in given.transitions.infections]]
        weights = system.rates.relative_susceptibility * ~spared
        expose = Exposure(system.changed(system.rates._replace(relative_susceptibility=weights)))
        entries = given.mask(infection.target for infection in given.disease.infections)
        level = _gain(linear, shares, np.broadcast_to(entries, immune.shape))
        seeded = _dosed_to(prevalence, "prevalence", level, expose, expose, shares, force)
    return Start(seeded, shares)


def _later_force(
    linear: Linearisation, equations: Equations, mode: Growth, shares: Floats
) -> Floats:
    """The growing mode among `shares`, within the classes that the past epidemic could reach.

    Any other class is still wholly susceptible, so it would otherwise be given the new cases.
    """
    system = linear.system
    gained = system.read(shares - linear.base)[system.readings.people] * linear.first.infected
    reached = (mode.force > 0) | (gained.sum(axis=1) > 1e-9 * linear.population.class_means)
    later = Linearisation(system, equations, shares, exposed=reached)
    return solve_alone(growth(later, equations.parameters.rate("beta_ext"))).force


def _with_immunity(
    linear: Linearisation, equations: Equations, mode: Growth, immunity: float
) -> Floats:
    if linear.endless:
        raise InputError("immunity must be 0: cases of this disease never end")
    # Only the infected move on, so that no immunity wanes before day 0.
    roles, shares = linear.system.roles, linear.base
    system = with_flows_from(linear.system, roles.cases | roles.passing)
    lasting = linear if system is linear.system else Linearisation(system, equations, shares)
    immune, expose = linear.first.infected, Exposure(system)
    level = _gain(linear, shares, immune)

    def settled(before: Floats, dose: Floats) -> Floats:
        return outbreak_ends(lasting, expose(before, dose))

    if not level(settled(shares, np.ones(len(mode.force)))) > 1e-9:
        raise InputError("immunity must be 0: outbreaks of this disease leave nobody recovered")
    if mode.rate > _SLOWEST / linear.duration:
        seeded = expose(shares, _SEED * immunity * mode.force / mode.force.max())
        problem = Problem(system, equations, seeded, 0.0, 200 / mode.rate, 1e-7)
        shares = _run_to(immunity, level, lasting, problem)
    shares = _dosed_to(immunity, "immunity", level, expose, settled, shares, mode.force)
    people = np.maximum(system.read(shares - linear.base)[system.readings.people], 0) * immune
    announce_outcomes(equations.parameters.disease, people / linear.population.mean_size)
    return shares


def _gain(linear: Linearisation, before: Floats, places: np.ndarray) -> Level:
    """The share of everyone who have come into `places`, by class and compartment, since then."""
    system, size = linear.system, linear.population.mean_size
    chosen = system.readings.people[places]
    return lambda shares: float(system.read(shares - before)[chosen].sum() / size)


def _run_to(immunity: float, level: Level, linear: Linearisation, problem: Problem) -> Floats:
    """The ends of all outbreaks, if infection between households stops just short of `immunity`.

    An epidemic that never gets so far runs to its own end.
    """
    aim, readings = (1 - _LAST_PART) * immunity, problem.system.readings
    cases, best = readings.people[problem.system.roles.cases], linear.base
    reached = 0.0

    def event(before: Node, after: Node) -> float | None:
        if (ahead := level(outbreak_ends(linear, after.shares.copy()))) < aim:
            return None
        part = math.log(aim / reached) / math.log(ahead / reached) if 0 < reached < aim else 0.0
        return before.day + part * (after.day - before.day)

    with closing(integrate(problem, event)) as nodes:
        for node in nodes:
            ends = outbreak_ends(linear, node.shares.copy())
            if (reached := level(ends)) <= immunity:
                best = ends
            if node.readings[cases].sum() < 1e-7 * reached:
                break
    return best


def _dosed_to(
    target: float,
    what: str,
    level: Level,
    expose: Exposure,
    dosed: Callable[[Floats, Floats], Floats],
    shares: Floats,
    force: Floats,
) -> Floats:
    """`shares` after as much of `force` as brings the `level` to the `target`.

    When that force has nobody left to infect, one that is equal for all classes takes over.
    """
    from scipy.optimize import brentq

    reached = level(shares)
    for direction in (force / force.max(), np.ones(len(force))):
        size = max(target - reached, 1e-3 * target)
        for _ in range(_MOST_ROUNDS):
            if target - reached <= 1e-14 * target:
                return shares
            after = dosed(shares, size * direction)
            if (ahead := level(after)) >= target:
                given = partial(dosed, shares)
                part = brentq(
                    lambda x, f, dose: level(f(x * dose)) - target if x else reached - target,  # noqa: B023
                    *(0, 1, (given, size * direction)),
                    xtol=1e-15,
                )
                return given(part * size * direction)
            spent = size * direction[direction > 0].min() >= expose.certain_dose
            shares, gain, reached = after, ahead - reached, ahead
            if spent and gain < 1e-13:
                break
            size *= 1 if spent else 4
        else:
            raise SolverError(f"a start with {what} {target:g} was not found")
    check_feasible(target, reached, what, "nobody else can be infected")
    return shares
