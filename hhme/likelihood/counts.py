"""Counts over time, such as admissions, deaths or occupied beds."""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betaln, gammaln, xlogy

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.days import Day
from hhme.errors import InputError, concerning
from hhme.likelihood.background import Background
from hhme.likelihood.data_file import DataFile
from hhme.likelihood.data_set import ObservedExpected
from hhme.likelihood.dated_rows import TIME_ROLES, DatedRows
from hhme.read.source import Source

if TYPE_CHECKING:
    from hhme.model.model import Model

_POISSON_BELOW = 1e-14


class Counts(DatedRows):
    """Numbers of people over time. Each is Poisson or negative binomial about the projection.

    Parameters
    ----------
    source
        A file, data frame or mapping with the columns `day` or `date`, and `count`. Rows of
        irregular periods have `start` and `end`, their first and last days. Counts may be empty.
    of
        "infections" or an outcome, for the total from each day to the next; or a compartment or
        "NAME.occupancy", for the number at the start of the day. Over a period, the former are
        added up and the latter are averaged.
    column
        The column of counts, or several that are to be added up.
    of_class
        The class or classes that are counted. By default it is everyone.
    scale
        The expected count for each person that the model has, such as the share that is reported.
    dispersion
        The variance is mean + dispersion · mean².
    weekday
        Seven factors, from Monday to Sunday, which are divided by their mean.
    period
        The number of days that each row covers, from its own day on.
    first, last
        Rows that begin before `first` or end after `last` are left out.
    start_date
        The date of day 0.
    **options
        Those of `hhme.plugin.DataFile`, such as `select` and `date_column`.
    """

    ADJUSTABLE = ("scale", "dispersion", "weekday")

    def __init__(
        self,
        source: Source,
        of: str,
        *,
        column: str | Sequence[str] | None = None,
        of_class: str | Sequence[str] | None = None,
        scale: float = 1.0,
        dispersion: float = 0.0,
        weekday: Sequence[float] | None = None,
        period: int | None = None,
        first: Day | None = None,
        last: Day | None = None,
        start_date: datetime.date | str | None = None,
        **options: Any,
    ) -> None:
        file = DataFile(source, (*TIME_ROLES, "count"), options)
        if column is not None and options.get("count_column") is not None:
            raise InputError("give only one of column and count_column", parameter=["column"])
        with concerning("column"):
            names = () if column is None else checks.names(checks.one_or_many(column), "column")
            columns = [file.table.column(x, "column") for x in names] or [file.column("count")]
        super().__init__(file, columns, of_class, period, (first, last), start_date)
        values = file.table.numbers(columns, tallies=True)
        for row, j in np.argwhere(values != np.round(values))[:1]:
            raise file.table.error(f"{values[row, j]:g} is not a count", row, columns[j])
        self.of, self._counts = of, values.sum(axis=1)
        self.scale, self.dispersion, self.weekday = scale, dispersion, weekday
        self._refuse_overlaps()
        self.validate()

    def _refuse_overlaps(self) -> None:
        order = np.argsort(self._first, kind="stable")
        ends = (self._first + self._lengths)[order]
        for i in np.flatnonzero(self._first[order][1:] < ends[:-1] - 1e-9)[:1]:
            raise self._file.error(
                f"line {self._file.table.lines[order[i]]} also counts this day. If the rows are of "
                "different regions or groups, choose one with select",
                order[i + 1],
            )

    def validate(self) -> None:
        checks.number(self.scale, "scale")
        checks.number(self.dispersion, "dispersion")
        if self.weekday is not None:
            with concerning("weekday"):
                factors = checks.numbers(self.weekday, "weekday", 1)
                if len(factors) != 7 or factors.min() < 0 or not factors.any():
                    raise InputError("weekday must be seven factors, from Monday to Sunday")
                if self.start_date is None:
                    raise InputError("weekday needs a start_date, to tell which day is a Monday")

    def expected(self, background: Background | None) -> Floats:
        """The mean of each row's count."""
        with concerning("of"):
            events = self._covering(background, 0).is_event(self.of)
        run = self._covering(background, int(events))
        if run.people is None:
            raise InputError("counts need the head count: give people in [population]")
        weights = run.class_shares(self.of_class)
        if events:
            edges, places = np.unique([self._days, self._days + 1], return_inverse=True)
            before, after = run.totals(self.of, weights, edges)[places.reshape(2, -1)]
            daily = np.maximum(after - before, 0)
        else:
            daily = run.levels(self.of, weights, self._days) / self._lengths[self._row_of_day]
        if self.weekday is not None and self.start_date is not None:
            day_of_week = (self._days.astype(np.int64) + self.start_date.weekday()) % 7
            daily = daily * np.array(self.weekday)[day_of_week] / np.mean(self.weekday)
        return self.scale * run.people * self._sums(daily)

    def terms(self, model: "Model", background: Background | None = None) -> Floats:
        mean, count = self.expected(background), self._counts
        if self.dispersion < _POISSON_BELOW:
            return xlogy(count, mean) - mean - gammaln(count + 1)
        size = 1 / self.dispersion
        ways = -np.log(count + size) - betaln(size, count + 1)
        return ways + xlogy(count, mean / (size + mean)) - size * np.log1p(mean / size)

    def compare(
        self, model: "Model", background: Background | None = None
    ) -> list[ObservedExpected]:
        mean = self.expected(background)
        variance = mean + self.dispersion * mean**2
        return [
            ObservedExpected(self._title(self.of), self._labels(), self._counts, mean, variance)
        ]

    def advice(self) -> str:
        return ". It expects a count of 0 then: does the epidemic start early enough?"
