"""From the solutions of runs to the curves and figures that users ask for."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from hhme.arrays import ROUNDING, Floats
from hhme.project import routes
from hhme.project.schedule import INSTANT
from hhme.project.solution import Sample, Solution, Solutions, weighted_sum


def make_series(
    within: Sample, times: Floats, courses: Sequence[Floats] | None
) -> list[dict[str, Any]]:
    """For each run of the sample `within_steps`: fields of `Result`, which says what they mean.

    `courses` is as `routes.reproduction_numbers` needs it, or None to leave out the split by place.
    """
    solutions = within.solutions
    readings, given, count = solutions.readings, solutions.parameters, len(solutions.runs)
    means, shown = given.population.class_means, list(given.disease.reported)
    grouping = np.transpose([given.mask(of) for of in given.disease.reported.values()]) * 1.0
    now, integrate = solutions.at(times), solutions.integrator(times)

    moved = np.maximum(integrate(within.flows) + solutions.jumped(times), 0)
    flow_totals: dict[tuple[str, str], Floats] = {}
    group_of = grouping.argmax(axis=1).tolist()
    for flow, ends in enumerate(given.transitions.flows):
        source, target = (shown[group_of[end]] for end in ends)
        if source != target:
            flow_totals[source, target] = flow_totals.get((source, target), 0) + moved[flow]

    def reported(people: Floats) -> Floats:
        return np.maximum(weighted_sum(grouping[..., None, None], people), 0)

    # Over all who have been infected, the balance is exact and needs no integral of their flows.
    infections = np.maximum(integrate(within.infections_into(solutions.roles.infected)), 0)
    fields = {
        "shares": np.minimum(reported(now.people), 1),
        "infection_rates": np.maximum(now.infections, 0),
        "infection_totals": infections,
        "flow_totals": flow_totals,
        "households_infected_over_time": now.values[readings.households_infected].clip(0, 1),
        "observed": {name: np.maximum(now.values[at], 0) for name, at in readings.observed.items()},
        "infections_by_source": routes.by_source(within, integrate),
        "incidence_by_variant": {v: np.maximum(x, 0) for v, x in routes.by_variant(now).items()},
        "infections_by_variant": {
            name: np.maximum(integrate(rates), 0)
            for name, rates in routes.by_variant(within).items()
        },
    }
    if courses is not None:
        home, outside = routes.reproduction_numbers(now, courses)
        total = weighted_sum(means, infections)
        away = integrate(weighted_sum(means, np.add(*within.from_outside)))
        # Infections are a balance of the infected, and no more than its rounding if there are none.
        some = total > ROUNDING * weighted_sum(means, now.people_in(solutions.roles.infected))
        share = np.divide(total - away, total, out=np.full_like(total, np.nan), where=some)
        fields |= {"r_t": home + outside, "r_t_home": home, "r_t_outside": outside}
        fields["share_infected_at_home"] = share.clip(0, 1)
    time_spent = reported(solutions.integrator(times[-1:])(within.people)).T
    peaks = _peaks(solutions, readings.weights(grouping[None] / given.population.mean_size))
    return [
        {
            **_of_one_run(fields, slice(run * len(times), (run + 1) * len(times))),
            "time_spent": time_spent[run].copy(),
            "peak": dict(zip(shown, peaks[run][0], strict=True)),
            "peak_day": dict(zip(shown, peaks[run][1], strict=True)),
        }
        for run in range(count)
    ]


def _peaks(solutions: Solutions, combination: Floats) -> list[tuple[list[float], list[float]]]:
    """For each run, the highest share in each column of `Curve.maxima`, and its first day."""
    heights, days = solutions.curve.maxima(combination)
    shares, columns = heights.clip(0, 1), np.arange(combination.shape[1])
    found = []
    for first, stop in pairwise(solutions.first_traces.tolist()):
        own = heights[first:stop]
        best = first + (own >= own.max(axis=0) * (1 - ROUNDING)).argmax(axis=0), columns
        found.append((shares[best].tolist(), days[best].tolist()))
    return found


def _of_one_run(fields: dict[Any, Any], days: slice) -> dict[Any, Any]:
    """Its own part of each array, with the day as the first axis."""
    return {
        name: _of_one_run(value, days) if isinstance(value, dict) else value[..., days].T.copy()
        for name, value in fields.items()
    }


def peak_and_integral(
    solution: Solution, reading: int, first: float, last: float
) -> tuple[float, float]:
    """The highest value and the integral of one reading, from day `first` to day `last`."""
    solutions, peak = Solutions([solution]), 0.0
    curve = solutions.curve
    tops = curve.maxima(np.eye(solution.readings.size, 1, -reading))[1]
    for trace, top, steps in zip(solution.traces, tops, pairwise(curve.first_steps), strict=True):
        start, end = max(first, trace.days[0]), min(last, trace.days[-1])
        if end - start > INSTANT:
            # The curve's own peak may lie outside a period that cuts through it.
            days = np.append(top.clip(start, end), np.linspace(start, end, 129))
            peak = max(peak, curve.values_at(days, curve.steps_of(days, *steps))[0][reading].max())
    period = np.clip([first, last], 0, solution.days[-1])
    before, by_the_end = solutions.integrator(period)(solutions.within_steps().values[reading])
    return float(peak), max(float(by_the_end - before), 0.0)
