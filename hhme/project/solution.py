"""The continuous solutions of runs: means and rates on any day, and their integrals.

Many runs are read at once, with their days one run after another on the last axis of each array.
Nothing here sums along that axis or hands it to BLAS, so no run's numbers depend on the others.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.describe.roles import Roles
from hhme.equations.coefficients import Equations
from hhme.equations.readings import Readings
from hhme.project.schedule import INSTANT, Segment

# A daily change that is this share of a number still has seven digits.
_RESOLVED = 1e-8


class Trace(NamedTuple):
    """The readings and their slopes at the nodes of one stretch, between two restarts."""

    days: Floats
    readings: Floats
    slopes: Floats


class Solution:
    """One run. `stretches` has each trace's segment, with the triggered controls then in force.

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

    @cached_property
    def days(self) -> Floats:
        """The ends of the steps, between which all is smooth."""
        traces = self.traces
        return np.concatenate([*(trace.days[:-1] for trace in traces), traces[-1].days[-1:]])

    @property
    def per_person(self) -> Floats:
        """By class, the factor from a mean over households to one over the class's people."""
        means = self.parameters.population.class_means
        return np.divide(1, means, out=np.zeros_like(means), where=means > 0)

    def entering(self, compartment: str) -> Floats:
        """By distinct flow, 1 if it leads into a compartment from outside its stages, or else 0."""
        given = self.parameters
        inside = given.mask(given.disease.members(compartment))
        return np.array([inside[b] and not inside[a] for a, b in given.transitions.flows], float)

    @property
    def kind(self) -> Hashable:
        """Runs can be read together if they agree in this. Their rates and steps may differ."""
        readings, given, disease = self.readings, self.parameters, self.parameters.disease
        return (
            (given.transitions, tuple(disease.compartments), *disease.reported.items()),
            (disease.cases, *((name, *own) for name, own in disease.variants.items())),
            (bool(disease.statuses), readings.has_shedding, *given.scaled_flows),
            tuple(readings.observables),
            (*(role.tobytes() for role in self.roles), given.population.class_means.tobytes()),
        )


class Solutions:
    """Runs of one kind. `parameters` is the first run's, and serves only for what they share."""

    def __init__(self, runs: Sequence[Solution]) -> None:
        from hhme.project.curve import Curve  # which loads Numba

        self.runs, self.readings, self.roles = runs, runs[0].readings, runs[0].roles
        self.parameters = self.readings.parameters
        self.traces = [trace for run in runs for trace in run.traces]
        self.equations = [stretch.equations for run in runs for stretch in run.stretches]
        self.curve = Curve(self.traces, [equations.kinks for equations in self.equations])
        self.first_traces = np.cumsum([0, *(len(run.traces) for run in runs)])
        """By run, and then the number of all; and likewise `first_steps`."""
        self.first_steps = self.curve.first_steps[self.first_traces]
        self.per_person = runs[0].per_person

    def at(self, days: Floats) -> "Sample":
        """Each run on the same days."""
        return self._sample(*self._placed(days))

    def within_steps(self) -> "Sample":
        """The runs at six Gauss points in each step, one step after another."""
        return self._sample(*self.curve.gauss_points())

    def at_nodes(self) -> "Sample":
        """The runs at both ends of each step, one trace after another."""
        days, values, slopes = map(np.concatenate, zip(*self.traces, strict=True))
        stretch = np.arange(len(self.traces)).repeat(np.diff(self.curve.first_steps) + 1)
        return Sample(self, days, stretch, values.T, slopes.T)

    def integrator(self, days: Floats) -> Callable[[Floats], Floats]:
        """A function from values `within_steps` to each run's integrals from day 0 to `days`."""
        return self.curve.integrator(*self._placed(days), self.first_steps[:-1].repeat(len(days)))

    def jumped(self, days: Floats) -> Floats:
        """Moves that happened at once up to each day of each run, per person, by flow and class."""
        moved = np.zeros((*self.readings.subject_to_flows.T.shape, len(self.runs), len(days)))
        for number, run in enumerate(self.runs):
            for day, people in run.jumps:
                own = moved[:, :, number]
                own[..., days >= day - INSTANT] += (people.T * self.per_person)[..., None]
        return moved.reshape(*moved.shape[:2], len(self.runs) * len(days))

    @cached_property
    def flow_rates(self) -> Floats:
        """By flow, class and stretch, for the stretches in which they stand still."""
        return _on_last_axis([each.flow_rates(day) for each, day in self._middles])

    @cached_property
    def outside_coefficients(self) -> tuple[Floats, Floats]:
        """Likewise the coupling, by the force that sheds and that which it adds to; and imports."""
        _, coupling, imports = zip(*(each.forcing(day) for each, day in self._middles), strict=True)
        return _on_last_axis(coupling), _on_last_axis(imports)

    @cached_property
    def _middles(self) -> list[tuple[Equations, Floats]]:
        pairs = zip(self.equations, self.traces, strict=True)
        return [(each, np.asarray((trace.days[0] + trace.days[-1]) / 2)) for each, trace in pairs]

    def _placed(self, days: Floats) -> tuple[Floats, Ints]:
        """The days once for each run, and the steps in which they lie."""
        steps = [self.curve.steps_of(days, *own) for own in pairwise(self.first_steps.tolist())]
        return np.concatenate([days] * len(steps), dtype=np.float64), np.concatenate(steps)

    def _sample(self, days: Floats, steps: Ints) -> "Sample":
        return Sample(self, days, self.curve.trace[steps], *self.curve.values_at(days, steps))


