"""The report of a sweep."""

import datetime
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hhme.report.data.sweep_data import SweepData, column_names, value_text
from hhme.report.formatting import decimal, shortened
from hhme.report.views import batch_findings, spoken, sweep_plots
from hhme.report.views.batch_findings import INFECTIONS, Path
from hhme.report.views.html_page import Chart, Page, Section
from hhme.report.views.overview import Table
from hhme.report.views.wording import Display, Names

_MOST_ROWS, _MOST_FIGURES, _MOST_WARNINGS = 60, 5, 3


def page(sweep: SweepData, display_names: Names | None = None) -> Page:
    words, names = batch_findings.display_of(sweep, display_names), column_names(sweep)
    files = sweep_plots.file_names(sweep)
    in_people = {"cumulative_infections": "people.cumulative_infections"}
    drawn = {name: name for name in files} | {n: p for n, p in in_people.items() if p in names}
    charts = [
        Chart(
            f"{words.figure(names[name])} over the swept values",
            sweep_plots.plot(sweep, words, drawn[name], None, None, {}, None),
            file,
        )
        for name, file in files.items()
    ]
    values = [
        (words.key(key), f"{len(own):,}", shortened(", ".join(map(_value, own)), 160))
        for key, own in sweep.axes.items()
    ]
    swept = Table("What was varied", ("Setting", "Count", "Values"), values, prose=True)
    sections = [
        Section("Other figures", charts=charts[1:]),
        _runs(sweep, words, [names[name] for name in files]),
        Section("The sweep", tables=[swept, *batch_findings.failures(sweep, "run")]),
    ]
    total = math.prod(sweep.shape)
    failed = f"{len(sweep.errors):,} of {total:,} runs failed, and are gaps in the charts."
    return Page(
        words.title(sweep.source.name),
        f"A sweep of {spoken.counted(total, 'run')}, by hhme {sweep.hhme_version}",
        _findings(sweep, words),
        [*[failed] * bool(sweep.errors), *sweep.warnings[:_MOST_WARNINGS]],
        charts[:1],
        sections,
        words,
        sweep.source,
    )


def _value(value: Any) -> str:
    if type(value) is datetime.date:
        return spoken.date(value)
    return decimal(value, 6) if type(value) is float else shortened(value_text(value), 60)


def _settings(sweep: SweepData, point: int) -> dict[str, str]:
    """The value at a point of each key that has several."""
    places = zip(sweep.axes.items(), map(int, np.unravel_index(point, sweep.shape)), strict=True)
    chosen = {key: values[place] for (key, values), place in places if len(values) > 1}
    return {key: "day " * _is_day(key, value) + _value(value) for key, value in chosen.items()}


def _is_day(key: str, value: Any) -> bool:
    return key.endswith((".start", ".end")) and type(value) in (int, float)


def _findings(sweep: SweepData, words: Display) -> list[str]:
    done = int(batch_findings.succeeded(sweep).sum())
    if not done:
        return ["No run of this sweep gave a result, so it has no figures."]
    totals, people = batch_findings.counted(sweep, INFECTIONS)
    keys = spoken.listing(spoken.quoted(words.key(key)) for key in sweep.axes)
    opening = f"Over {spoken.counted(done, 'run')} with values of {keys}, infections "
    limits = [
        *batch_findings.limits(sweep, words, "run"),
        "The range comes from the values that were chosen, and does not say which is likely.",
    ]
    return [
        f"{opening}{_range(totals, people)}.",
        " ".join(_extremes(sweep, words)),
        " ".join(_peaks_and_outcomes(sweep, words, done)),
        " ".join(limits),
    ]


def _range(values: Any, people: float | None) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    if spoken.events(low, people) == spoken.events(high, people):
        return f"come to {spoken.about(spoken.events(low, people))} in each"
    return f"range from {batch_findings.span(low, high, people)}"


