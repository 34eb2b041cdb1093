"""The report of an ensemble."""

from collections.abc import Iterator, Mapping

import numpy as np

from hhme.arrays import Floats
from hhme.report.data.ensemble_data import EnsembleData
from hhme.report.data.sobol import main_indices
from hhme.report.data.spread import plain_spread
from hhme.report.formatting import Columns
from hhme.report.views import (
    batch_findings,
    ensemble_plots,
    ensemble_tables,
    result_findings,
    spoken,
)
from hhme.report.views.batch_findings import INFECTIONS
from hhme.report.views.html_page import Chart, Page, Section
from hhme.report.views.wording import Display, Names

DRAWS = (
    "A draw is one run, with a value for each uncertain setting picked from its distribution. The "
    "median is the middle draw."
)
_ENOUGH_DRAWS = 200  # which leave five beyond each end of a 95% range
_MOST_BARS = 3


def page(
    ensemble: EnsembleData,
    display_names: Names | None = None,
    indices: Mapping[str, Columns] | None = None,
) -> Page:
    """`indices` are the `main_indices`, if they have been worked out already."""
    words = batch_findings.display_of(ensemble, display_names)
    title = words.title(ensemble.source.name)
    subtitle = (
        f"An ensemble of {spoken.counted(len(ensemble), 'draw')}, by hhme {ensemble.hhme_version}"
    )
    cautions = [*ensemble.cautions, *ensemble.warnings[:3]]
    failed = Section("Failed draws", tables=batch_findings.failures(ensemble, "draw"))
    if not batch_findings.succeeded(ensemble).any():
        nothing = ["No draw gave a result, so this ensemble has no figures."]
        return Page(title, subtitle, nothing, cautions, [], [failed], words, ensemble.source)
    indices = main_indices(ensemble) if indices is None else indices
    files = ensemble_plots.fan_files(ensemble)
    fans = {
        name: Chart(
            f"{words.series(name)} over time: the median and bands of the draws",
            ensemble_plots.stored_fan(ensemble, words, name),
            files.get(name, ""),
        )
        for name in main_series(ensemble, words)
    }
    controls = [name for name in fans if name.startswith("control_factors.")]
    answer = [fans.pop(name) for name in (next(iter(fans)), *controls[:1])]
    sections = [
        Section("Figures", DRAWS, tables=ensemble_tables.headline(ensemble, words)[::-1]),
        Section(
            "Curves",
            "The median and the bands are taken day by day, so they are no single draw's curve, "
            "and their peaks may be lower than those in the table.",
            list(fans.values()),
        ),
        _sensitivity(ensemble, words, indices),
        failed,
    ]
    findings = _findings(ensemble, words, indices)
    return Page(title, subtitle, findings, cautions, answer, sections, words, ensemble.source)


def main_series(ensemble: EnsembleData, words: Display) -> list[str]:
    """The one that best answers the question comes first."""
    known = [curve.name for curve in ensemble.all_bands.curves if curve.of is None]
    stays = [name for name in known if name.endswith(".occupancy")]
    outcomes = [path[1] for path in batch_findings.outcome_totals(ensemble)]
    wanted = [
        *stays[: result_findings.MOST_OUTCOMES],
        "infections",
        "cumulative_infections",
        *outcomes,
        "r_t",
        *(name for name in known if name.startswith("control_factors.")),
    ]
    return [name for name in dict.fromkeys(wanted) if name in known]


def period(ensemble: EnsembleData) -> str:
    first, last = (spoken.day(day, ensemble.start_date) for day in (0, ensemble.days[-1]))
    return f"{first} to {last}"


def with_range(values: Floats, people: float | None, noun: str = "") -> str:
    """The median, and in brackets where 95% of the draws lie."""
    found = plain_spread(values)
    median = spoken.about(spoken.events(found["median"], people, noun))
    if found["draws"] < 2:
        return median
    return (
        f"{median} (95% of draws: {batch_findings.span(found['low_95'], found['high_95'], people)})"
    )


