"""Surveys of the share of people who test positive."""

import datetime
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betaln, logit, ndtri, xlog1py, xlogy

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

_COUNTED, _ESTIMATED = ("positive", "tested"), ("estimate", "low", "high")


class Survey(DatedRows):
    """Tests of random people, as binomial counts or as estimates with intervals.

    Parameters
    ----------
    source
        A file, data frame or mapping with the column `day` or `date`, or `start` and `end` for the
        first and last days of a round. It also has `positive` and `tested`, or else `estimate`,
        `low` and `high`. An estimate is normal on the logit scale, with the width of its interval.
    of
        The compartments whose people are truly positive, or "NAME.occupancy" of an outcome. Their
        share is taken at the start of the day, and is averaged over the days of a round.
    of_class
        The class or classes that are sampled. By default it is everyone.
    sensitivity, specificity
        The chance of the right result for those people, and for all others.
    level
        The probability of the intervals. The default is 0.95.
    percent
        Whether estimates and intervals are percentages. By default they are shares.
    period, first, last, start_date, **options
        As for `Counts`.
    """

    ADJUSTABLE = ("sensitivity", "specificity")

    def __init__(
        self,
        source: Source,
        of: str | Sequence[str],
        *,
        of_class: str | Sequence[str] | None = None,
        sensitivity: float = 1.0,
        specificity: float = 1.0,
        level: float | None = None,
        percent: bool = False,
        period: int | None = None,
        first: Day | None = None,
        last: Day | None = None,
        start_date: datetime.date | str | None = None,
        **options: Any,
    ) -> None:
        file = DataFile(source, (*TIME_ROLES, *_COUNTED, *_ESTIMATED), options)
        self._counted = file.either("positive", "estimate") == "positive"
        columns = [file.column(role) for role in (_COUNTED if self._counted else _ESTIMATED)]
        super().__init__(file, columns[:1], of_class, period, (first, last), start_date)
        with concerning("of"):
            self.of = checks.names(checks.one_or_many(of), "of")
        self.sensitivity, self.specificity = sensitivity, specificity
        self.validate()
        if not self._counted:
            self._read_estimates(columns, 0.95 if level is None else level, percent)
            return
        if level is not None or percent:
            key = "percent" if percent else "level"
            raise InputError(f"{key} is for estimates, but the file has counts", parameter=[key])
        self._observed, self._tested = (
            file.whole_numbers(role, tallies=True).astype(np.float64) for role in _COUNTED
        )
        for row in np.flatnonzero(self._observed > self._tested)[:1]:
            cause = f"{self._observed[row]:.0f} are positive, of {self._tested[row]:.0f} tested"
            raise file.error(cause, row, "positive")

    def _read_estimates(self, columns: list[int], level: float, percent: bool) -> None:
        file, level = self._file, checks.number(level, "level", 0.01, 0.9999)
        if not percent and any("%" in text for j in columns for text in file.table.distinct(j)):
            raise file.table.error("it has percentages, so give percent = true")
        middle, low, high = file.table.numbers(columns).T / (100 if percent else 1)
        for wrong, cause in (
            (high > 1, "this is over 100%" if percent else "this is over 1: is percent = true?"),
            ((low > middle) | (middle > high), "the estimate is outside its interval"),
            ((middle == 0) | (middle == 1), "an estimate of none or all needs counts instead"),
            (low == high, "the interval has no width"),
        ):
            for row in np.flatnonzero(wrong)[:1]:
                raise file.error(cause, row)
        # An end at 0 or 1 has no logit, so the other end alone gives the width.
        halves = np.abs(logit([low, high]) - logit(middle))
        halves = np.where(np.isfinite(halves), halves, halves[::-1])
        self._observed, self._error = middle, halves.mean(axis=0) / ndtri((1 + level) / 2)
        for row in np.flatnonzero(~(np.isfinite(self._error) & (self._error > 0)))[:1]:
            raise file.error("the interval must have an end between 0 and 1", row)

    def validate(self) -> None:
        checks.number(self.sensitivity, "sensitivity", 0, 1)
        checks.number(self.specificity, "specificity", 0, 1)

    def expected(self, background: Background | None) -> Floats:
        """The chance that a test is positive, in each row."""
        run = self._covering(background, 0)
        weights = run.class_shares(self.of_class)
        with concerning("of"):
            if events := [name for name in self.of if run.is_event(name)]:
                raise InputError(f"{events[0]!r} are events; a survey is of compartments")
            if len(self.of) > 1 and any(name.endswith(".occupancy") for name in self.of):
                raise InputError("an occupancy must stand alone, as its people are in compartments")
        daily = run.levels(self.of, weights / weights.sum(), self._days)
        share = np.clip(self._sums(daily) / self._lengths, 0, 1)
        return self.sensitivity * share + (1 - self.specificity) * (1 - share)

    def terms(self, model: "Model", background: Background | None = None) -> Floats:
        chance, seen = self.expected(background), self._observed
        if self._counted:
            negative = self._tested - seen
            ways = -np.log1p(self._tested) - betaln(seen + 1, negative + 1)
            return ways + xlogy(seen, chance) + xlog1py(negative, -chance)
        miss = (logit(seen) - logit(chance)) / self._error
        return -(miss**2) / 2 - np.log(self._error * math.sqrt(2 * math.pi))

    def compare(
        self, model: "Model", background: Background | None = None
    ) -> list[ObservedExpected]:
        chance, labels = self.expected(background), self._labels()
        title = self._title(f"positive for {' or '.join(self.of)}")
        if self._counted:
            mean = self._tested * chance
            spread = mean * (1 - chance)
            return [ObservedExpected(title, labels, self._observed, mean, spread, self._tested)]
        spread = (self._error * chance * (1 - chance)) ** 2
        return [ObservedExpected(title, labels, self._observed, chance, spread, counted=False)]

    def advice(self) -> str:
        return ". Is the specificity below 1, or does the epidemic start too late?"
