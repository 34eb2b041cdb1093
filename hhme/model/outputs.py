"""From a finished run to the fields of its result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.course import whole_infectivity
from hhme.calibrate.outbreaks import single_outbreak_sizes
from hhme.calibrate.start import Start
from hhme.describe.policy import Policy, PolicyRecord
from hhme.equations.coefficients import Equations
from hhme.equations.parameters import Parameters
from hhme.errors import concerning
from hhme.model.day_zero import growth_on_day_0
from hhme.model.engine import Engine
from hhme.project.run import Run
from hhme.project.schedule import INSTANT
from hhme.project.series import make_series, peak_and_integral
from hhme.project.solution import Solution
from hhme.report.data.trend import is_rising, last_days
from hhme.report.result import Result


def result_fields(
    engine: Engine,
    base: Parameters,
    run: Run,
    solution: Solution,
    start: Start,
    final: Floats,
    times: Floats,
    split: bool,
) -> dict[str, Any]:
    """`base` is the model without policies. `split` asks for figures by place of infection."""
    given, (linear, growth), end = engine.parameters, engine.growth(), float(times[-1])
    on_day_0 = growth_on_day_0(engine, run.stretches[0], start)
    natural = base if base.n_forces == given.n_forces else given
    course = whole_infectivity(Equations.undated(natural)) if split else None
    last = solution.at(last_days(end))
    system = linear.system.changed(linear.system.rates, run.roles)
    return {
        "population": given.population,
        "mixing": base.mixing,
        "compartments": tuple(given.disease.reported),
        "beta_int": base.rate("beta_int"),
        "density_exponent": base.density_exponent,
        "beta_ext": base.rate("beta_ext"),
        "growth_rate": growth.rate,
        "r_star": growth.r_star,
        "growth_rate_day_0": on_day_0 and on_day_0.rate,
        "r_star_day_0": on_day_0 and on_day_0.r_star,
        "rising_at_end": is_rising(
            last.days, last.infections, (last.people * run.roles.cases).sum(axis=2)
        ),
        "outbreak_sizes": _by_row(system.outbreak_sizes(final)),
        "single_outbreak_sizes": _by_row(single_outbreak_sizes(linear, growth.force)),
        "distributions": np.array(run.kept) if run.keep else None,
        "triggered": {
            control.label: [day for day in run.triggers.switches(number) if day < end - INSTANT]
            for number, control in enumerate(run.triggers.controls)
        },
        **make_series(solution, times, course),
    }


def with_measures(
    result: Result, solution: Solution, policies: Sequence[Policy], stages: Sequence[Parameters]
) -> Result:
    """`stages` has the model as each policy found it."""
    measures: dict[str, float] = {}
    for i, (policy, (_, start, end)) in enumerate(zip(policies, result.policies, strict=True)):
        period = start or 0.0, result.days[-1] if end is None else end
        peak, integral = {}, {}
        with concerning("policies", i):
            for name in policy.observables():
                place = solution.readings.observed[name]
                peak[name], integral[name] = peak_and_integral(solution.curves, place, *period)
            record = PolicyRecord(stages[i].population, peak, integral)
            for name, value in policy.measures(result, record).items():
                names = (name, *(f"{name}_{n}" for n in range(2, len(measures) + 2)))
                measures[next(key for key in names if key not in measures)] = float(value)
    return replace(result, measures=measures)


def _by_row(table: Floats) -> Floats:
    table = np.maximum(table, 0)
    totals = table.sum(axis=1, keepdims=True)
    return np.divide(table, totals, out=table, where=totals > 0)
