"""How far a number of doses a day has got in each class."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

import hhme
from hhme.plugin import Floats

_SHORTEST_TURN = 1e-6  # days; a class that takes less is given this long, so that days increase


@dataclass(frozen=True)
class Rollout(hhme.CoverageSchedule):
    """`turns` lists the positions of the classes that are dosed together, one turn after another.

    Those of one turn have always had the same fraction of their `coverage`.
    """

    coverage: tuple[float, ...]
    turns: tuple[tuple[int, ...], ...]
    doses_per_day: float
    start: hhme.Day
    end: hhme.Day | None

    def highest(self) -> tuple[float, ...]:
        return self.coverage

    def series(self, population: hhme.Population, start_date: datetime.date | None) -> hhme.Series:
        first = hhme.day_number(self.start, start_date)
        last = math.inf if self.end is None else hhme.day_number(self.end, start_date)
        if last <= first:
            raise hhme.InputError(f"end ({self.end}) must come after start ({self.start})")
        shares = population.class_means / population.mean_size
        days, reached = [first], [np.zeros(len(shares))]
        for turn in self.turns if self.doses_per_day else ():
            gain = np.where(np.isin(np.arange(len(shares)), turn), self.coverage, 0.0)
            length = max(float(gain @ shares) / self.doses_per_day, _SHORTEST_TURN)
            if gain.any() and (left := last - days[-1]) > _SHORTEST_TURN / 2:
                days.append(days[-1] + min(length, left))
                reached.append(reached[-1] + gain * min(left / length, 1))
        return hhme.Series(days, [each.tolist() for each in reached], "linear")


def coverage_on(series: hhme.Series, result: hhme.Result) -> Floats:
    """By day of the result and class, for a series that has a list for each of its days."""
    days, values = series.day_numbers(result.start_date), np.array(series.values)
    reached = np.column_stack([np.interp(result.days, days, own, left=0) for own in values.T])
    # Nothing is done on the day on which a run ends.
    return reached * (days[0] < result.days[-1])
