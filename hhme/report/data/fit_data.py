"""What a fit holds."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.report.data.result_data import Source
from hhme.report.formatting import Columns, calendar_days

_ESTIMATES = ("mode", "median", "low", "high")


class Band(NamedTuple):
    """A series at the mode, and the ends of its 95% interval on each day."""

    mode: Floats
    low: Floats
    high: Floats


class FittedTable(NamedTuple):
    """Data of the [[data]] entry `entry`, counted from 0, beside the fitted model.

    `labels` says what each row is. `figures` has `observed`; `expected` at the mode, with its 95%
    interval from `expected_low` to `expected_high`; `predicted_low` and `predicted_high`, between
    which 95% of data like these should lie; Pearson's `residual`; and perhaps `out_of`.
    """

    entry: int
    title: str
    labels: Columns
    figures: Mapping[str, Floats]

    @property
    def over_time(self) -> bool:
        """Whether each row covers `days` days of the run, from its `day` on."""
        return list(self.labels) == ["day", "days"]

    @property
    def covered(self) -> float:
        """The share of the rows that lie within their predicted interval."""
        seen, low, high = (self.figures[x] for x in ("observed", "predicted_low", "predicted_high"))
        return float(np.mean((seen >= low) & (seen <= high)))


@dataclass(frozen=True, eq=False, repr=False)
class FitData:
    """The fields of a `FitResult`, and the figures that follow from them."""

    source: Source
    scenario_at_mode: str
    seed: int
    parameters: Mapping[str, Mapping[str, float]]
    log_likelihoods: tuple[float, ...]
    observations: tuple[int, ...]
    converged: bool
    warnings: tuple[str, ...]
    draws: Columns | None
    tables: tuple[FittedTable, ...]
    derived: Mapping[str, Mapping[str, float]]
    start_date: datetime.date | None
    days: Floats
    series: Mapping[str, Band]
    classes: tuple[str, ...] = ()
    day_keys: tuple[str, ...] = ()

    @property
    def mode(self) -> dict[str, float]:
        """The value of each key at the mode, as `Scenario.with_values` takes them."""
        return {key: figures["mode"] for key, figures in self.parameters.items()}

    @property
    def dates(self) -> dict[str, dict[str, datetime.date]]:
        """For each of `day_keys`, the dates of its `mode`, `median`, `low` and `high`.

        It is empty without a `start_date`. An estimate that is absent or infinite has no date.
        """
        if self.start_date is None:
            return {}
        earliest, latest = (
            (x - self.start_date).days for x in (datetime.date.min, datetime.date.max)
        )
        return {
            key: {
                name: datetime.date.fromisoformat(str(calendar_days(self.start_date, day)))
                for name, day in self.parameters[key].items()
                if name in _ESTIMATES and earliest <= day <= latest
            }
            for key in self.parameters
            if key in self.day_keys
        }

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood of all the data, at the mode."""
        return float(sum(self.log_likelihoods))

    @property
    def aic(self) -> float:
        """Twice the number of fitted keys, less twice the log-likelihood at the mode."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    def summary(self) -> dict[str, Any]:
        """The main figures as plain data, as `hhme fit --json` prints them."""
        entries = zip(self.log_likelihoods, self.observations, strict=True)
        dates = {key: {n: str(x) for n, x in own.items()} for key, own in self.dates.items()}
        return {
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "converged": self.converged,
            "parameters": {key: dict(figures) for key, figures in self.parameters.items()},
            **({"dates": dates} if dates else {}),
            "derived": {name: dict(figures) for name, figures in self.derived.items()},
            "data": [{"log_likelihood": x, "observations": count} for x, count in entries],
            "draws": 0 if self.draws is None else len(self.draws["chain"]),
            "seed": self.seed,
            "warnings": list(self.warnings),
        }


def estimate_columns(estimates: Mapping[str, Mapping[str, float]], heading: str) -> Columns:
    """A row for each of a fit's `parameters` or `derived` figures."""
    names = dict.fromkeys(name for figures in estimates.values() for name in figures)
    columns = {name: np.array([figures[name] for figures in estimates.values()]) for name in names}
    return {heading: np.array(list(estimates), dtype=object), **columns}


def parameter_columns(fit: FitData) -> Columns:
    """With a column for the date of each estimate, if some key is a day."""
    columns, dates = dict(estimate_columns(fit.parameters, "key")), fit.dates
    for name in [name for name in columns if dates and name in _ESTIMATES]:
        found = [dates.get(key, {}).get(name) for key in fit.parameters]
        columns[f"{name}_date"] = np.array(found, "datetime64[D]")
    return columns


def table_columns(fit: FitData, table: FittedTable) -> Columns:
    columns = {**table.labels, **table.figures}
    if table.over_time and fit.start_date is not None:
        return {"date": calendar_days(fit.start_date, table.labels["day"]), **columns}
    return columns


def series_columns(fit: FitData) -> Columns:
    columns: dict[str, Any] = {"day": fit.days}
    if fit.start_date is not None:
        columns["date"] = calendar_days(fit.start_date, fit.days)
    for name, band in fit.series.items():
        columns |= {name: band.mode, f"{name}_low": band.low, f"{name}_high": band.high}
    return columns
