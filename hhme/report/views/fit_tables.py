"""A fit as tables: small ones for people, and whole ones for files."""

import datetime
from collections.abc import Callable, Mapping

import numpy as np

from hhme.report.data.fit_data import FitData, estimate_columns, parameter_columns, series_columns
from hhme.report.formatting import Columns, decimal, percent
from hhme.report.views.overview import Table
from hhme.report.views.wording import AS_TYPED, Wording

_HEADINGS: dict[str, tuple[str, Callable[[float], str]]] = {
    "mode": ("Mode", decimal),
    "median": ("Median", decimal),
    "low": ("Low", decimal),
    "high": ("High", decimal),
    "ess": ("ESS", "{:,.0f}".format),
    "r_hat": ("R-hat", "{:.3f}".format),
}


def named_columns(fit: FitData) -> dict[str, Columns]:
    """Those of the whole tables that this fit has, apart from its data."""
    named = {
        "parameters": parameter_columns(fit),
        "derived": estimate_columns(fit.derived, "figure"),
    }
    named |= {"series": series_columns(fit)} if fit.series else {}
    return named | ({} if fit.draws is None else {"draws": fit.draws})


def overview_tables(fit: FitData, words: Wording = AS_TYPED) -> list[Table]:
    state = "" if fit.converged else ": NOT CONVERGED"
    overall = [("Log-likelihood", f"{fit.log_likelihood:.3f}"), ("AIC", f"{fit.aic:.2f}")]
    kind = "profile" if fit.draws is None else "posterior"
    data = [
        (
            f"{table.entry + 1}: {words.phrase(table.title)}",
            f"{len(table.figures['observed']):,}",
            percent(table.covered),
            f"{np.sqrt(np.mean(table.figures['residual'] ** 2)):.2f}",
        )
        for table in fit.tables
        if len(table.figures["observed"])
    ]
    return [
        Table(f"Fit of {fit.source.name}{state}", (), overall),
        _estimates("Parameters", kind, "Key", fit.parameters, words.key, fit.dates),
        _estimates("Derived figures", "posterior", "Figure", fit.derived, str, {}),
        Table("Data", ("Entry", "Rows", "In the 95% band", "RMS residual"), data),
    ]


def _estimates(
    caption: str,
    kind: str,
    heading: str,
    estimates: Mapping[str, Mapping[str, float]],
    named: Callable[[str], str],
    dates: Mapping[str, Mapping[str, datetime.date]],
) -> Table:
    def cell(key: str, name: str) -> str:
        text, date = _HEADINGS[name][1](estimates[key][name]), dates.get(key, {}).get(name)
        return f"{date} (day {text})" if date else text

    names = [name for name in _HEADINGS if any(name in each for each in estimates.values())]
    rows = [(named(key), *(cell(key, name) for name in names)) for key in estimates]
    caption += f", with 95% {kind} intervals" * ("low" in names)
    return Table(caption, (heading, *(_HEADINGS[name][0] for name in names)), rows)