def how_sure(done: int, keys: int) -> Iterator[str]:
    if done < 2:
        yield "One draw gives no range of uncertainty."
        return
    yield (
        f"The ranges cover doubt about {spoken.counted(keys, 'setting')} only, and not errors in "
        "the model itself."
    )
    if done < _ENOUGH_DRAWS:
        yield f"With only {done:,} draws, their ends are rough."


def _findings(ensemble: EnsembleData, words: Display, indices: Mapping[str, Columns]) -> list[str]:
    done = int(batch_findings.succeeded(ensemble).sum())
    total = with_range(*batch_findings.counted(ensemble, INFECTIONS), "infections")
    limits = [
        *batch_findings.limits(ensemble, words, "draw"),
        *how_sure(done, len(ensemble.draws)),
        *_main_cause(words, indices),
    ]
    if ensemble.policies:
        limits.append("Only a comparison with another ensemble can show what a policy changed.")
    return [
        f"From {period(ensemble)}, the median of {spoken.counted(done, 'draw')} is {total}.",
        " ".join(_timing(ensemble, words, done)),
        " ".join(_outcomes(ensemble, words)),
        " ".join(limits),
    ]


def _timing(ensemble: EnsembleData, words: Display, done: int) -> Iterator[str]:
    name, days = batch_findings.peak_days(ensemble, words)
    subject = f"number of people {spoken.quoted(name)}"
    if len(days):
        found = plain_spread(days)
        median, first, last = (
            spoken.day(found[end], ensemble.start_date) for end in ("median", "low_95", "high_95")
        )
        start = (
            "The"
            if len(days) == done
            else f"In the {spoken.counted(len(days), 'draw')} with a peak, the"
        )
        ends = (
            f" (95% of them: {first} to {last})"
            if len(days) < done
            else f" (95% of draws: {first} to {last})"
        )
        yield f"{start} {subject} is highest around {median}{ends * (first != last)}."
    elif name:
        yield f"The {subject} is highest at the start or on the last day, so no draw shows a peak."


def _outcomes(ensemble: EnsembleData, words: Display) -> Iterator[str]:
    for path in batch_findings.outcome_totals(ensemble):
        total = with_range(*batch_findings.counted(ensemble, path))
        text = f"{words.name(path[1])} by the last day: {total}"
        if (peak := (*path[:2], "peak_occupancy")) in ensemble.quantities:
            text += (
                f"; the most at one time is {with_range(*batch_findings.counted(ensemble, peak))}"
            )
            days = ensemble.quantities[*path[:2], "peak_occupancy_day"]
            if late := int((days > ensemble.days[-1] - 1e-3).sum()):
                text += f", but has not yet peaked in {spoken.counted(late, 'draw')}"
        yield f"{text}."


def _main_cause(words: Display, indices: Mapping[str, Columns]) -> Iterator[str]:
    """Only if the margins of the indices tell it from all the others."""
    if (found := indices.get(INFECTIONS[0])) and len(found["key"]) > 1:
        total, margin, first = found["total"], found["total_margin"], found["total"].argmax()
        if total[first] - margin[first] > np.delete(total + margin, first).max():
            key = spoken.quoted(words.key(found["key"][first]))
            yield f"Of those settings, {key} matters most for infections."


def _sensitivity(ensemble: EnsembleData, words: Display, indices: Mapping[str, Columns]) -> Section:
    files, charts, tables = ensemble_plots.file_names(list(indices), "sobol_"), [], []
    for name in list(indices)[:_MOST_BARS]:
        title = ensemble_tables.figure_name(ensemble, words, name)
        figure = ensemble_plots.sobol_bars(indices[name], words, title)
        charts.append(Chart(f"What the variance of {title} is due to", figure, files[name]))
        tables.append(ensemble_tables.sensitivity(title, indices[name], words))
    text = (
        "The share of a figure's variance that is due to each setting: alone, and in all, with its "
        "interactions. These are Sobol indices, with their 95% margins."
    )
    return Section("What matters most", text * bool(indices), charts, tables)
