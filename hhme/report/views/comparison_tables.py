"""A comparison as tables."""

from functools import partial

import numpy as np

from hhme.report.data.comparison_data import ComparisonData, common_classes, common_outcomes
from hhme.report.formatting import (
    Columns,
    calendar_days,
    date_column,
    day_text,
    decimal,
    leaves,
    percent,
    unused,
)
from hhme.report.views import overview
from hhme.report.views.wording import AS_TYPED, Wording


def common_compartments(comparison: ComparisonData) -> list[str]:
    first, *others = comparison.results.values()
    passing = overview.passing_compartments(first)
    return [name for name in passing if all(name in other.compartments for other in others)]


def columns(comparison: ComparisonData) -> Columns:
    rows = [dict(leaves(run)) for run in comparison.summary()["runs"].values()]
    table = {"run": np.array(list(comparison.results), dtype=object)}
    starts = [result.start_date for result in comparison.results.values()]
    for path in dict.fromkeys(path for row in rows for path in row):
        values = np.array([row.get(path) for row in rows], dtype=float)
        table[unused(".".join(path), table)] = values
        if any(starts) and (name := date_column(path)):
            table[name] = calendar_days(starts, values)
    return table


def tables(comparison: ComparisonData, words: Wording = AS_TYPED) -> list[overview.Table]:
    runs, results = comparison.summary()["runs"], comparison.results
    amount = partial(words.amount, people=comparison.people)
    totals = overview.Table(
        f"Infections {overview.period(results[comparison.baseline])}",
        (
            "Run",
            "Infected, of everyone",
            "Averted, of everyone",
            "Averted, of baseline's",
            "Households infected",
        ),
        [
            [
                words.run(name),
                amount(run["cumulative_infections"]),
                amount(run["infections_averted"]),
                _share(run["averted_share"]),
                percent(run["households_infected"]),
            ]
            for name, run in runs.items()
        ],
    )
    by_class = overview.Table(
        "Infections averted, as a share of each class",
        ("Run", *map(words.name, common_classes(comparison))),
        [
            [words.run(name), *map(percent, run["averted_by_class"].values())]
            for name, run in runs.items()
        ][1:],
    )
    peaks = overview.Table(
        "Peaks, as a share of everyone",
        ("Run", "Compartment", "Peak", "On"),
        [
            (
                words.run(name),
                words.compartment(c),
                amount(result.peak[c]),
                day_text(result.peak_day[c], result.start_date),
            )
            for c in common_compartments(comparison)
            for name, result in results.items()
        ],
    )
    growth = overview.Table(
        "Growth on day 0, with policies and immunity",
        ("Run", "Per day", "R*"),
        [
            (words.run(name), decimal(result.growth_rate_day_0), decimal(result.r_star_day_0))
            for name, result in results.items()
            if result.growth_rate_day_0 is not None and result.r_star_day_0 is not None
        ],
    )
    pairs = [
        (name, outcome, stays, run["outcomes"][outcome], run["outcomes_averted"][outcome])
        for outcome, stays in common_outcomes(comparison).items()
        for name, run in runs.items()
    ]
    outcomes = overview.Table(
        "Outcomes since day 0, as a share of everyone",
        ("Run", "Outcome", "Total", "Averted", "Of baseline's"),
        [
            (
                words.run(name),
                words.name(outcome),
                amount(own["total"]),
                amount(less["total"]),
                _share(less["share"]),
            )
            for name, outcome, _, own, less in pairs
        ],
    )
    occupancy = overview.Table(
        "Peak occupancy, as a share of everyone",
        ("Run", "Outcome", "Peak", "On", "Lower by"),
        [
            (
                words.run(name),
                words.name(outcome),
                amount(own["peak_occupancy"]),
                day_text(own["peak_occupancy_day"], results[name].start_date),
                amount(less["peak_occupancy"]),
            )
            for name, outcome, stays, own, less in pairs
            if stays
        ],
    )
    optional = [table for table in (outcomes, occupancy, peaks, growth) if table.rows]
    return [totals, *[by_class] * (len(by_class.header) > 2), *optional]


def _share(share: float | None) -> str:
    return "n/a" if share is None else percent(share)
