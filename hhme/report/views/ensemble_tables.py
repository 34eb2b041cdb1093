"""Ensembles, and what policies avert in them, as tables for readers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hhme.report.data.ensemble_data import EnsembleData, main_figures
from hhme.report.data.spread import bounds_of, plain_spread
from hhme.report.data.sweep_data import column_names
from hhme.report.formatting import Columns, decimal, percent
from hhme.report.views.overview import Table
from hhme.report.views.wording import AS_TYPED, Wording


def writer(name: str, words: Wording) -> Callable[[float], str]:
    """How the figure of that name is written."""
    if name.startswith("people."):
        return words.people
    shares = ("cumulative_infections", "households_infected", "peak.", "outcomes.")
    return percent if name.startswith(shares) else decimal


def with_interval(figures: Mapping[str, float], write: Callable[[float], str]) -> tuple[str, str]:
    """The median, and the 95% interval."""
    return write(figures["median"]), " to ".join(write(figures[end]) for end in bounds_of(0.95))


def shown_figures(ensemble: EnsembleData) -> list[str]:
    """The main figures, in numbers of people where they have a head count."""
    counted = {".".join(path) for path in ensemble.quantities if path[0] == "people"}
    return [f"people.{n}" if f"people.{n}" in counted else n for n in main_figures(ensemble)]


def figure_name(ensemble: EnsembleData, words: Wording, name: str) -> str:
    """Of a drawn key, or of a column such as "peak.I"."""
    path = column_names(ensemble).get(name)
    return words.key(name) if path is None else words.figure(path)


def headline(ensemble: EnsembleData, words: Wording = AS_TYPED) -> list[Table]:
    def rows(names: list[str]) -> list[tuple[str, ...]]:
        return [
            (
                figure_name(ensemble, words, name),
                *with_interval(plain_spread(ensemble.values(name)), write(name)),
            )
            for name in names
        ]

    def write(name: str) -> Callable[[float], str]:
        return decimal if name in ensemble.draws else writer(name, words)

    head, figures = ("Median", "95% of draws"), [*shown_figures(ensemble), "r_star"]
    return [
        Table("Drawn values", ("Key", *head), rows(list(ensemble.draws))),
        Table(f"Ensemble of {ensemble.source.name}", ("Figure", *head), rows(figures)),
    ]


def averted(
    baseline: EnsembleData, summary: Mapping[str, Any], words: Wording = AS_TYPED
) -> list[Table]:
    """The main figures of each policy, from the summary of a paired comparison."""
    head = ("Figure", "Median", "95% of draws", "Share", "Share, 95% of draws", "Lower in")
    tables = []
    for name, figures in summary["runs"].items():
        rows = []
        for plain in (plain for plain in main_figures(baseline) if plain in figures):
            shown = f"people.{plain}" if f"people.{plain}" in figures else plain
            less, share, chance = figures[shown].values()
            cells = (*with_interval(less, writer(shown, words)), *with_interval(share, percent))
            rows.append((figure_name(baseline, words, shown), *cells, percent(chance)))
        caption = f"Averted by {words.run(name)}, against {words.run(summary['baseline'])}"
        tables.append(Table(caption, head, rows))
    return tables


def sensitivity(quantity: str, indices: Columns, words: Wording = AS_TYPED) -> Table:
    def cell(index: str, row: int) -> str:
        return f"{indices[index][row]:z.2f} ± {indices[f'{index}_margin'][row]:.2f}"

    rows = [
        (words.key(indices["key"][row]), cell("first_order", row), cell("total", row))
        for row in np.argsort(-indices["total"])
    ]
    return Table(f"Shares of the variance of {quantity}", ("Key", "Alone", "In all"), rows)
