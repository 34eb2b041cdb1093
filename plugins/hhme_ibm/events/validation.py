"""Whether the simulation and the ODE agree."""

import warnings
from collections.abc import Iterator, Sequence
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
    Quantity,
    margins,
    model_and_projection,
    replicate,
    whole_between,
    worst_point,
)
from hhme_ibm.events.epidemic import Epidemic, RunRecord
from hhme_ibm.events.simulation import Simulation, gather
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
    **projection: Any,
) -> hhme.Verdict:
    """Compare a scenario's projection with `runs` simulations of at least `households`.

    With a model, give the arguments of `Model.project` as well. `simulated` is another model to
    simulate in its place, to see how large a difference the check can find.
    """
    runs = whole_between(runs, "runs", FEWEST_RUNS, MOST_RUNS)
    seed = hhme.check.whole_number(seed, "seed")
    if households is not None:
        households = whole_between(households, "households", FEWEST_HOUSEHOLDS, MAX_HOUSEHOLDS)
    model, given = model_and_projection(subject, projection)
    if "days" not in given:
        raise hhme.InputError("to validate a model, give the days to project")
    description = ModelDescription(model if simulated is None else simulated, given["policies"])
    timeline = Timeline(description, given["days"], given["imports"], given["start_date"], ())
    step = np.ceil(timeline.days / _MOST_TIMES) if timeline.days > 10 else timeline.days / 10
    timeline.times = np.append(np.arange(0, timeline.days - step / 2, step), timeline.days)
    given |= {"times": timeline.times.tolist(), "keep_distributions": False}
    try:
        ode = model.project(**given, progress=part_of(progress, 0, 0.2))
    except hhme.InputError:
        if isinstance(subject, hhme.Scenario) and not projection:
            subject.run(reuse=model)  # gives the same error, with the file and the place
        raise
    if (description.classes, tuple(description.disease.reported)) != (
        ode.classes,
        ode.compartments,
    ):
        raise hhme.InputError("the simulated model must have the same classes and compartments")

    active = description.reported_cases()
    households = households or _affordable(ode)
    epidemic = Epidemic(
        description,
        timeline,
        DayZero(
            description,
            *(given[k] for k in ("prevalence", "immunity", "start", "start_date", "immunity_from")),
        ),
        households,
        max(households // _HOUSEHOLDS_A_CASE, _FEWEST_CASES),
        float(sum(ode.prevalence(name)[0] for name in active)),
    )
    records = replicate(epidemic.run, runs, seed, threads, part_of(progress, 0.2, 1))
    simulation = gather(epidemic, records)

    compared = _days_to_compare(ode, records)
    comparisons = list(_trajectories(ode, simulation, records, active, compared))
    if compared == len(ode.days):
        comparisons += _endings(ode, simulation, households)
    scatter = _scatter(np.sum([simulation.prevalence(name) for name in active], axis=0))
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
    died_out = min(record.died_out for record in records)
    before, infections = int(np.sum(ode.days <= died_out)), ode.cumulative_infections()
    if infections[-1] - infections[min(before, len(infections) - 1)] < _NO_REBOUND:
        return len(ode.days)
    warnings.warn(
        f"infection died out in the simulation on about day {died_out:.0f}, but goes on in the "
        "ODE: later days are not compared",
        hhme.HhmeWarning,
        stacklevel=3,
    )
    return before


def _scatter(cases: Floats) -> float:
    """The largest relative spread of the cases between runs, on the days when all have some."""
    alive = cases[:, (cases > 0).all(axis=0)]
    return float((alive.std(axis=0, ddof=1) / alive.mean(axis=0)).max(initial=0))


def _trajectories(
    ode: hhme.Result,
    simulation: Simulation,
    records: Sequence[RunRecord],
    active: Sequence[str],
    compared: int,
) -> Iterator[Quantity]:
    days = [f"day {day:g}" for day in ode.days[:compared]]
    fine, coarse = np.max([record.grain[:compared] for record in records], axis=0).T

    def over_time(name: str, expected: Floats, runs: Floats, grain: Floats | float) -> Quantity:
        return Quantity(name, days, expected[:compared], runs[:, :compared], grain)

    for name in ode.compartments:
        grain = fine if name in active else coarse
        yield over_time(
            f"share in {name}", ode.prevalence(name), simulation.prevalence(name), grain
        )
    infections = ode.cumulative_infections(), simulation.cumulative_infections()
    yield over_time("cumulative infections", *infections, fine)
    homes = ode.households_infected_over_time, simulation.households_infected
    yield over_time("households infected", *homes, coarse * ode.population.mean_size)


def _endings(ode: hhme.Result, simulation: Simulation, households: int) -> Iterator[Quantity]:
    """The quantities at the end, per person or household of the ODE, as a run may have none."""
    population, runs = ode.population, len(simulation.shares)
    person = 1 / (households * population.mean_size)
    weights = population.class_means / population.mean_size
    held = weights > 0
    classes, weights = np.array(ode.classes)[held].tolist(), weights[held]
    yield Quantity(
        "final size by class",
        classes,
        ode.infection_totals[-1, held],
        simulation.infections[:, -1, held] / weights,
        person / weights,
    )
    yield Quantity(
        "final state by class",
        [f"{name} in {compartment}" for name in classes for compartment in ode.compartments],
        ode.shares[-1, held].ravel(),
        (simulation.shares[:, -1, held] / weights[:, None]).reshape(runs, -1),
        np.repeat(person / weights, len(ode.compartments)),
    )

    width = max(simulation.outbreaks.shape[1], population.sizes.max() + 1)
    spare = (0, width - simulation.outbreaks.shape[1])
    outbreaks = np.pad(simulation.outbreaks, ((0, 0), spare, spare))
    by_size = np.bincount(population.sizes, population.shares, width).astype(float)
    sizes = np.flatnonzero(by_size + outbreaks.sum(axis=(0, 2)))
    yield Quantity(
        "households by size",
        [f"size {size}" for size in sizes],
        by_size[sizes],
        outbreaks.sum(axis=2)[:, sizes],
        1 / households,
    )
    n, k = np.nonzero(np.tri(width) * by_size[:, None])
    yield Quantity(
        "outbreak sizes",
        [f"{infected} of {size}" for size, infected in zip(n, k, strict=True)],
        ode.outbreak_sizes[n, k],
        outbreaks[:, n, k] / by_size[n],
        1 / (households * by_size[n]),
    )
