"""The report of ensembles that are compared draw by draw."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hhme.report.data.comparison_data import SAME
from hhme.report.data.spread import plain_spread
from hhme.report.version import package_version
from hhme.report.views import (
    batch_findings,
    comparison_findings,
    ensemble_page,
    ensemble_plots,
    ensemble_tables,
    spoken,
)
from hhme.report.views.batch_findings import INFECTIONS, Path
from hhme.report.views.html_page import Chart, Page, Section
from hhme.report.views.wording import Display, Names

if TYPE_CHECKING:
    from hhme.report.paired_comparison import PairedComparison


def display_of(paired: "PairedComparison", extra: Names | None = None) -> Display:
    first, *others = map(batch_findings.display_of, paired.ensembles.values())
    runs = {name: paired.titles.get(name, name) for name in paired.ensembles}
    return first.shared_with(others, runs, extra or {})


def page(paired: "PairedComparison", display_names: Names | None = None) -> Page:
    words, first = display_of(paired, display_names), paired.ensembles[paired.baseline]
    files = {
        averted: ensemble_plots.paired_files(paired.ensembles, averted) for averted in (False, True)
    }
    main = [name for name in ensemble_page.main_series(first, words) if name in files[False]]
    totals = [name for name in files[True] if name.endswith(("_infections", ".total"))]
    people = all(ensemble.has_head_count for ensemble in paired.ensembles.values())

    def chart(name: str, averted: bool) -> Chart:
        figure = ensemble_plots.paired_fans(paired.ensembles, words, name, None, averted, people)
        description = f"{words.series(name)}{' averted' * averted}: medians and 95% bands"
        return Chart(description, figure, files[averted][name], close_up=not averted)

    curves = [chart(name, False) for name in main]
    text = (
        f"{ensemble_page.DRAWS} Each draw is compared with itself, so a range holds only the doubt "
        "about the difference. A negative figure means more."
    )
    own = [
        ensemble_tables.headline(ensemble, words)[1]._replace(caption=words.run(name))
        for name, ensemble in paired.ensembles.items()
    ]
    averted = ensemble_tables.averted(first, paired.summary(), words)
    sections = [
        Section("What is averted", text, [chart(name, True) for name in totals[:4]], averted),
        Section("Each ensemble", charts=curves[1:], tables=own),
    ]
    baseline, *others = map(words.run, paired.ensembles)
    return Page(
        words.title(f"{spoken.listing(others, 3)}, against {baseline}"),
        f"A comparison over {spoken.counted(len(first), 'draw')}, by hhme {package_version()}",
        _findings(paired, words),
        comparison_findings.renamed(paired.cautions, words),
        curves[:1],
        sections,
        words,
    )


def _findings(paired: "PairedComparison", words: Display) -> list[str]:
    every, first = paired.ensembles.values(), paired.ensembles[paired.baseline]
    total = ensemble_page.with_range(*batch_findings.counted(first, INFECTIONS), "infections")
    opening = (
        f"From {ensemble_page.period(first)}, the baseline "
        f"{spoken.quoted(words.run(paired.baseline))} has {total}."
    )
    others, most = list(paired.ensembles)[1:], comparison_findings.MOST_RUNS
    changes = [" ".join(_changes(paired, name, words)) for name in others[:most]]
    limits = ["The tables have the other ensembles."] * (len(others) > most)
    limits += comparison_findings.doubts_on_cause(paired.cautions)
    done = int(np.all([batch_findings.succeeded(each) for each in every], axis=0).sum())
    if done < len(first):
        limits.append(
            f"Of the {len(first):,} draws, {len(first) - done:,} failed in at least one ensemble, "
            "and a difference leaves out those that failed on either side."
        )
    if going := int(np.any([batch_findings.unfinished(e, words) for e in every], axis=0).sum()):
        limits.append(
            f"In {going:,} of {len(first):,} draws an epidemic is not over by the last day, so "
            "infections may be delayed rather than averted."
        )
    limits += ensemble_page.how_sure(done, len({key for each in every for key in each.draws}))
    return [opening, *changes, " ".join(limits)]


def _changes(paired: "PairedComparison", name: str, words: Display) -> Iterator[str]:
    first, run = paired.ensembles[paired.baseline], paired.ensembles[name]
    subject = spoken.quoted(words.run(name))
    base, own = first.quantities[INFECTIONS], run.quantities[INFECTIONS]
    if not (both := int((~np.isnan(base - own)).sum())):
        yield f"{subject} has no draw that also succeeded in the baseline."
        return
    fewer = int((base - own > SAME * base).sum())
    how_often = "every draw" if fewer == both else f"{fewer:,} of {spoken.counted(both, 'draw')}"
    yield f"{subject} has {_difference(paired, name, INFECTIONS, 'infections')}."
    yield f"It has fewer in {how_often}."
    for path in batch_findings.outcome_totals(first):
        if path in run.quantities:
            text = f"{words.name(path[1])} by the last day: {_difference(paired, name, path)}"
            if all((peak := (*path[:2], "peak_occupancy")) in e.quantities for e in (first, run)):
                text += f"; at the busiest time, {_difference(paired, name, peak)}"
            yield f"{text}."


def _difference(paired: "PairedComparison", name: str, path: Path, noun: str = "") -> str:
    """The median difference, and its 95% range, whose ends may lie on either side of none."""
    pair = paired.ensembles[paired.baseline], paired.ensembles[name]
    (base, people), (own, theirs) = (batch_findings.counted(each, path) for each in pair)
    if people != theirs:
        base, own, people = pair[0].quantities[path], pair[1].quantities[path], None
    averted = np.where(np.abs(base - own) <= SAME * base, 0, base - own)
    found = plain_spread(averted)
    median, low, high = found["median"], found["low_95"], found["high_95"]

    def said(amount: float, noun: str = "") -> str:
        if not amount:
            return f"as many {noun}".strip()
        return spoken.events(
            abs(amount), people, f"{'fewer' if amount > 0 else 'more'} {noun}".strip()
        )

    text = spoken.about(said(median, noun))
    if found["draws"] < 2 or low == high:
        return text
    return f"{text} (95% of draws: {batch_findings.joined(said(low), said(high))})"
