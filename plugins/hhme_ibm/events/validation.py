"""Whether the simulation and the ODE agree."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

import hhme
from hhme.plugin import Floats, Progress, part_of
from hhme.plugin.sampling import MAX_HOUSEHOLDS
from hhme.plugin.validators import (
    FALSE_ALARMS,
    FEWEST_HOUSEHOLDS,
    FEWEST_RUNS,
    MOST_RUNS,
    DayZero,
    ModelDescription,
    margins,
    model_and_projection,
    replicate,
    whole_between,
    worst_point,
)
from hhme_ibm.events import comparisons as compare
from hhme_ibm.events import trigger_checks
from hhme_ibm.events.epidemic import Epidemic, RunRecord
from hhme_ibm.events.simulation import gather
from hhme_ibm.events.timeline import Timeline

_HOUSEHOLDS, _EVENTS_A_RUN = 100_000, 1_500_000  # by default: that many, as far as these allow
_HOUSEHOLDS_A_CASE, _FEWEST_CASES = 25, 250
_MOST_TIMES = 100
_NO_REBOUND = 1e-8  # infections per person


def validate(
    subject: "hhme.Scenario | hhme.Model",
    *,
    seed: int = 0,
    households: int | None = None,
    runs: int = 32,
    simulated: hhme.Model | None = None,
    threads: int | None = None,
    progress: Progress = None,
    simulated_projection: Mapping[str, Any] | None = None,
    **projection: Any,
) -> hhme.Verdict:
    """Compare a projection with the mean of many simulations.

    Parameters
    ----------
    subject
        A scenario, or a model with the arguments of its projection.
    seed
        The seed of the random numbers. The same seed gives the same results.
    households
        The least number of households in a run. By default it is chosen to suit the model.
    runs
        The number of simulations, at least 8.
    simulated
        Another model to simulate in its place, to see how large a difference the check finds.
    threads
        The most runs to make at once. By default it is `HHME_THREADS`, or the cores at hand.
    progress
        A function that is called with the share of the work done, from 0 to 1.
    simulated_projection
        Other `policies`, `imports` or `outcomes`, for the simulation alone.
    **projection
        Arguments of `Model.project`, which take the place of a scenario's. A model needs `days`.
    """
    runs = whole_between(runs, "runs", FEWEST_RUNS, MOST_RUNS)
    seed = hhme.check.whole_number(seed, "seed")
    if households is not None:
        households = whole_between(households, "households", FEWEST_HOUSEHOLDS, MAX_HOUSEHOLDS)
    model, given = model_and_projection(subject, projection)
    if "days" not in given:
        raise hhme.InputError("to validate a model, give the days to project")
    for key in simulated_projection or ():
        hhme.check.name(key, "key of simulated_projection", ("policies", "imports", "outcomes"))
    own = {"outcomes": (), **given, **(simulated_projection or {})}
    description = ModelDescription(model if simulated is None else simulated, own["policies"])
    try:
        timeline = Timeline(description, own["days"], own["imports"], own["start_date"], ())
        ode = _project(model, given, timeline, part_of(progress, 0, 0.2))
    except hhme.InputError:
        if isinstance(subject, hhme.Scenario) and not projection:
            subject.run(reuse=model)  # gives the same error, with the file and the place
        raise

    households = households or _affordable(ode)
    variants = _cases_by_variant(timeline)
    first_cases = [float(sum(ode.prevalence(name)[0] for name in names)) for names in variants]
    start = ("prevalence", "immunity", "start", "start_date", "immunity_from", "outcomes")
    epidemic = Epidemic(
        description,
        timeline,
        DayZero(description, *(own[key] for key in start)),
        households,
        max(households // _HOUSEHOLDS_A_CASE, _FEWEST_CASES),
        min(filter(None, first_cases), default=0.0),
        outcomes=own["outcomes"],
        switches=list(ode.triggered.values()),
    )
    records = replicate(epidemic.run, runs, seed, threads, part_of(progress, 0.2, 1))
    simulation = gather(epidemic, records)

    active, compared = description.reported_cases(), _days_to_compare(ode, records)
    grains = np.max([record.grain for record in records], axis=0)
    comparisons = list(compare.trajectories(ode, simulation, grains, active, compared))
    comparisons += trigger_checks.thresholds(timeline, ode, simulation, grains[:compared, 1])
    if compared == len(ode.days):
        comparisons += compare.endings(ode, simulation, households)
    if (description.is_campaign & description.undated).any():
        projected = ModelDescription(model, given["policies"])
        comparisons += [compare.dosed_before_day_0(projected, description, households, runs, seed)]
    scatter = max(
        _scatter(np.sum([simulation.prevalence(name) for name in names], axis=0))
        for names in variants
    )
    allowed = margins(comparisons, scatter)
    checks = [worst_point(*pair) for pair in zip(comparisons, allowed, strict=True)]
    details = {
        "households": households,
        "runs": runs,
        "seed": seed,
        "events": simulation.events,
        "points_compared": sum(len(each.points) for each in comparisons),
        "compared_until_day": float(ode.days[compared - 1]),
        "scatter_of_cases": scatter,
        "false_alarm_rate": FALSE_ALARMS,
    }
    agrees = all(check["agrees"] for check in checks)
    return hhme.Verdict(agrees, checks, details, partial(_plot, ode, active, comparisons, allowed))


def _project(
    model: hhme.Model, given: Mapping[str, Any], timeline: Timeline, progress: Progress
) -> hhme.Result:
    """The ODE's result on the days to compare, which become the times of `timeline`."""
    description, days = timeline.description, timeline.days
    observe = {**(given.get("observe") or {}), **compare.status_observables(description)}

    def project(times: Floats) -> hhme.Result:
        timeline.times = times
        changes = {"times": times.tolist(), "keep_distributions": False, "observe": observe}
        return model.project(**{**given, **changes}, progress=progress)

    step = np.ceil(days / _MOST_TIMES) if days > 10 else days / 10
    ode = project(np.append(np.arange(0, days - step / 2, step), days))
    layout = description.classes, tuple(description.disease.reported), len(timeline.triggered)
    if layout != (ode.classes, ode.compartments, len(ode.triggered)):
        raise hhme.InputError(
            "the simulated model must have the same classes and compartments, and as many triggers"
        )
    return project(trigger_checks.times_needed(timeline, ode)) if ode.triggered else ode


