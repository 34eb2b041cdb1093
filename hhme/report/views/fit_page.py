"""The report of a fit."""

import datetime
import math
from collections.abc import Iterator, Mapping

import numpy as np

from hhme.report.data.fit_data import FitData
from hhme.report.formatting import decimal, percent
from hhme.report.version import package_version
from hhme.report.views import fit_plots, fit_tables, spoken
from hhme.report.views.html_page import Chart, Page, Section
from hhme.report.views.overview import Table
from hhme.report.views.wording import Display, Names

_MOST_ESTIMATES = 4
_DESCRIPTIONS = {
    "data": "The data beside the fitted model",
    "residuals": "How far each row of data lies from the fitted model",
    "series": "R and infections over time, with 95% bands",
    "posterior": "The distribution of each fitted setting",
}


def page(fit: FitData, display_names: Names | None = None) -> Page:
    words = Display(fit.source, display_names, fit.classes)
    parts = {
        kind: list(_charts(fit, words, kind))
        for kind in _DESCRIPTIONS
        if kind in fit_plots.kinds(fit)
    }
    overall, parameters, _, data = fit_tables.overview_tables(fit, words)
    sections = [
        Section(
            "Estimates",
            "The mode is the best-fitting value. Low and high are the ends of a 95% interval."
            + " ESS is the effective number of draws, and R-hat is near 1 if the chains agree."
            * (fit.draws is not None),
            parts.get("series", ()),
            [table for table in (parameters, _derived(fit, words)) if table.rows],
        ),
        Section(
            "How well it fits",
            "If the model is right, about 95% of the rows lie in its band, and residuals are "
            "mostly between −2 and 2.",
            [*parts.get("data", [])[1:], *parts.get("residuals", ())],
            [table for table in (data, overall) if table.rows],
        ),
        Section("Plausible values", charts=parts.get("posterior", ())),
    ]
    return Page(
        words.title(fit.source.name),
        f"A fit to data, by hhme {package_version()}",
        _findings(fit, words),
        [f"{text[:1].upper()}{text[1:].rstrip('.')}." for text in fit.warnings],
        parts.get("data", [])[:1],
        sections,
        words,
        fit.source,
    )


def _head_count(fit: FitData, words: Display) -> float | None:
    """None if it was fitted, since the scenario's own is then only where the search began."""
    people: float | None = words.document.get("population", {}).get("people")
    return None if "population.people" in fit.parameters else people


def _derived(fit: FitData, words: Display) -> Table:
    """With the figures per person as per cents, and as people if there is a head count."""

    def text(name: str, value: float) -> str:
        if name.startswith(("cumulative_infections", "outcomes.")):
            return words.amount(value, _head_count(fit, words))
        return percent(value) if name.startswith(("sitp.", "share_")) else decimal(value, 3)

    ends = [end for end in ("mode", "low", "high") if all(end in x for x in fit.derived.values())]
    rows = [
        (
            words.figure(name.split(".")) + ", at the end" * (name == "r_t"),
            *(text(name, figures[end]) for end in ends),
        )
        for name, figures in fit.derived.items()
    ]
    return Table("Derived figures", ("Figure", *map(str.capitalize, ends)), rows)


def _charts(fit: FitData, words: Display, kind: str) -> Iterator[Chart]:
    """A chart for each panel, so that they can stand under one another on a phone."""
    for part in fit_plots.single_panels(fit, kind):
        figure = fit_plots.plot(part, words, kind)
        yield Chart(f"{_DESCRIPTIONS[kind]}: {figure.axes[0].get_title('left')}", figure)


def _findings(fit: FitData, words: Display) -> list[str]:
    data = spoken.counted(sum(fit.observations), "observation")
    if not fit.converged:
        return [
            f"The fit to {data} did not converge, so it gives no estimate to rely on.",
            "The charts and tables show only where it stopped.",
        ]
    if not fit.parameters:
        opening = f"Nothing was fitted: the scenario's own values are set against {data}."
    else:
        settings = spoken.counted(len(fit.parameters), "setting")
        opening = f"The model was fitted to {data}, by estimating {settings}."
    limits = ["The intervals hold only if the model and its other settings are right."]
    limits = limits if fit.parameters else ["These figures have no range of uncertainty."]
    limits += ["Read the cautions below before using any figure."] * bool(fit.warnings)
    estimates = [
        f"{words.key(key)}: {_dated(fit.dates.get(key, {})) or _estimate(figures)}."
        for key, figures in fit.parameters.items()
        if not key.startswith("data.")
    ]
    rest = ["The tables have the other estimates."] * (
        len(fit.parameters) > len(estimates[:_MOST_ESTIMATES])
    )
    return [
        " ".join([opening, *_agreement(fit)]),
        " ".join(_epidemic(fit, _head_count(fit, words))),
        " ".join([*estimates[:_MOST_ESTIMATES], *rest]),
        " ".join(limits),
    ]


def _estimate(figures: Mapping[str, float]) -> str:
    middle = figures.get("median", figures["mode"])
    low, high = (figures.get(end, math.nan) for end in ("low", "high"))
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        return f"{spoken.number(middle)} (no interval)"
    # Enough figures to tell the ends from the middle.
    enough = (n for n in range(2, 6) if len({spoken.number(x, n) for x in (low, middle, high)}) > 2)
    digits = next(enough, 3)
    middle_text, low_text, high_text = (spoken.number(x, digits) for x in (middle, low, high))
    return f"{middle_text} (95% interval {low_text} to {high_text})"


def _dated(dates: Mapping[str, datetime.date]) -> str:
    said = {name: spoken.date(date) for name, date in dates.items()}
    if not (middle := said.get("median") or said.get("mode")):
        return ""
    if "low" in said and "high" in said:
        return f"{middle} (95% interval {said['low']} to {said['high']})"
    return f"{middle} (no interval)"


def _agreement(fit: FitData) -> Iterator[str]:
    rows = [(len(table.figures["observed"]), table) for table in fit.tables]
    if not (total := sum(count for count, _ in rows)):
        return
    inside = round(sum(count * table.covered for count, table in rows if count))
    yield f"Its 95% bands hold {inside:,} of the {total:,} rows of data."
    # Three standard errors below what a right model would give.
    poor = [
        f"entry {table.entry + 1}"
        for count, table in rows
        if count and table.covered < 0.95 - 3 * math.sqrt(0.95 * 0.05 / count)
    ]
    if poor:
        entries = spoken.listing(dict.fromkeys(poor))
        yield f"It fits {entries} of the data poorly, so the intervals may be too narrow."


def _epidemic(fit: FitData, people: float | None) -> Iterator[str]:
    """As far as the data go, since any later day is a projection."""
    ends = [
        (t.labels["day"] + t.labels["days"]).max()
        for t in fit.tables
        if t.over_time and len(t.labels["day"])
    ]
    if not fit.series or not ends:
        return
    place = max(int(np.searchsorted(fit.days, max(ends) - 1, "right")) - 1, 0)
    total, r_t = (fit.series[name] for name in ("cumulative_infections", "r_t"))
    amount = _estimate({end: (people or 100) * x[place] for end, x in total._asdict().items()})
    unit = " per 100 people" * (people is None)
    day = spoken.day(fit.days[place], fit.start_date)
    yield f"By {day}, the last day with data, infections{unit} come to {amount}."
    if math.isfinite(r_t.mode[place]):
        r_then = _estimate({end: x[place] for end, x in r_t._asdict().items()})
        yield f"R, the number of people whom one case infects, is then {r_then}."