def _extremes(sweep: SweepData, words: Display) -> Iterator[str]:
    totals, _ = batch_findings.counted(sweep, INFECTIONS)
    if np.nanmax(totals) <= 1.001 * np.nanmin(totals):
        return
    for word, point in (("fewest", np.nanargmin(totals)), ("most", np.nanargmax(totals))):
        settings = _settings(sweep, int(point)).items()
        where = spoken.listing(f"{spoken.quoted(words.key(key))} at {x}" for key, x in settings)
        ties = int(np.isclose(totals, totals[point], 1e-4, 0).sum()) - 1
        also = f", and in {spoken.counted(ties, 'other run')}" * (ties > 0)
        yield f"The {word} are with {where}{also}."
    grid = totals.reshape(sweep.shape)
    if sum(size > 1 for size in sweep.shape) > 1 and not np.isnan(grid).any():
        moves = np.array([np.ptp(grid, axis).mean() for axis in range(grid.ndim)])
        if moves.max() > 1.25 * np.sort(moves)[-2]:
            key = spoken.quoted(words.key(list(sweep.axes)[moves.argmax()]))
            yield f"Over these values, {key} makes the most difference on average."


def _peaks_and_outcomes(sweep: SweepData, words: Display, done: int) -> Iterator[str]:
    name, days = batch_findings.peak_days(sweep, words)
    if len(days):
        starts = set(sweep.start_dates[batch_findings.succeeded(sweep)].tolist())
        start = starts.pop() if len(starts) == 1 else None
        first, last = spoken.day(days.min(), start), spoken.day(days.max(), start)
        when = f"on {first}" if first == last else f"between {first} and {last}"
        some = f", in the {spoken.counted(len(days), 'run')} with a peak" * (len(days) < done)
        yield f"The number of people {spoken.quoted(name)} is highest {when}{some}."
    for path in batch_findings.outcome_totals(sweep):
        totals = _range(*batch_findings.counted(sweep, path))
        text = f"{words.name(path[1])}: the totals by the last day {totals}"
        if (peak := (*path[:2], "peak_occupancy")) in sweep.quantities:
            highest = _range(*batch_findings.counted(sweep, peak))
            text += f", and the highest numbers at one time {highest}"
        yield f"{text}."


def _runs(sweep: SweepData, words: Display, paths: list[Path]) -> Section:
    """A row for each run, or for those with the fewest infections and the most."""
    points, text = np.flatnonzero(batch_findings.succeeded(sweep)), ""
    if not len(points):
        return Section("Runs")
    if len(points) > _MOST_ROWS:
        ranked = points[np.argsort(batch_findings.counted(sweep, INFECTIONS)[0][points])]
        points = np.concatenate([ranked[:10], ranked[-10:]])
        text = "The ten runs with the fewest infections, and the ten with the most. "
    paths = sorted(paths, key=lambda p: (p != INFECTIONS, "outcomes" not in p))[:_MOST_FIGURES]
    keys, going = list(_settings(sweep, 0)), batch_findings.unfinished(sweep, words)
    rows = [
        [
            "; ".join(_settings(sweep, point).values()) + " †" * bool(going[point]),
            *(_cell(sweep, words, path, point) for path in paths),
        ]
        for point in points.tolist()
    ]
    text += "† marks an epidemic that is not over by the last day. " * bool(going[points].any())
    header = ["; ".join(map(words.key, keys)), *map(words.figure, paths)]
    caption = "By " + spoken.listing(map(words.key, keys), 9) if keys else "The one run"
    text += "The file summary.csv has every figure of every run."
    return Section("Runs", text, tables=[Table(caption, header, rows)])


def _cell(sweep: SweepData, words: Display, path: Path, point: int) -> str:
    path = path[path[0] == "people" :]
    value, people = sweep.quantities[path][point], sweep.quantities.get(("people", *path))
    if not sweep_plots.is_share(path):
        return decimal(value)
    counted = people is not None and not np.isnan(people[point])
    return words.amount(value, sweep.quantities["people", "total"][point] if counted else None)
