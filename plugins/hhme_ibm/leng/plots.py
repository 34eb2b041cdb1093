"""Figures of the results. They are made without pyplot, so they need no display."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

if TYPE_CHECKING:
    from hhme_ibm.leng.comparison import Comparison
    from hhme_ibm.leng.sensitivity import Study

TITLES = {"R": "Reproduction number", "relative_deaths": "Deaths relative to no bubbles"}
MARKERS = "ov^sDP"


def plot_comparison(result: "Comparison") -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    *panels, course = figure.subplots(1, 3)
    names = list(result.table.index.unique("scenario"))
    for axes, outcome in zip(panels, TITLES, strict=True):
        for place, name in enumerate(names):
            _points(axes, [place], result.table.loc[[(outcome, name)]], color=f"C{place}")
        _label(axes, outcome, names)
    for name in names:
        rows = result.r_by_generation.xs(name, level="scenario")
        course.plot(rows.index, rows["value"], label=name)
        course.fill_between(rows.index, rows["low"], rows["high"], alpha=0.2)
    course.axvline(result.parameters.r_generation, color="grey", linewidth=0.8, linestyle=":")
    course.set(xlabel="Generation", ylabel="R(g)")
    course.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(title="Scenario", loc="outside right upper")
    return figure


def plot_study(result: "Study") -> Figure:
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    estimates = result.estimates
    names = list(estimates["scenario"].unique())
    # Blocks that hold only the baseline show nothing that calibration did not fix.
    if names != ["C1"]:
        groups = estimates.groupby(["analysis", "attack_rate"])["scenario"]
        estimates = estimates[groups.transform(lambda column: (column != "C1").any())]
    analyses, rates = (list(estimates[key].unique()) for key in ("analysis", "attack_rate"))
    colours = colormaps["tab10" if len(analyses) <= 10 else "tab20"]
    shifts = np.linspace(-0.45, 0.45, len(analyses) + 2)[1:-1]
    panels = figure.subplots(2, 1)
    for axes, outcome in zip(panels, TITLES, strict=True):
        wanted = estimates[estimates["outcome"] == outcome]
        for (analysis, rate), rows in wanted.groupby(["analysis", "attack_rate"]):
            number = analyses.index(analysis)
            places = [names.index(name) + shifts[number] for name in rows["scenario"]]
            marker = MARKERS[rates.index(rate) % len(MARKERS)]
            _points(axes, places, rows, marker, color=colours(number))
        _label(axes, outcome, names)
    for number, analysis in enumerate(analyses):
        panels[0].plot([], [], color=colours(number), linewidth=5, label=analysis)
    for number, rate in enumerate(rates):
        marker = MARKERS[number % len(MARKERS)]
        panels[0].plot([], [], marker, color="grey", label=f"attack rate {100 * rate:g}%")
    figure.legend(loc="outside right upper")
    return figure


def _points(
    axes: Axes, places: list[Any], rows: pd.DataFrame, marker: str = "o", **style: Any
) -> None:
    reach = [rows["value"] - rows["low"], rows["high"] - rows["value"]]
    axes.errorbar(places, rows["value"], np.array(reach), fmt=marker, markersize=4.5, **style)


def _label(axes: Axes, outcome: str, names: list[str]) -> None:
    axes.axhline(1, color="grey", linewidth=0.8, linestyle="--")
    slanted = max(map(len, names)) > 4
    axes.set_xticks(range(len(names)), names, rotation=30 * slanted)
    axes.set(xlabel="Scenario", ylabel=TITLES[outcome], xlim=(-0.5, len(names) - 0.5))
    for edge in np.arange(len(names) - 1) + 0.5:
        axes.axvline(edge, color="0.9", linewidth=0.8)
    if outcome == "relative_deaths" and axes.get_ylim()[1] > 5:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
