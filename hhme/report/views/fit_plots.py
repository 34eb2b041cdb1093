"""Plots of a fit."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hhme.errors import unknown_name
from hhme.report.data.fit_data import FitData, FittedTable
from hhme.report.views import canvas
from hhme.report.views.wording import Wording

_COLOUR = canvas.line_style(0)["color"]
_OBSERVED: dict[str, Any] = {"color": "black", "marker": "o", "markersize": 2.5, "linestyle": ""}
_INNER, _OUTER = 0.45, 0.18  # opacities
_MOST_TICKS = 24


def kinds(fit: FitData) -> dict[str, Callable[[FitData, Wording], Figure]]:
    """The plots that this fit has."""
    found = {"data": _data, "residuals": _residuals} if fit.tables else {}
    found |= {"series": _series} if fit.series else {}
    return found | ({} if fit.draws is None else {"posterior": _posterior, "traces": _traces})


def plot(fit: FitData, words: Wording, kind: str) -> Figure:
    if kind not in (known := kinds(fit)):
        raise unknown_name("plot of this fit", kind, known)
    return known[kind](fit, words)


def single_panels(fit: FitData, kind: str) -> list[FitData]:
    """For each panel of that plot, a fit that has only what the panel shows."""
    if kind in ("data", "residuals"):
        return [replace(fit, tables=(table,)) for table in fit.tables]
    if kind == "series":
        return [replace(fit, series={name: band}) for name, band in fit.series.items()]
    return [replace(fit, parameters={key: own}) for key, own in fit.parameters.items()]


def _panels(count: int) -> list[Axes]:
    return canvas.panels(count, measured=True, share_y=False)


def _places(fit: FitData, words: Wording, table: FittedTable, ax: Axes) -> tuple[Any, Any]:
    """Dress the x axis. Gives the rows in order, and where each goes on it."""
    canvas.label(ax, f"{table.entry + 1}: {words.phrase(table.title)}")
    if table.over_time:
        middles = table.labels["day"] + (table.labels["days"] - 1) / 2
        time, order = canvas.TimeAxis(fit.start_date, fit.days[-1]), np.argsort(middles)
        time.dress(ax)
        return order, time.at(middles[order])
    rows = np.arange(len(table.figures["observed"]))
    shown = rows[:: max(math.ceil(len(rows) / _MOST_TICKS), 1)]
    names = [", ".join(_text(column[i]) for column in table.labels.values()) for i in shown]
    ax.set_xticks(shown, [canvas.caption(name, 16) for name in names], **canvas.LITERAL)
    ax.tick_params(axis="x", labelrotation=90 * (len(shown) > 5), labelsize=8)
    canvas.label(ax, x=", ".join(table.labels))
    return rows, rows


def _text(label: object) -> str:
    return f"{label:g}" if isinstance(label, float) else str(label)


def _data(fit: FitData, words: Wording) -> Figure:
    axes = _panels(len(fit.tables))
    for table, ax in zip(fit.tables, axes, strict=True):
        order, x = _places(fit, words, table, ax)
        # Samples of unequal sizes are comparable only as shares.
        unit, per = "", np.ones(len(order))
        if table.over_time and "out_of" in table.figures:
            unit, per = (
                "Share positive",
                np.where(table.figures["out_of"], table.figures["out_of"], np.nan),
            )
        y = {name: (column / per)[order] for name, column in table.figures.items()}
        for name, opacity in (("predicted", _OUTER), ("expected", _INNER)):
            low, high = y[f"{name}_low"], y[f"{name}_high"]
            if table.over_time and (name == "expected" or not unit):
                ax.fill_between(x, low, high, color=_COLOUR, alpha=opacity, linewidth=0)
            else:
                width = 1 if table.over_time else min(200 / max(len(x), 1), 9)
                ax.vlines(x, low, high, color=_COLOUR, alpha=opacity, linewidth=width)
        marks: dict[str, Any] = {} if table.over_time else {"marker": "_", "linestyle": ""}
        ax.plot(x, y["expected"], color=_COLOUR, **marks)
        ax.plot(x, y["observed"], **_OBSERVED)
        (canvas.percent_axis if unit else canvas.number_axis)([ax])
        canvas.label(ax, y=unit)
    legend: list[canvas.Entry] = [
        (Line2D([], [], **_OBSERVED), "Observed"),
        (Line2D([], [], color=_COLOUR), "Expected"),
        (Patch(color=_COLOUR, alpha=_INNER), "95% of the mean"),
        (Patch(color=_COLOUR, alpha=_OUTER), "95% of data"),
    ]
    return canvas.finish(axes[0], True, legend)


def _residuals(fit: FitData, words: Wording) -> Figure:
    axes = _panels(len(fit.tables))
    for table, ax in zip(fit.tables, axes, strict=True):
        order, x = _places(fit, words, table, ax)
        ax.axhspan(-1.96, 1.96, color=_COLOUR, alpha=_OUTER, linewidth=0)
        ax.plot(x, table.figures["residual"][order], **_OBSERVED)
        canvas.label(ax, y="Pearson residual")
    return canvas.finish(axes[0], True)


def _series(fit: FitData, words: Wording) -> Figure:
    axes, time = _panels(len(fit.series)), canvas.TimeAxis(fit.start_date, fit.days[-1])
    for (name, band), ax in zip(fit.series.items(), axes, strict=True):
        x = time.at(fit.days)
        ax.fill_between(x, band.low, band.high, color=_COLOUR, alpha=_INNER, linewidth=0)
        ax.plot(x, band.mode, color=_COLOUR)
        time.dress(ax)
        canvas.label(ax, words.series(name))
        if name == "r_t":
            ax.axhline(1, color="0.4", linewidth=0.8)
        else:
            canvas.percent_axis([ax])
    return canvas.finish(axes[0], True)


def _posterior(fit: FitData, words: Wording) -> Figure:
    assert fit.draws is not None
    axes = _panels(len(fit.parameters))
    for (key, figures), ax in zip(fit.parameters.items(), axes, strict=True):
        ax.hist(fit.draws[key], 40, density=True, color=_COLOUR, alpha=_INNER)
        for name in ("low", "median", "high"):
            ax.axvline(figures[name], color="black", linewidth=0.8, linestyle="--")
        dated = key in fit.day_keys and fit.start_date is not None
        unit = f"Days since {fit.start_date}" * dated
        canvas.label(ax, words.key(key), unit, "Density")
    return canvas.finish(axes[0], True)


def _traces(fit: FitData, words: Wording) -> Figure:
    assert fit.draws is not None
    axes, chain = _panels(len(fit.parameters)), fit.draws["chain"]
    order = np.lexsort([fit.draws["step"], chain])
    for key, ax in zip(fit.parameters, axes, strict=True):
        ax.plot(fit.draws[key][order].reshape(chain.max() + 1, -1).T, linewidth=0.4, alpha=0.6)
        canvas.label(ax, words.key(key), x="Step")
    return canvas.finish(axes[0], True)
