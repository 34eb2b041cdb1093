"""The continuous solution of a run: means and rates on any day, and their integrals."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.describe.roles import Roles
from hhme.equations.coefficients import Equations
from hhme.equations.readings import Readings
from hhme.project.curve import Curve
from hhme.project.schedule import INSTANT, Segment

# Six Gauss points in a step pin down a quintic, and so its integral up to any day of the step.
GAUSS_POINTS = (np.polynomial.legendre.leggauss(6)[0] + 1) / 2
_POWERS = np.arange(1, 7)
# A daily change that is this share of a number still has seven digits.
_RESOLVED = 1e-8
_ANTIDERIVATIVES = np.linalg.inv(np.vander(GAUSS_POINTS, increasing=True)) / _POWERS[:, None]


class Trace(NamedTuple):
    """The readings and their slopes at the nodes of one stretch, between two restarts."""

    days: Floats
    readings: Floats
    slopes: Floats


class Solution:
    """`stretches` has the segment of each trace, with the triggered controls then in force.

    `jumps` lists the moves that happened at once: a day, and people per household by class and
    distinct flow. Where something jumps, its value on that day is the one after.
    """

    def __init__(
        self,
        readings: Readings,
        roles: Roles,
        stretches: Sequence[Segment],
        traces: Sequence[Trace],
        jumps: Sequence[tuple[float, Floats]] = (),
    ) -> None:
        self.readings, self.roles, self.parameters = readings, roles, readings.parameters
        self.stretches, self.traces, self.jumps = stretches, traces, jumps
        means = self.parameters.population.class_means[:, None]
        self.per_person = np.divide(1, means, out=np.zeros_like(means), where=means > 0)

    @cached_property
    def curves(self) -> list[Curve]:
        pairs = zip(self.traces, self.stretches, strict=True)
        return [Curve(*trace, stretch.equations.kinks) for trace, stretch in pairs]

    @cached_property
    def curve(self) -> Curve:
        return Curve.joined(self.curves)

    @property
    def days(self) -> Floats:
        """The ends of the steps, between which all is smooth."""
        return self.curve.days

    def at(self, days: Floats) -> "Sample":
        return Sample(self, days, *self.curve.values_at(days, self._step(days)))

    @cached_property
    def within_steps(self) -> "Sample":
        """The solution at six Gauss points in each step, one step after another."""
        days = (self.days[:-1, None] + self.curve.steps[:, None] * GAUSS_POINTS).ravel()
        step = np.arange(len(days)) // len(GAUSS_POINTS)
        return Sample(self, days, *self.curve.values_at(days, step))

    def integrator(self, days: Floats) -> Callable[[Floats], Floats]:
        """A function from values at `within_steps` to their integrals from day 0 to `days`."""
        step, lengths = self._step(days), self.curve.steps
        part = (days - self.days[step]) / lengths[step]
        weights = lengths[step, None] * (part[:, None] ** _POWERS @ _ANTIDERIVATIVES)

        def integrate(values: Floats) -> Floats:
            by_step = values.reshape(len(lengths), len(GAUSS_POINTS), -1)
            areas = lengths[:, None] * (_ANTIDERIVATIVES.sum(axis=0) @ by_step)
            totals = (areas.cumsum(axis=0) - areas)[step] + (weights[:, None] @ by_step[step])[:, 0]
            return totals.reshape(len(days), *values.shape[1:])

        return integrate

    def jumped(self, days: Floats) -> Floats:
        """Moves that happened at once up to each day, per person, by day, class and flow."""
        moved = np.zeros((len(days), *self.readings.subject_to_flows.shape))
        for day, people in self.jumps:
            moved[days >= day - INSTANT] += people * self.per_person
        return moved

    def entering(self, compartment: str) -> Floats:
        """By distinct flow, 1 if it leads into a compartment from outside its stages, or else 0."""
        given = self.parameters
        inside = given.mask(given.disease.members(compartment))
        return np.array([inside[b] and not inside[a] for a, b in given.transitions.flows], float)

    def _step(self, days: Floats) -> Ints:
        return np.clip(self.days.searchsorted(days + INSTANT) - 1, 0, len(self.days) - 2)


class Sample:
    """The solution on some days. Arrays have the day and then the class as their first axes, and
    are per person of the class. Rates are per day."""

    def __init__(self, solution: Solution, days: Floats, values: Floats, slopes: Floats) -> None:
        self.solution, self.days, self.values, self.slopes = solution, days, values, slopes
        self._readings, self._given = solution.readings, solution.parameters

    def by_stretch(self) -> Iterator[tuple[Ints, Equations]]:
        """The places of the days in each stretch that has any, and its equations."""
        stretches = self.solution.stretches
        starts = np.array([trace.days[0] for trace in self.solution.traces[1:]])
        owner = starts.searchsorted(self.days + INSTANT)
        order = np.argsort(owner, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
            if len(rows):
                yield rows, stretches[owner[rows[0]]].equations

    def _per_person(self, values: Floats, places: Ints) -> Floats:
        return values[:, places] * self.solution.per_person

    @cached_property
    def people(self) -> Floats:
        """By compartment."""
        return self._per_person(self.values, self._readings.people)

    @cached_property
    def flows(self) -> Floats:
        """Moves by distinct flow."""
        moves = self._per_person(self.values, self._readings.subject_to_flows)
        for rows, equations in self.by_stretch():
            moves[rows] *= equations.flow_rates(self.days[rows])
        return moves

    def infections_into(self, compartments: Bools) -> Floats:
        """Infection is what changes the number in those compartments beyond what flows explain.

        That needs no reading of its own, and loses no digits while nearly everyone is susceptible.
        `compartments` may differ by class. For susceptible ones, the answer is negative.
        """
        inside = np.broadcast_to(compartments, self._readings.people.shape).astype(np.float64)
        source, target = np.array(self._given.transitions.flows, np.int64).reshape(-1, 2).T
        change = self._per_person(self.slopes, self._readings.people)
        leaving = np.einsum("taf,af->ta", self.flows, inside[:, source] - inside[:, target])
        return np.einsum("taj,aj->ta", change, inside) + leaving

    @cached_property
    def infections(self) -> Floats:
        """The balance of all the infected is smoothest between steps, since no recovery enters it.
        Once an epidemic is over, their number drowns its own change, so cases are balanced."""
        roles, given = self.solution.roles, self._given
        entries = given.mask(infection.target for infection in given.disease.infections)
        of_cases = self.infections_into(roles.cases | entries)
        infected = np.einsum("taj,aj->ta", self.people, roles.infected)
        return np.where(
            of_cases > _RESOLVED * infected, self.infections_into(roles.infected), of_cases
        )

    def arrivals(self, compartment: str) -> Floats:
        """Into a compartment, or into the first of its stages, by flows and by infection."""
        given = self._given
        inside = given.mask(given.disease.members(compartment))
        entries = inside & given.mask(infection.target for infection in given.disease.infections)
        return self.flows @ self.solution.entering(compartment) + self.infections_into(entries)

    @cached_property
    def from_outside(self) -> tuple[Floats, Floats]:
        """Infections by other households, and by imports."""
        given, days = self._given, self.days
        shedding = self._readings.shedding(self.values).reshape(len(days), -1)
        forces = np.empty((2, *shedding.shape))
        for rows, equations in self.by_stretch():
            forcing = equations.forcing(days[rows] if equations.forcing_varies else days[rows[0]])
            forces[1, rows] = forcing.imports
            forces[0, rows] = forcing._replace(imports=np.zeros(1)).outside_force(shedding[rows])
        by_variant = forces.reshape(2, len(days), -1, len(given.classes))
        exposed = (
            self._per_person(self.values, self._readings.exposed) * given.relative_susceptibility
        )
        by_infection = by_variant[:, :, list(given.transitions.variants)]
        households, imports = np.einsum("ktia,tai->kta", by_infection, exposed)
        return households, imports
