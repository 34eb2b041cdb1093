"""The rounds in which campaigns give their doses."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme.plugin.validators import ModelDescription, by_class
from hhme_ibm.events.piecewise import Calendar, through, value_on

_LONGEST_ROUND, _MOST_COVERAGE_A_ROUND = 0.5, 0.01


class Round(NamedTuple):
    """At one moment from `first` to `last`, a campaign reaches each person with `chance`.

    A rollout is cut into short rounds, and each run draws their moments anew. So the day of a
    person's dose has exactly the distribution that the coverage gives, up to a coverage of 1.
    """

    first: float
    last: float
    move: int
    chance: Floats  # by class


def rounds_of(description: ModelDescription, calendar: Calendar, times: Floats) -> list[Round]:
    """Of all campaigns with dates, until the last of `times`. No round spans one of those."""
    population, flows = description.standing.population, description.disease.flows
    return [
        Round(first, last, move, np.clip((after - before) / np.maximum(1 - before, 1e-300), 0, 1))
        for move, flow in enumerate(flows)
        if (series := flow.coverage_series(population, calendar.start_date))
        for first, last, before, after in _rises(series, description, calendar, times)
        if (after > before).any() and first < times[-1]
    ]


def _rises(
    series: hhme.Series, description: ModelDescription, calendar: Calendar, times: Floats
) -> Iterator[tuple[float, float, Floats, Floats]]:
    """Stretches of time, each with the coverage before and after it."""
    days = calendar.days(series.days, "coverage")
    values = np.array([by_class(value, description.classes, "coverage") for value in series.values])
    lines, start = through(days, values, series.interpolation, 0.0), max(days[0], 0.0)
    edges = np.union1d(days, times)
    edges = np.append(start, edges[(edges > start) & (edges <= times[-1])])
    reached = value_on(lines, edges)
    yield start, start, np.zeros_like(reached[0]), reached[0]
    for (first, last), (before, after) in zip(pairwise(edges), pairwise(reached), strict=True):
        if series.interpolation == "step":
            yield last, last, before, after
        elif rise := (after - before).max():
            cuts = math.ceil(max((last - first) / _LONGEST_ROUND, rise / _MOST_COVERAGE_A_ROUND))
            moments, levels = (
                np.linspace(first, last, cuts + 1),
                np.linspace(before, after, cuts + 1),
            )
            yield from zip(moments, moments[1:], levels, levels[1:], strict=False)
