"""From the curves of a run's readings to what users ask for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.describe.roles import Roles
from hhme.equations.readings import Readings
from hhme.project.curve import Curve
from hhme.project.schedule import INSTANT, Segment


class Series(NamedTuple):
    """These are fields of `Result`, which says what they mean."""

    shares: Floats
    infection_rates: Floats
    infection_totals: Floats
    flow_totals: dict[tuple[str, str], Floats]
    time_spent: Floats
    households_infected_over_time: Floats
    observed: dict[str, Floats]
    peak: dict[str, float]
    peak_day: dict[str, float]

    def at(self, rows: Ints) -> "Series":
        """At some of its times only."""
        return self._replace(
            shares=self.shares[rows],
            infection_rates=self.infection_rates[rows],
            infection_totals=self.infection_totals[rows],
            flow_totals={key: totals[rows] for key, totals in self.flow_totals.items()},
            households_infected_over_time=self.households_infected_over_time[rows],
            observed={name: means[rows] for name, means in self.observed.items()},
        )


def make_series(
    readings: Readings,
    roles: Roles,
    segments: Sequence[Segment],
    curves: Sequence[Curve],
    times: Floats,
) -> Series:
    given = readings.parameters
    population, reported = given.population, given.disease.reported
    grouping = np.transpose([given.mask(of) for of in reported.values()]).astype(float)
    means = population.class_means[:, None]
    per_person = np.divide(1, means, out=np.zeros_like(means), where=means > 0)

    def people(values: Floats) -> Floats:
        return values[..., readings.people] * per_person

    def subject(values: Floats) -> Floats:
        return values[..., readings.subject_to_flows] * per_person

    # Infection is what changes the number infected beyond what flows explain. That needs no
    # reading of its own, and loses no digits while nearly everyone is susceptible.
    infected = roles.infected.astype(float)
    source, target = np.array(given.transitions.flows, np.int64).reshape(-1, 2).T
    leaves = infected[:, source] - infected[:, target]

    def balance(change: Floats, moves: Floats) -> Floats:
        return (change * infected).sum(axis=2) + (moves * leaves).sum(axis=2)

    starts = np.array([segment.start for segment in segments])
    owner = np.maximum(np.searchsorted(starts, times + INSTANT) - 1, 0)
    at_times = np.empty((len(times), readings.size))
    incidence = np.empty((len(times), len(means)))
    moved = np.empty((len(times), *leaves.shape))
    moved_before, spent = np.zeros(leaves.shape), np.zeros(infected.shape)
    for number, (segment, curve) in enumerate(zip(segments, curves, strict=True)):
        chosen, rate = owner == number, segment.equations.rates.flows
        values, slopes, integrals = curve.at(np.append(times[chosen], segment.end))
        at_times[chosen] = values[:-1]
        incidence[chosen] = balance(people(slopes), subject(values) * rate)[:-1]
        totals = moved_before + subject(integrals) * rate
        moved[chosen], moved_before = totals[:-1], totals[-1]
        spent += people(integrals[-1])

    flow_totals: dict[tuple[str, str], Floats] = {}
    shown = list(reported)
    for flow, (at, to) in enumerate(zip(grouping[source], grouping[target], strict=True)):
        if (key := (shown[at.argmax()], shown[to.argmax()]))[0] != key[1]:
            flow_totals[key] = flow_totals.get(key, 0) + np.maximum(moved[:, :, flow], 0)

    everyone = readings.weights(grouping[None] / population.mean_size)
    heights, days = np.transpose([curve.maxima(everyone) for curve in curves], (1, 2, 0))
    best = np.arange(len(shown)), heights.argmax(axis=1)
    since_day_0 = people(at_times - curves[0].terms[0, 0])
    return Series(
        shares=np.clip(people(at_times) @ grouping, 0, 1),
        infection_rates=np.maximum(incidence, 0),
        infection_totals=np.maximum(balance(since_day_0, moved), 0),
        flow_totals=flow_totals,
        time_spent=np.maximum(spent @ grouping, 0),
        households_infected_over_time=np.clip(at_times[:, readings.households_infected], 0, 1),
        observed={name: np.maximum(at_times[:, at], 0) for name, at in readings.observed.items()},
        peak=dict(zip(shown, np.clip(heights[best], 0, 1).tolist(), strict=True)),
        peak_day=dict(zip(shown, days[best].tolist(), strict=True)),
    )


def peak_and_integral(
    curves: Sequence[Curve], reading: int, first: float, last: float
) -> tuple[float, float]:
    """Of one reading, from day `first` to day `last`."""
    peak = integral = 0.0
    for curve in curves:
        start, end = max(first, curve.days[0]), min(last, curve.days[-1])
        if end - start > INSTANT:
            # The curve's own peak may lie outside a period that cuts through it.
            highest = curve.maxima(np.eye(curve.terms.shape[2], 1, -reading))[1].clip(start, end)
            values, _, areas = curve.at(np.append(highest, np.linspace(start, end, 129)))
            peak = max(peak, values[:, reading].max())
            integral += areas[-1, reading] - areas[1, reading]
    return float(peak), max(float(integral), 0.0)
