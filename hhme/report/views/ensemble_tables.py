"""Ensembles, and what policies avert in them, as tables for readers."""

from collections.abc import Callable, Mapping

import numpy as np

from hhme.report.data.ensemble_data import EnsembleData, main_figures
from hhme.report.data.spread import bounds_of, plain_spread
from hhme.report.formatting import Columns, people_text, percent
from hhme.report.views.overview import Table


def writer(name: str) -> Callable[[float], str]:
    """How the figure of that name is written."""
    if name.startswith("people."):
        return people_text
    shares = ("cumulative_infections", "households_infected", "peak.", "outcomes.")
    return percent if name.startswith(shares) else "{:.4g}".format


def with_interval(figures: Mapping[str, float], write: Callable[[float], str]) -> tuple[str, str]:
    """The median, and the 95% interval."""
    return write(figures["median"]), " to ".join(write(figures[end]) for end in bounds_of(0.95))


def shown_figures(ensemble: EnsembleData) -> list[str]:
    """The main figures, in numbers of people where they have a head count."""
    counted = {".".join(path) for path in ensemble.quantities if path[0] == "people"}
    return [f"people.{n}" if f"people.{n}" in counted else n for n in main_figures(ensemble)]


def headline(ensemble: EnsembleData) -> list[Table]:
    def rows(names: list[str]) -> list[tuple[str, ...]]:
        return [
            (name, *with_interval(plain_spread(ensemble.values(name)), write(name)))
            for name in names
        ]

    def write(name: str) -> Callable[[float], str]:
        return "{:.4g}".format if name in ensemble.draws else writer(name)

    head, figures = ("Median", "95% of draws"), [*shown_figures(ensemble), "r_star"]
    return [
        Table("Drawn values", ("Key", *head), rows(list(ensemble.draws))),
        Table(f"Ensemble of {ensemble.source.name}", ("Figure", *head), rows(figures)),
    ]


def sensitivity(quantity: str, indices: Columns) -> Table:
    def cell(index: str, row: int) -> str:
        return f"{indices[index][row]:z.2f} ± {indices[f'{index}_margin'][row]:.2f}"

    rows = [
        (indices["key"][row], cell("first_order", row), cell("total", row))
        for row in np.argsort(-indices["total"])
    ]
    return Table(f"Shares of the variance of {quantity}", ("Key", "Alone", "In all"), rows)