def _cases_by_variant(timeline: Timeline) -> list[list[str]]:
    """For each variant that has any, the compartments of results that hold its cases."""
    description, found = timeline.description, dict[int, list[str]]()
    for name in description.reported_cases():
        inside = np.flatnonzero(description.among(description.disease.members(name)))
        found.setdefault(timeline.moves.case_of[inside].max(), []).append(name)
    return list(found.values())


def _plot(*parts: Any) -> Any:
    from hhme_ibm.events.plots import plot_comparisons

    return plot_comparisons(*parts)


def _affordable(ode: hhme.Result) -> int:
    """The default number of households, which is lower for runs with many events."""
    moves = ode.infection_totals[-1] + sum(moved[-1] for moved in ode.flow_totals.values())
    each = max(float(moves @ ode.population.class_means), 1.0)
    return int(np.clip(round(_EVENTS_A_RUN / each, -3), 5 * FEWEST_HOUSEHOLDS, _HOUSEHOLDS))


def _days_to_compare(ode: hhme.Result, records: Sequence[RunRecord]) -> int:
    """How many days to compare: all, unless the ODE rebounds after a run has died out."""
    curves = [each @ ode.class_shares for each in ode.infections_by_variant.values()]
    ends = np.min([record.died_out for record in records], axis=0)
    rebounds = [
        day
        for day, curve in zip(ends, curves or [ode.cumulative_infections()], strict=False)
        if curve[-1] - curve[min(np.sum(ode.days <= day), len(curve) - 1)] >= _NO_REBOUND
    ]
    if not rebounds:
        return len(ode.days)
    died_out = min(rebounds)
    warnings.warn(
        f"infection died out in the simulation on about day {died_out:.0f}, but goes on in the "
        "ODE: later days are not compared",
        hhme.HhmeWarning,
        stacklevel=3,
    )
    return int(np.sum(ode.days <= died_out))


def _scatter(cases: Floats) -> float:
    """The largest relative spread of the cases between runs, on the days when all have some."""
    alive = cases[:, (cases > 0).all(axis=0)]
    return float((alive.std(axis=0, ddof=1) / alive.mean(axis=0)).max(initial=0))
