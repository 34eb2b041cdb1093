"""What counts and surveys share: rows that each cover some days of a projection."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhme import limits
from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.days import Day, checked_day, day_number
from hhme.errors import InputError, concerning
from hhme.likelihood.background import Background
from hhme.likelihood.data_file import DataFile
from hhme.likelihood.data_set import DataSet
from hhme.read.numerals import is_missing_mark

TIME_ROLES = ("day", "date", "start", "end")
_ROUNDING = 1e-9  # days


class DatedRows(DataSet):
    """Each term is a row, which covers `_lengths` whole days from its day in `_first`.

    A row with an empty cell in one of the columns `needed` is a gap, and is left out.
    """

    def __init__(
        self,
        file: DataFile,
        needed: Sequence[int],
        of_class: str | Sequence[str] | None,
        period: int | None,
        window: tuple[Day | None, Day | None],
        start_date: datetime.date | str | None,
    ) -> None:
        self._file = file
        self.of_class = None if of_class is None else checks.one_or_many(of_class)
        date = None if start_date is None else checked_day(start_date, "start_date")
        if isinstance(date, float):
            raise InputError("start_date must be a date", parameter=["start_date"])
        self.start_date: datetime.date | None = date  # type: ignore[assignment]
        cells = zip(*map(file.table.cells, needed), strict=True)
        file.keep([i for i, row in enumerate(cells) if not any(map(_is_gap, row))])
        if not file.table.rows:
            raise file.table.error("no row has a value")
        first, lengths = self._periods(period)
        chosen = np.ones(len(first), bool)
        for name, day, sign in zip(("first", "last"), window, (1, -1), strict=True):
            if day is not None:
                with concerning(name):
                    limit = day_number(checked_day(day, name), self.start_date)
                chosen &= sign * ((first if sign > 0 else first + lengths - 1) - limit) >= 0
        if not chosen.any():
            raise file.table.error("first and last leave no rows")
        file.keep(np.flatnonzero(chosen).tolist())
        self._first, self._lengths = first[chosen], lengths[chosen].astype(np.int64)
        for row in np.flatnonzero(self._first < 0)[:1]:
            raise file.error("this is before day 0. Leave out earlier rows with first", row)
        self._starts = self._lengths.cumsum() - self._lengths
        self._row_of_day = rows = np.repeat(np.arange(len(self._first)), self._lengths)
        self._days = self._first[rows] + np.arange(len(rows)) - self._starts[rows]

    def _periods(self, period: int | None) -> tuple[Floats, Floats]:
        file = self._file
        if file.find("end") is None:
            role = file.either("day", "date", "start")
            if role == "start" and period is None:
                raise file.table.error("it has first days but no last: give end_column or period")
            days = self._first_days(role)
            whole = 1 if period is None else checks.whole_number(period, "period", 1, limits.DAYS)
            return days, np.full(len(days), float(whole))
        if period is not None:
            raise InputError("give either period or a column of last days", parameter=["period"])
        # A date beside the first and last days is often the middle of a round.
        days = self._first_days(file.either("start", "day", "date"))
        lengths = self._day_numbers("end") - days + 1
        uneven = np.abs(lengths - np.round(lengths)) > _ROUNDING
        for row in np.flatnonzero((lengths < 0.5) | uneven | (lengths > limits.DAYS))[:1]:
            cause = f"the last day must be from 0 to {limits.DAYS:,} whole days after the first"
            raise file.error(cause, row, "end")
        return days, np.round(lengths)

    def _first_days(self, role: str) -> Floats:
        """Columns of days and of dates must agree, unless an option chooses one."""
        days = self._day_numbers(role)
        if role == "day" and self.start_date and self._file.either("date", "day") == "date":
            dated = self._day_numbers("date")
            for row in np.flatnonzero(np.floor(days) != np.floor(dated))[:1]:
                raise self._file.error(
                    f"the day is {days[row]:g}, but the date is day {dated[row]:g} of the run. "
                    "Choose one with day_column or date_column",
                    row,
                )
        return days

    def _day_numbers(self, role: str) -> Floats:
        days = self._file.days(role, range(len(self._file.table.rows)))
        for row, day in enumerate(days):
            if isinstance(day, datetime.date) and self.start_date is None:
                raise self._file.error(f"the date {day} needs a start_date", row, role)
        return np.array([day_number(day, self.start_date) for day in days])

    def _covering(self, background: Background | None, beyond: int) -> Background:
        """The projection, which must last until `beyond` days after the last day begins."""
        if background is None or background.solution is None:
            raise InputError(f"{self._file.table.grid.origin}: these data need a projection")
        ends = self._first + self._lengths - 1 + beyond
        for row in np.flatnonzero(ends > background.days + _ROUNDING)[:1]:
            raise self._file.error(
                f"this needs the run to reach day {ends[row]:g}, but it ends on day "
                f"{background.days:g}. Lengthen it, or leave out later rows with last",
                row,
            )
        return background

    def _sums(self, daily: Floats) -> Floats:
        return np.add.reduceat(daily, self._starts)

    def _labels(self) -> dict[str, NDArray[Any]]:
        return {"day": self._first, "days": self._lengths}

    def _title(self, what: str) -> str:
        return what if self.of_class is None else f"{what}, {' and '.join(self.of_class)}"

    def place(self, term: int) -> str:
        return self._file.place(term)

    @property
    def observations(self) -> int:
        return len(self._first)

    @property
    def uses_projection(self) -> bool:
        return True


def _is_gap(cell: Any) -> bool:
    return cell == "" or is_missing_mark(cell)
