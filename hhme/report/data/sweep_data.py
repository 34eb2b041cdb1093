"""What a sweep found."""

import datetime
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.errors import InputError
from hhme.report.data.curves import Curves
from hhme.report.data.result_data import Source
from hhme.report.formatting import Columns, calendar_days, date_column, unused
from hhme.report.version import package_version

OK, FAILED, PENDING = "ok", "failed", "pending"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SweepData:
    """The fields of a `SweepResult`. Points count with the last key fastest."""

    axes: Mapping[str, Sequence[Any]]
    quantities: Mapping[tuple[str, ...], Floats]
    errors: Mapping[int, str]
    warnings: tuple[str, ...]
    start_dates: NDArray[np.datetime64]
    source: Source
    curves: Curves | None = None
    hhme_version: str = field(default_factory=package_version)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values of each swept key, or for an ensemble the number of draws."""
        return tuple(map(len, self.axes.values()))

    @property
    def days(self) -> Floats:
        """The times of the curves, in days since the start."""
        return self.kept_curves().days

    @property
    def series_names(self) -> tuple[str, ...]:
        """The names that `series` takes. The curves must have been kept."""
        return tuple(dict.fromkeys(curve.name for curve in self.kept_curves().curves))

    def series(self, name: str, of: str | None = None, *, people: bool = False) -> Floats:
        """A curve of every run: an array of `shape`, with a last axis for `days`.

        It is NaN where a run failed, or lacks the series or the day.

        Parameters
        ----------
        name : str
            One of `series_names`, which are those of `Result.series`.
        of : str, optional
            A class. By default it is everyone.
        people : bool
            Give numbers of people in place of figures per person. The scenario must have `people`.
        """
        curve = self.kept_curves().find(name, of)
        if people and not curve.per_person:
            raise InputError(f"{name} is not a figure per person, so it has no head count")
        heads = head_counts(self, curve.of)[:, None] if people else 1.0
        [values] = self.kept_curves().values([curve])
        return (heads * values).reshape(*self.shape, -1)

    def kept_curves(self) -> Curves:
        if self.curves is None:
            raise InputError("this sweep kept no curves: run it with --curves (curves=True)")
        return self.curves


def head_counts(sweep: SweepData, of: str | None) -> Floats:
    """The number of people in a class, or in all, at each point."""
    path = ("people", "total") if of is None else ("people", "by_class", of)
    if path not in sweep.quantities:
        raise InputError("this scenario has no head count: give it people, in [population]")
    return sweep.quantities[path]


def value_text(value: Any) -> str:
    if isinstance(value, str | datetime.date):
        return str(value)
    return json.dumps(value, default=str, ensure_ascii=False)


def axis_values(values: Sequence[Any]) -> NDArray[Any]:
    """Numbers or dates if all are such, or else text."""
    kinds = set(map(type, values))
    if kinds <= {int, float} and (numbers := np.array(values)).dtype.kind in "if":
        return numbers
    if kinds == {datetime.date}:
        return np.array(values, dtype="datetime64[s]")
    return np.array([value_text(value) for value in values], dtype=object)


def column_names(sweep: SweepData) -> dict[str, tuple[str, ...]]:
    names: dict[str, tuple[str, ...]] = {}
    for path in sweep.quantities:
        names[unused(".".join(path), [*names, *sweep.axes])] = path
    return names


def remarks(sweep: SweepData) -> dict[str, NDArray[Any]]:
    status = np.full(math.prod(sweep.shape), PENDING, dtype=object)
    error = np.full(len(status), "", dtype=object)
    if ("states",) in sweep.quantities:
        status[~np.isnan(sweep.quantities["states",])] = OK
    status[list(sweep.errors)] = FAILED
    error[list(sweep.errors)] = list(sweep.errors.values())
    return {"status": status, "error": error}


def table(sweep: SweepData) -> Columns:
    positions = np.unravel_index(np.arange(math.prod(sweep.shape)), sweep.shape)
    columns = {
        key: axis_values(values)[position]
        for (key, values), position in zip(sweep.axes.items(), positions, strict=True)
    }
    columns |= {name: sweep.quantities[path] for name, path in column_names(sweep).items()}
    if not np.isnat(sweep.start_dates).all():
        for path, days in sweep.quantities.items():
            if name := date_column(path):
                columns[name] = calendar_days(sweep.start_dates, days)
    return columns | remarks(sweep)
