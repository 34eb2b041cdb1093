"""Figures of daily incidence and cumulative infection."""

import datetime

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter, DayLocator
from matplotlib.figure import Figure

_INTERVALS = "median and 95% of runs"


def incidence(daily: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    _draw_incidence(axes, daily, "age")
    axes.set_title(f"Daily incidence: {_INTERVALS}")
    axes.legend(title="age", frameon=False)
    return figure


def comparison(daily: pd.DataFrame, cumulative: pd.DataFrame) -> Figure:
    variants = cumulative.groupby(["start", "adherence"], sort=False)
    figure = Figure(figsize=(11, 0.8 + 2.7 * len(variants)), layout="constrained")
    rows = figure.subplots(len(variants), 2, squeeze=False, sharey="col")
    for (left, right), ((start, adherence), totals) in zip(rows, variants, strict=True):
        chosen = (daily["start"] == start) & (daily["adherence"] == adherence)
        _draw_incidence(left, daily[chosen & (daily["age"] == "all")], "scenario")
        _draw_totals(right, totals)
        variant = f"from {start}, adherence {100 * adherence:g}%"
        left.set_title(f"All ages, {variant}", fontsize="medium")
        right.set_title(f"Whole run, {variant}", fontsize="medium")
    figure.suptitle(f"Infection by visit schedule: {_INTERVALS}")
    figure.legend(
        *rows[0, 0].get_legend_handles_labels(),
        loc="outside right center",
        title="scenario",
        frameon=False,
    )
    return figure


def _draw_incidence(axes: Axes, daily: pd.DataFrame, by: str) -> None:
    for i, (name, line) in enumerate(daily.groupby(by, sort=False)):
        axes.plot(line["date"], line["median"], ".-", color=f"C{i}", label=name)
        axes.fill_between(line["date"], line["low"], line["high"], color=f"C{i}", alpha=0.15, lw=0)
    first, last = daily["date"].min(), daily["date"].max()
    days = (last - first).days
    margin = datetime.timedelta(1)
    axes.set_xlim(first - margin, last + margin)
    axes.xaxis.set_major_locator(
        DayLocator(interval=1 + days // 6) if days < 90 else AutoDateLocator(maxticks=7)
    )
    axes.xaxis.set_major_formatter(DateFormatter("%d %b" if days < 90 else "%d %b\n%Y"))
    axes.set_ylabel("infected each day (%)")
    _include_zero(axes)


def _draw_totals(axes: Axes, totals: pd.DataFrame) -> None:
    ages = list(dict.fromkeys(totals["age"]))
    scenarios = totals.groupby("scenario", sort=False)
    width = 0.8 / len(scenarios)
    for i, (_, rows) in enumerate(scenarios):
        places = np.arange(len(ages)) - 0.4 + (i + 0.5) * width
        spread = [rows["median"] - rows["low"], rows["high"] - rows["median"]]
        axes.bar(places, rows["median"], 0.9 * width, yerr=spread, color=f"C{i}")
    axes.set_xticks(range(len(ages)), ages)
    axes.set_ylabel("infected, of each age (%)")


def _include_zero(axes: Axes) -> None:
    # Fixing the limit instead would stop the shared axis from growing with later rows.
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
