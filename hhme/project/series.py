"""From the solution of a run to the curves and figures that users ask for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.project import routes
from hhme.project.curve import Curve
from hhme.project.schedule import INSTANT
from hhme.project.solution import Solution


def make_series(solution: Solution, times: Floats, course: Floats | None) -> dict[str, Any]:
    """Fields of `Result`, which says what they mean.

    `course` is as `routes.reproduction_numbers` needs it, or None to leave out the split by place.
    """
    readings, given = solution.readings, solution.parameters
    population, shown = given.population, list(given.disease.reported)
    grouping = np.transpose([given.mask(of) for of in given.disease.reported.values()]) * 1.0
    now, within, integrate = solution.at(times), solution.within_steps, solution.integrator(times)

    moved = np.maximum(integrate(within.flows) + solution.jumped(times), 0)
    flow_totals: dict[tuple[str, str], Floats] = {}
    for flow, ends in enumerate(given.transitions.flows):
        source, target = (shown[grouping[end].argmax()] for end in ends)
        if source != target:
            flow_totals[source, target] = flow_totals.get((source, target), 0) + moved[:, :, flow]

    everyone = readings.weights(grouping[None] / population.mean_size)
    heights, days = np.transpose([curve.maxima(everyone) for curve in solution.curves], (1, 2, 0))
    best = np.arange(len(shown)), heights.argmax(axis=1)
    # Over all who have been infected, the balance is exact and needs no integral of their flows.
    infections = np.maximum(integrate(within.infections_into(solution.roles.infected)), 0)
    fields = {
        "shares": np.clip(now.people @ grouping, 0, 1),
        "infection_rates": np.maximum(now.infections, 0, order="C"),
        "infection_totals": infections,
        "flow_totals": flow_totals,
        "time_spent": np.maximum(integrate(within.people)[-1] @ grouping, 0),
        "households_infected_over_time": np.clip(now.values[:, readings.households_infected], 0, 1),
        "observed": {
            name: np.maximum(now.values[:, at], 0) for name, at in readings.observed.items()
        },
        "peak": dict(zip(shown, np.clip(heights[best], 0, 1).tolist(), strict=True)),
        "peak_day": dict(zip(shown, days[best].tolist(), strict=True)),
        "infections_by_source": routes.by_source(solution, integrate),
        "incidence_by_variant": {v: np.maximum(x, 0) for v, x in routes.by_variant(now).items()},
        "infections_by_variant": {
            name: np.maximum(integrate(rates), 0)
            for name, rates in routes.by_variant(within).items()
        },
    }
    if course is not None:
        home, outside = routes.reproduction_numbers(now, course)
        total, away = (
            x @ population.class_means
            for x in (infections, integrate(np.add(*within.from_outside)))
        )
        share = np.divide(total - away, total, out=np.full_like(total, np.nan), where=total > 0)
        fields |= {"r_t": home + outside, "r_t_home": home, "r_t_outside": outside}
        fields["share_infected_at_home"] = np.clip(share, 0, 1)
    return fields


def peak_and_integral(
    curves: Sequence[Curve], reading: int, first: float, last: float
) -> tuple[float, float]:
    """The highest value and the integral of one reading, from day `first` to day `last`."""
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
