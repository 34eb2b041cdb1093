"""What the runs of one schedule gave, with medians and 95% intervals."""

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import hhme
from hhme.plugin import Ints
from hhme_ibm.hill.ages import AGE_GROUPS
from hhme_ibm.hill.field_types import calendar_date

if TYPE_CHECKING:
    from matplotlib.figure import Figure

When = datetime.date | str | None
QUANTILES = {"median": 0.5, "low": 0.025, "high": 0.975}


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """Counts for every run. The tables leave out an age group in which no run had anyone.

    Attributes
    ----------
    dates
        The simulated days.
    people
        The number of people, by run and age group.
    infections
        New infections by run, day and age group. The initial cases are not counted.
    isolating
        The number of people in isolation, by run and day.
    """

    dates: tuple[datetime.date, ...]
    people: Ints  # by run and age group
    infections: Ints  # new ones, by run, day and age group; the initial cases are not counted
    isolating: Ints  # by run and day

    def cumulative(self, first: When = None, last: When = None) -> pd.DataFrame:
        """Per cent of each age group infected, as the median and the range of 95% of the runs.

        Parameters
        ----------
        first, last
            The first and last dates to count. By default they are those of the run.
        """
        return pd.DataFrame(self._per_cent_infected(self._between(first, last)))

    def daily(self) -> pd.DataFrame:
        """Per cent of each age group infected on each day."""
        return pd.DataFrame(
            {"date": date} | row
            for day, date in enumerate(self.dates)
            for row in self._per_cent_infected(self.infections[:, day])
        )

    def age_shares(self, first: When = None, last: When = None) -> pd.DataFrame:
        """Per cent of the infections that fall in each age group, over the runs that had any.

        Parameters
        ----------
        first, last
            The first and last dates to count. By default they are those of the run.
        """
        counts = self._between(first, last)
        return pd.DataFrame(
            _summary(age, counts[:, group], counts.sum(axis=1))
            for group, age in enumerate(AGE_GROUPS)
            if self.people[:, group].any()
        )

    def plot(self) -> "Figure":
        """Daily incidence in each age group, with its interval."""
        from hhme_ibm.hill import plots

        return plots.incidence(self.daily())

    def _between(self, first: When, last: When) -> Ints:
        begin = self.dates[0] if first is None else calendar_date(first)
        end = self.dates[-1] if last is None else calendar_date(last)
        if not self.dates[0] <= begin <= end <= self.dates[-1]:
            raise hhme.InputError(
                f"{begin} to {end} is not a part of the run, {self.dates[0]} to {self.dates[-1]}"
            )
        return self.infections[:, self.dates.index(begin) : self.dates.index(end) + 1].sum(axis=1)

    def _per_cent_infected(self, counts: Ints) -> list[dict[str, object]]:
        everyone = _summary("all", counts.sum(axis=1), self.people.sum(axis=1))
        return [everyone] + [
            _summary(age, counts[:, group], self.people[:, group])
            for group, age in enumerate(AGE_GROUPS)
            if self.people[:, group].any()
        ]

    def __repr__(self) -> str:
        total = self.cumulative().iloc[0]
        return (
            f"<Outcome of {len(self.people):,} runs, {self.dates[0]} to {self.dates[-1]}: "
            f"{total['median']:.3f}% infected ({total['low']:.3f} to {total['high']:.3f})>"
        )


def _summary(age: str, part: Ints, whole: Ints) -> dict[str, object]:
    per_cent = 100 * part[whole > 0] / whole[whole > 0]
    levels = list(QUANTILES.values())
    values = np.quantile(per_cent, levels) if len(per_cent) else np.full(len(levels), np.nan)
    return {"age": age} | dict(zip(QUANTILES, values, strict=True))
