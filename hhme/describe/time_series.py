"""Numbers that change over time."""

import datetime
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day, checked_day, day_number
from hhme.describe.population import Population
from hhme.errors import InputError, concerning, unknown_name


@dataclass(frozen=True)
class Series:
    """Values on given days, for a control's factor or a flow's coverage.

    Before the first day it has no effect, and the last value holds to the end of the run.

    Parameters
    ----------
    days : sequence of float or date
        In increasing order. Dates need the run's `start_date`.
    values : sequence of float
        One for each day. A coverage may also have a list by class for each day.
    interpolation : {"step", "linear"}
        Whether a value holds until the next day given, or runs straight to the next value.
    """

    days: Sequence[Day]
    values: Sequence[PerClass]
    interpolation: Literal["step", "linear"] = "step"

    def __post_init__(self) -> None:
        if self.interpolation not in ("step", "linear"):
            with concerning("interpolation"):
                raise unknown_name("interpolation", self.interpolation, ("step", "linear"))
        for name in ("days", "values"):
            if isinstance(given := getattr(self, name), str) or not hasattr(given, "__len__"):
                raise InputError(f"{name} must be a list, not {given!r}", parameter=[name])
        days = tuple(checked_day(day, "days") for day in self.days)
        values = tuple(checks.per_class(value, "values") for value in self.values)
        if not days or len(days) != len(values):
            raise InputError(f"a series has {len(days)} days and {len(values)} values")
        checks.settle(self, days=days, values=values)
        if len({type(day) for day in days}) == 1:
            self.day_numbers(days[0] if isinstance(days[0], datetime.date) else None)

    def day_numbers(self, start_date: datetime.date | None) -> Floats:
        """The series' days, as numbers of days since the start of a run.

        Parameters
        ----------
        start_date
            The date of day 0. It may be None if the series has no dates.
        """
        days = np.array([day_number(day, start_date) for day in self.days])
        if len(wrong := np.flatnonzero(np.diff(days) <= 0)):
            earlier, later = self.days[wrong[0] : wrong[0] + 2]
            message = f"the days of a series must increase, but {later} follows {earlier}"
            raise InputError(message, parameter=["days"])
        return days


class CoverageSchedule(ABC):
    """A flow's coverage whose course depends on the population or the calendar of the run.

    A rollout with a number of doses a day is one. Derive a frozen dataclass from it.
    """

    @abstractmethod
    def highest(self) -> PerClass:
        """By class, a coverage that the series never passes."""

    @abstractmethod
    def series(self, population: Population, start_date: datetime.date | None) -> Series:
        """The share of each class that has been reached, over time.

        Parameters
        ----------
        population : Population
            The households, as the policies of the run leave them.
        start_date : date or None
            The date of day 0, if the run has one.
        """


@dataclass(frozen=True)
class Season:
    """The factor 1 + `amplitude` · cos(2π (t − `peak_day`) / `period`).

    Parameters
    ----------
    amplitude : float
        From 0 to 1.
    peak_day : float or date
        Any day on which the factor is highest.
    period : float
        In days.
    """

    amplitude: float
    peak_day: Day
    period: float = 365.25

    def __post_init__(self) -> None:
        checks.settle(
            self,
            amplitude=checks.number(self.amplitude, "amplitude", 0, 1),
            peak_day=checked_day(self.peak_day, "peak_day"),
            period=checks.number(self.period, "period", 0.01, math.inf),
        )
