"""From a finished run to the fields of its result."""

from collections.abc import Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.calibrate.outbreaks import single_outbreak_sizes
from hhme.calibrate.start import Start
from hhme.describe import checks
from hhme.describe.outcome import Outcome
from hhme.describe.policy import Policy, PolicyRecord
from hhme.equations.parameters import Parameters
from hhme.errors import InputError, concerning
from hhme.model.day_zero import growth_on_day_0
from hhme.model.engine import Engine
from hhme.project.run import Run
from hhme.project.schedule import INSTANT
from hhme.project.series import make_series, peak_and_integral
from hhme.project.solution import Solution, Solutions
from hhme.report.data.quantity import quantities
from hhme.report.data.trend import is_rising, last_days
from hhme.report.result import Result
from hhme.stepping.tasks import Task, batched

Detail = Literal["summary", "curves", "all"]
"""How much of a result to work out. For its "summary" it has the last day alone. With "curves" it
lacks only the record of its inputs and any whole distributions."""

_MOST_READINGS_TO_WAIT = 4000  # at all nodes; a batch of such runs takes about 70 MB


def result_fields(
    engine: Engine,
    base: Parameters,
    run: Run,
    solution: Solution,
    start: Start,
    final: Floats,
    times: Floats,
    split: bool,
    outcomes: Sequence[Outcome],
) -> Task[dict[str, Any]]:
    """`base` is the model without policies. `split` asks for figures by place of infection."""
    given, end = engine.parameters, float(times[-1])
    natural = base if base.n_forces == given.n_forces else given
    wanted = _Wanted(solution, times, natural if split else None, outcomes)
    series = yield from batched(_read, wanted, wanted.kind if _may_wait(run) else None)
    linear, growth = yield from engine.growth()
    on_day_0 = yield from growth_on_day_0(engine, run.stretches[0], start)
    system = linear.system.changed(linear.system.rates, run.roles)
    return {
        "population": given.population,
        "mixing": base.mixing.with_home_groups(None) if base.mixing.home_groups else base.mixing,
        "home_moved": base.mixing.home_moved if base.mixing.home_groups else None,
        "compartments": tuple(given.disease.reported),
        "beta_int": base.rate("beta_int"),
        "density_exponent": base.density_exponent,
        "beta_ext": base.rate("beta_ext"),
        "growth_rate": growth.rate,
        "r_star": growth.r_star,
        "growth_rate_day_0": on_day_0 and on_day_0.rate,
        "r_star_day_0": on_day_0 and on_day_0.r_star,
        "outbreak_sizes": _by_row(system.outbreak_sizes(final)),
        "single_outbreak_sizes": _by_row(single_outbreak_sizes(linear, growth.force)),
        "triggered": {
            control.label: [day for day in run.triggers.switches(number) if day < end - INSTANT]
            for number, control in enumerate(run.triggers.controls)
        },
        **series,
    }


class _Wanted(NamedTuple):
    """What to read from one run. `natural` gives the course of a case for `make_series`."""

    solution: Solution
    times: Floats
    natural: Parameters | None
    outcomes: Sequence[Outcome]

    @property
    def kind(self) -> Hashable:
        return self.solution.kind, self.times.tobytes(), self.natural is None, bool(self.outcomes)


def _may_wait(run: Run) -> bool:
    """Whether dozens of such runs may be held at once, to be read together."""
    from hhme.stepping.together import fits_a_lane

    assert run.latest is not None
    short = sum(trace.readings.size for trace in run.traces) <= _MOST_READINGS_TO_WAIT
    plain = not (run.kept or any(stretch.regrouping for stretch in run.stretches))
    return short and plain and fits_a_lane(run.latest)


def _read(wanted: Sequence[_Wanted]) -> list[dict[str, Any]]:
    """For each of some runs of one kind, the fields that follow from its solution."""
    solutions, times = Solutions([each.solution for each in wanted]), wanted[0].times
    within = solutions.within_steps()
    courses = [each.natural.whole_infectivity for each in wanted if each.natural]
    found = make_series(within, times, courses or None)
    if wanted[0].outcomes:
        from hhme.project.outcomes import outcome_series

        outcomes = outcome_series(within, [each.outcomes for each in wanted], times)
        found = [series | own for series, own in zip(found, outcomes, strict=True)]
    last = solutions.at(days := last_days(float(times[-1])))
    curves = np.concatenate([last.infections, last.people_in(solutions.roles.cases)])
    rising = is_rising(days, curves.reshape(-1, len(wanted), len(days)))
    return [own | {"rising_at_end": bool(rising[:, run].any())} for run, own in enumerate(found)]


def reserved_names() -> list[str]:
    """Those of the series that any result may have, which an outcome cannot take."""
    declared = [quantity.name for quantity in quantities(Result).values() if quantity.series]
    return ["prevalence", "incidence", "cumulative_infections", "share_by_variant", *declared]


def adds_figures(policy: Policy) -> bool:
    """Whether a policy has measures or series of its own, for which it may read a whole result."""
    hooks = (policy.measures, Policy.measures), (policy.result_series, Policy.result_series)
    return any(getattr(own, "__func__", own) is not default for own, default in hooks)


def with_policies_figures(
    result: Result, solution: Solution, policies: Sequence[Policy], stages: Sequence[Parameters]
) -> Result:
    """With the measures and series that policies add. `stages` has the model as each found it."""
    measures: dict[str, float] = {}
    series: dict[str, Floats] = {}
    per_person = []
    for i, (policy, (_, start, end)) in enumerate(zip(policies, result.policies, strict=True)):
        period = start or 0.0, result.days[-1] if end is None else end
        peak, integral = {}, {}
        with concerning("policies", i):
            for name in policy.observables():
                place = solution.readings.observed[name]
                peak[name], integral[name] = peak_and_integral(solution, place, *period)
            record = PolicyRecord(stages[i].population, peak, integral)
            for name, value in policy.measures(result, record).items():
                measures[key := _numbered(name, measures)] = float(value)
                per_person += [key] * (name in policy.per_person_measures())
            for name, values in policy.result_series(result, record).items():
                what = f"the series {name!r} of {policy.label}"
                key = _numbered(checks.names([name], what)[0], [*result.series_names, *series])
                series[key] = _checked_series(values, what, result)
    return replace(
        result,
        measures=measures,
        per_person_measures=per_person,
        policy_series={name: values for name, values in series.items() if values.ndim == 1},
        policy_series_by_class={name: x for name, x in series.items() if x.ndim == 2},
    )


def _numbered(name: str, taken: Collection[str]) -> str:
    names = (name, *(f"{name}_{n}" for n in range(2, len(taken) + 2)))
    return next(key for key in names if key not in taken)


def _checked_series(given: ArrayLike, what: str, result: Result) -> Floats:
    shapes = (len(result.days),), (len(result.days), len(result.classes))
    with suppress(TypeError, ValueError):
        values = np.array(given, np.float64)
        if values.shape in shapes and np.isfinite(values).all():
            return values
    raise InputError(f"{what} must be finite numbers, of shape {shapes[0]} or {shapes[1]}")


def _by_row(table: Floats) -> Floats:
    table = np.maximum(table, 0)
    totals = table.sum(axis=1, keepdims=True)
    return np.divide(table, totals, out=table, where=totals > 0)