class Sample:
    """Runs on some days, each in its `stretch`. Arrays have the class and then the day as their
    last axes, and are per person of the class. Rates are per day."""

    def __init__(
        self, solutions: Solutions, days: Floats, stretch: Ints, values: Floats, slopes: Floats
    ) -> None:
        self.solutions, self.days, self.stretch = solutions, days, stretch
        self.values, self.slopes = values, slopes
        self._readings, self._given = solutions.readings, solutions.parameters

    def parameter(self, name: str) -> Floats:
        """An array of each run's `Parameters`, with its axes reversed, and then by day."""
        each = [getattr(equations.parameters, name) for equations in self.solutions.equations]
        return self._by_day(_on_last_axis(each))

    def _by_day(self, by_stretch: Floats) -> Floats:
        return by_stretch.take(self.stretch, axis=-1)

    def _varying(self, varies: Callable[[Equations], object]) -> Iterator[tuple[Ints, Equations]]:
        """The places of the days in each stretch whose coefficients vary, and its equations."""
        for number, equations in enumerate(self.solutions.equations):
            if varies(equations) and len(rows := np.flatnonzero(self.stretch == number)):
                yield rows, equations

    def _per_person(self, values: Floats, places: Ints) -> Floats:
        chosen = values[places.T]
        chosen *= self.solutions.per_person[:, None]
        return chosen

    @cached_property
    def people(self) -> Floats:
        """By compartment."""
        return self._per_person(self.values, self._readings.people)

    @cached_property
    def _changes(self) -> Floats:
        return self._per_person(self.slopes, self._readings.people)

    def people_in(self, compartments: Bools) -> Floats:
        """`compartments` may differ by class."""
        return weighted_sum(self._by_compartment(compartments), self.people)

    def _by_compartment(self, compartments: Bools) -> Floats:
        return (compartments + np.zeros(self._readings.people.shape)).T[..., None]

    @cached_property
    def flows(self) -> Floats:
        """Moves by distinct flow."""
        rates = self._by_day(self.solutions.flow_rates)
        for rows, equations in self._varying(lambda equations: equations.rollouts):
            rates[..., rows] = equations.flow_rates(self.days[rows]).T
        rates *= self._per_person(self.values, self._readings.subject_to_flows)
        return rates

    def infections_into(self, compartments: Bools) -> Floats:
        """Infection is what changes the number in those compartments beyond what flows explain.

        That needs no reading of its own, and loses no digits while nearly everyone is susceptible.
        `compartments` may differ by class. For susceptible ones, the answer is negative.
        """
        inside = self._by_compartment(compartments)
        source, target = np.array(self._given.transitions.flows, np.int64).reshape(-1, 2).T
        leaving = weighted_sum(inside[source] - inside[target], self.flows)
        return weighted_sum(inside, self._changes) + leaving

    @cached_property
    def infections(self) -> Floats:
        """The balance of all the infected is smoothest between steps, since no recovery enters it.
        Once an epidemic is over, their number drowns its own change, so cases are balanced."""
        roles, given = self.solutions.roles, self._given
        entries = given.mask(infection.target for infection in given.disease.infections)
        of_cases = self.infections_into(roles.cases | entries)
        resolved = of_cases > _RESOLVED * self.people_in(roles.infected)
        return np.where(resolved, self.infections_into(roles.infected), of_cases)

    def arrivals(self, compartment: str) -> Floats:
        """Into a compartment, or into the first of its stages, by flows and by infection."""
        given = self._given
        inside = given.mask(given.disease.members(compartment))
        entries = inside & given.mask(infection.target for infection in given.disease.infections)
        by_flows = weighted_sum(self.solutions.runs[0].entering(compartment), self.flows)
        return by_flows + self.infections_into(entries) if entries.any() else by_flows

    @cached_property
    def outside_forces(self) -> tuple[Floats, Floats]:
        """Those of other households and of imports, with the classes of one variant after another.

        This is `Forcing.outside_force`, with coefficients that differ from day to day.
        """
        coupling, imports = map(self._by_day, self.solutions.outside_coefficients)
        for rows, equations in self._varying(lambda equations: equations.forcing_varies):
            forcing = equations.forcing(self.days[rows])
            coupling[..., rows], imports[:, rows] = forcing.coupling.T, forcing.imports.T
        if self._readings.has_shedding:
            shedding = self._readings.shedding(self.values.T).transpose(1, 2, 0)
        else:
            tau = self.parameter("infectivity_by_variant").swapaxes(1, 2)
            shedding = weighted_sum(tau, self.values[self._readings.people.T])
        return weighted_sum(coupling, shedding.reshape(imports.shape)), imports

    @cached_property
    def from_outside(self) -> tuple[Floats, Floats]:
        """Infections by other households, and by imports."""
        given = self._given
        exposed = self._per_person(self.values, self._readings.exposed)
        exposed *= self.parameter("relative_susceptibility")
        by_variant = given.n_forces // len(given.classes), *exposed.shape[1:]
        households, imports = (
            weighted_sum(force.reshape(by_variant)[list(given.transitions.variants)], exposed)
            for force in self.outside_forces
        )
        return households, imports


def weighted_sum(weights: Floats, terms: Floats) -> Floats:
    """Σ weights[i] · terms[i], in that order. The order of NumPy's sums depends on the shapes."""
    total = np.zeros(np.broadcast_shapes(weights.shape[1:], terms.shape[1:]))
    for i in np.nonzero(weights.any(axis=tuple(range(1, weights.ndim))))[0].tolist():
        total += weights[i] * terms[i]
    return total


def _on_last_axis(arrays: Sequence[Floats]) -> Floats:
    """Like arrays as one, with their own axes reversed."""
    return np.array(arrays).T.copy()
