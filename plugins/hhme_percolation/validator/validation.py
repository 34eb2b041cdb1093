"""Whether percolation and the ODE agree on R* and the final size."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import hhme
from hhme.plugin import Floats, Progress, plot_label
from hhme.plugin.validators import (
    FALSE_ALARMS,
    FEWEST_HOUSEHOLDS,
    FEWEST_RUNS,
    MOST_RUNS,
    ModelDescription,
    Quantity,
    margins,
    model_and_projection,
    whole_between,
    worst_point,
)
from hhme_percolation.validator.applicability import check_scope
from hhme_percolation.validator.percolation import Percolation, pairs_a_household, percolate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAIRS = 400_000  # of housemates in a graph, by default
_FIRST_CASES, _FEWEST_FIRST_CASES = 200, 20
_HORIZONS = (500, 2_500, 15_000, 100_000)
_SETTLED = 1e-6  # cases left, for each person infected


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
    """Compare R*, and the final size of a projection run to its end, with percolation.

    A prevalence too low to be sure of taking off is raised, for both methods. The verdict's details
    give the one used.

    Parameters
    ----------
    subject, seed, households, runs, simulated, threads, progress, **projection
        As for `hhme_ibm.validate`, but a model needs no `days`.
    """
    runs = whole_between(runs, "runs", FEWEST_RUNS, MOST_RUNS)
    model, given = model_and_projection(subject, projection)
    description = ModelDescription(model, given["policies"])
    name = subject.name if isinstance(subject, hhme.Scenario) else None
    check_scope(description, given["imports"], name)
    if households is None:
        households = max(int(round(_PAIRS / pairs_a_household(description), -3)), FEWEST_HOUSEHOLDS)
    households = hhme.check.whole_number(households, "households", FEWEST_HOUSEHOLDS)
    people = households * model.population.mean_size
    outset = {
        key: given[key] for key in ("prevalence", "immunity", "immunity_from", "start", "policies")
    }
    if given["start"] is None:
        outset["prevalence"] = max(given["prevalence"], min(_FIRST_CASES / people, 0.02))
    active = description.reported_cases()
    ode = _to_the_end(model, outset, active)
    first_cases = people * sum(ode.prevalence(name)[0] for name in active)
    if first_cases < _FEWEST_FIRST_CASES:
        raise hhme.InputError(
            f"the start gives {first_cases:.2g} cases among {households:,} households, and "
            f"percolation needs {_FEWEST_FIRST_CASES} to take off: use more households or cases"
        )

    effort: dict[str, Any] = {"households": households, "runs": runs, "seed": seed}
    found = percolate(simulated or model, **outset, **effort, threads=threads, progress=progress)
    comparisons = _comparisons(ode, found, people)
    size = found.final_size
    allowed = margins(comparisons, size.std(ddof=1) / size.mean() if size.any() else 0)
    checks = list(map(worst_point, comparisons, allowed))
    details = effort | {
        "prevalence": float(first_cases / people),
        "days_to_the_end": float(ode.days[-1]),
        "false_alarm_rate": FALSE_ALARMS,
    }
    agrees = all(check["agrees"] for check in checks)
    return hhme.Verdict(agrees, checks, details, lambda: _plot(comparisons, allowed, agrees))


def _to_the_end(model: hhme.Model, outset: dict[str, Any], active: Sequence[str]) -> hhme.Result:
    for days in _HORIZONS:
        ode = model.project(days, times=[0], **outset)
        first, left = np.sum([ode.prevalence(name) for name in active], axis=0)
        if left <= _SETTLED * (first + ode.cumulative_infections()[-1]):
            return ode
    raise hhme.InputError(f"the outbreak is not over after {days:,} days, so it has no final size")


def _comparisons(ode: hhme.Result, found: Percolation, people: float) -> list[Quantity]:
    population = ode.population
    weights = population.class_means / population.mean_size
    held = np.flatnonzero(weights)
    return [
        Quantity("R*", ["early growth"], np.array([ode.r_star]), found.r_star[:, None]),
        Quantity(
            "final size",
            ["everyone"],
            ode.cumulative_infections()[-1:],
            found.final_size[:, None],
            1 / people,
        ),
        Quantity(
            "final size by class",
            [ode.classes[kind] for kind in held],
            ode.infection_totals[-1, held],
            found.final_size_by_class[:, held] / weights[held],
            1 / (people * weights[held]),
        ),
    ]


def _plot(comparisons: Sequence[Quantity], allowed: Sequence[Floats], agrees: bool) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4), layout="constrained")
    panels = figure.subplots(1, len(comparisons), width_ratios=[1, 1, 2])
    for axes, each, margin in zip(panels, comparisons, allowed, strict=True):
        places = np.arange(len(each.points))
        spread = np.linspace(-0.25, -0.1, len(each.runs))[:, None]
        axes.plot((places + spread).ravel(), each.runs.ravel(), ".", color="0.6", label="runs")
        axes.errorbar(places, each.runs.mean(axis=0), margin, fmt="o", label="mean, with margin")
        axes.hlines(each.ode, places - 0.3, places + 0.3, "black", "dashed", label="ODE")
        axes.set_xticks(places, [plot_label(point) for point in each.points])
        axes.set(title=each.name, xlim=(-0.5, len(places) - 0.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    verdict = "agree" if agrees else "disagree"
    figure.suptitle(f"Percolation and the ODE {verdict}", fontweight="bold")
    return figure
