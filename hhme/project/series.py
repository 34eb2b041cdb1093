"""From the curves of a run's readings to what users ask for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe.population import Population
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


def make_series(
    population: Population, segments: Sequence[Segment], curves: Sequence[Curve], times: Floats
) -> Series:
    dynamics = segments[0].dynamics
    disease, classes, observables = dynamics.disease, len(dynamics.classes), dynamics.observables
    compartments = len(disease.compartments)
    width = compartments + len(dynamics.scaled_flows)
    reported = np.transpose([dynamics.mask(of) for of in disease.reported.values()]).astype(float)
    means = population.class_means[:, None]
    per_person = np.divide(1, means, out=np.zeros_like(means), where=means > 0)

    def by_class(readings: Floats) -> Floats:
        return dynamics.by_class(readings) * per_person

    # Infection is what changes the number infected beyond what flows explain. That needs no
    # reading of its own, and loses no digits while nearly everyone is susceptible.
    infected = dynamics.mask(dynamics.roles.infected).astype(float)
    source, target, _ = dynamics.flows
    leaves_infected = infected[source] - infected[target]
    driver = source.copy()
    driver[dynamics.scaled_flows] = range(compartments, width)

    starts = np.array([segment.start for segment in segments])
    owner = np.maximum(np.searchsorted(starts, times + INSTANT) - 1, 0)
    readings = np.empty((len(times), dynamics.n_readings))
    incidence = np.empty((len(times), classes))
    moved = np.empty((len(times), classes, len(source)))
    moved_before, spent = np.zeros(moved.shape[1:]), np.zeros((classes, width))
    for number, (segment, curve) in enumerate(zip(segments, curves, strict=True)):
        chosen, rate = owner == number, segment.dynamics.flows.rate
        values, slopes, integrals = curve.at(np.append(times[chosen], segment.end))
        readings[chosen] = values[:-1]
        outflow = (by_class(values)[:, :, driver] * rate) @ leaves_infected
        incidence[chosen] = (by_class(slopes)[:, :, :compartments] @ infected + outflow)[:-1]
        totals = moved_before + by_class(integrals)[:, :, driver] * rate
        moved[chosen], moved_before = totals[:-1], totals[-1]
        spent += by_class(integrals)[-1]

    people = by_class(readings)[:, :, :compartments]
    at_start = by_class(curves[0].terms[:1, 0])[:, :, :compartments]
    flow_totals: dict[tuple[str, str], Floats] = {}
    shown = list(disease.reported)
    for flow, (at, to) in enumerate(zip(reported[source], reported[target], strict=True)):
        if (key := (shown[at.argmax()], shown[to.argmax()]))[0] != key[1]:
            flow_totals[key] = flow_totals.get(key, 0) + np.maximum(moved[:, :, flow], 0)

    everyone = np.zeros((dynamics.n_readings, len(shown)))
    everyone[: classes * width].reshape(classes, width, -1)[:, :compartments] = reported
    heights, days = np.transpose(
        [c.maxima(everyone / population.mean_size) for c in curves], (1, 2, 0)
    )
    best = np.arange(len(shown)), heights.argmax(axis=1)
    extra = np.maximum(readings[:, classes * width :], 0).T
    return Series(
        shares=np.clip(people @ reported, 0, 1),
        infection_rates=np.maximum(incidence, 0),
        infection_totals=np.maximum((people - at_start) @ infected + moved @ leaves_infected, 0),
        flow_totals=flow_totals,
        time_spent=np.maximum(spent[:, :compartments] @ reported, 0),
        households_infected_over_time=np.minimum(extra[-1], 1),
        observed={name: values for (name, _), values in zip(observables, extra, strict=False)},
        peak=dict(zip(shown, np.clip(heights[best], 0, 1).tolist(), strict=True)),
        peak_day=dict(zip(shown, days[best].tolist(), strict=True)),
    )


def peak_and_integral(
    segments: Sequence[Segment], curves: Sequence[Curve], name: str, first: float, last: float
) -> tuple[float, float]:
    """Of the mean of one observable, from day `first` to day `last`."""
    dynamics = segments[0].dynamics
    names = [observable for observable, _ in dynamics.observables]
    column = dynamics.n_readings - 1 - len(names) + names.index(name)
    peak = integral = 0.0
    for segment, curve in zip(segments, curves, strict=True):
        start, end = max(first, segment.start), min(last, segment.end)
        if end - start > INSTANT:
            # The curve's own peak may lie outside a period that cuts through it.
            highest = curve.maxima(np.eye(dynamics.n_readings, 1, -column))[1].clip(start, end)
            values, _, areas = curve.at(np.append(highest, np.linspace(start, end, 129)))
            peak = max(peak, values[:, column].max())
            integral += areas[-1, column] - areas[1, column]
    return float(peak), max(float(integral), 0.0)
