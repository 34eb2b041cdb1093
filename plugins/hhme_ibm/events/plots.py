"""Figures of simulations and verdicts. They are made without pyplot, so need no display."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import hhme
from hhme.plugin import Floats, plot_label
from hhme.plugin.validators import Quantity

if TYPE_CHECKING:
    from hhme_ibm.events.simulation import Simulation

_ODE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
_MOST_LABELS = 28


def plot_simulation(simulation: "Simulation", ode: hhme.Result | None) -> Figure:
    names = simulation.compartments
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(4 * columns, 3 * rows + 0.4), layout="constrained")
    for number, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, number + 1)
        low, median, high = simulation.interval(name)
        axes.fill_between(simulation.days, low, high, alpha=0.3, linewidth=0, label="95% of runs")
        axes.plot(simulation.days, median, label="median")
        if ode is not None and name in ode.compartments:
            axes.plot(ode.days, ode.prevalence(name), label="ODE", **_ODE)
        axes.set(title=plot_label(name), xlabel="Day", ylabel="Share of people")
    figure.axes[0].legend(fontsize="small")
    return figure


def plot_comparisons(
    ode: hhme.Result,
    active: Sequence[str],
    comparisons: Sequence[Quantity],
    margins: Sequence[Floats],
) -> Figure:
    figure = Figure(figsize=(12, 8), layout="constrained")
    (linear, logarithmic), (errors, outbreaks) = figure.subplots(2, 2)
    drawn_large = {f"share in {name}" for name in ode.compartments}
    drawn_small = {"cumulative infections", *(f"share in {name}" for name in active)}
    outbreaks.set_visible(False)
    for number, (each, margin) in enumerate(zip(comparisons, margins, strict=True)):
        if each.name == "outbreak sizes":
            _outbreaks(outbreaks, each, margin)
        if each.name not in {"households infected", *drawn_large, *drawn_small}:
            continue
        days, colour, label = ode.days[: len(each.points)], f"C{number}", plot_label(each.name)
        errors.plot(days, (each.runs.mean(axis=0) - each.ode) / margin, color=colour, label=label)
        for axes, drawn in ((linear, drawn_large), (logarithmic, drawn_small)):
            if each.name in drawn:
                low, high = np.quantile(each.runs, [0.025, 0.975], axis=0)
                axes.fill_between(days, low, high, color=colour, alpha=0.3, linewidth=0)
                axes.plot(days, each.runs.mean(axis=0), color=colour)
                axes.plot(days, each.ode, **_ODE)

    for axes in (linear, logarithmic, errors):
        axes.set(xlabel="Day", xlim=(0, ode.days[-1]), ylabel="Share of people")
    linear.set_title("Mean and 95% of runs; the ODE is dashed")
    logarithmic.set_title("Cases and infections, on a log scale")
    if ode.cumulative_infections()[-1] > 0:
        logarithmic.set_yscale("log", nonpositive="clip")
    errors.axhspan(-1, 1, color="0.92", zorder=0)
    errors.set(title="Differences; the grey band agrees", ylabel="(Simulated − ODE) / margin")
    figure.legend(*errors.get_legend_handles_labels(), loc="outside lower center", ncols=8)
    pairs = zip(comparisons, margins, strict=True)
    wrong = [c.name for c, margin in pairs if (abs(c.runs.mean(axis=0) - c.ode) > margin).any()]
    verdict = f"disagree in {len(wrong)} of {len(comparisons)} checks" if wrong else "agree"
    figure.suptitle(f"The simulation and the ODE {verdict}", fontweight="bold")
    return figure


def _outbreaks(axes: Axes, comparison: Quantity, margin: Floats) -> None:
    shown = slice(_MOST_LABELS)
    labels, mean = comparison.points[shown], comparison.runs.mean(axis=0)[shown]
    places = np.arange(len(labels)) + np.cumsum([label.startswith("0 ") for label in labels])
    axes.bar(places, comparison.ode[shown], color="0.75", label="ODE")
    axes.errorbar(places, mean, margin[shown], fmt=".", label="simulated, with margin")
    axes.set_xticks(places, labels, rotation=90, fontsize="small")
    axes.set(title="People infected by the end", ylabel="Share of households of that size")
    axes.legend(fontsize="small")
    axes.set_visible(True)
