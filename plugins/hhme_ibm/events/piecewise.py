"""Imports and controls that vary, as straight lines between days."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme.plugin.validators import ModelDescription, by_class
from hhme_ibm.events.kernel_data import Lines

_SAMPLES_A_DAY, _MOST_SAMPLES = 256, 200_000  # of a function or a season


class Calendar:
    """Turns dates into days since the start of a run."""

    def __init__(self, start_date: Any) -> None:
        self.start_date = None if start_date is None else _date(start_date, "start_date")

    def day(self, day: Any, what: str) -> float:
        if isinstance(day, Real) and not isinstance(day, bool):
            return float(day)
        return hhme.day_number(_date(day, what), self.start_date)

    def days(self, days: Sequence[Any], what: str) -> Floats:
        numbers = np.array([self.day(day, what) for day in days])
        if (np.diff(numbers) <= 0).any():
            raise hhme.InputError(f"{what}: the days must increase")
        return numbers

    def span(self, dated: Any) -> tuple[float, float]:
        return (
            -math.inf if dated.start is None else self.day(dated.start, "start"),
            math.inf if dated.end is None else self.day(dated.end, "end"),
        )

    def acts(self, dated: Any, day: float) -> bool:
        start, end = self.span(dated)
        return start <= day < end


def import_lines(
    imports: Any, description: ModelDescription, calendar: Calendar, last: float
) -> Lines:
    """With a column for each channel."""
    variants = list(description.disease.variants)
    each = [imports, *[0.0] * (len(variants) - 1)]
    if isinstance(imports, Mapping):
        for name in imports:
            hhme.check.name(name, "variant", variants)
        each = [imports.get(name, 0.0) for name in variants] or [0.0]
    tables = []
    for own in each:
        if callable(own):
            days, rates = _sampled(own, last)
        elif isinstance(own, hhme.ImportSeries):
            days, rates = calendar.days(own.days, "imports"), list(own.rates)
        else:
            days, rates = np.zeros(1), [own]
        level = np.array([by_class(rate, description.classes, "imports") for rate in rates])
        tables.append(through(days, level, getattr(own, "interpolation", "step"), 0.0))
    return side_by_side(tables)


def factor_lines(factor: Any, label: str, calendar: Calendar, last: float) -> Lines:
    """For a control's series, season or function."""
    if isinstance(factor, hhme.Series):
        days, values = calendar.days(factor.days, label), np.array(factor.values)
    elif isinstance(factor, hhme.Season):
        days, middles = _steps(last)
        turns = (middles - calendar.day(factor.peak_day, label)) / factor.period
        values = 1 + factor.amplitude * np.cos(2 * np.pi * turns)
    else:
        days, given = _sampled(factor, last)
        values = np.array([hhme.check.number(value, f"the factor of {label}") for value in given])
    return through(days, values[:, None], getattr(factor, "interpolation", "step"), 1.0)


def through(days: Floats, level: Floats, interpolation: str, before: float) -> Lines:
    """Lines through the rows of `level`, which have the value `before` until the first day."""
    slope, none = np.zeros_like(level), np.zeros_like(level[:1])
    if interpolation == "linear":
        slope[:-1] = np.diff(level, axis=0) / np.diff(days)[:, None]
    days = np.append(min(days[0], 0) - 1, days)
    return Lines(days, np.vstack([none + before, level]), np.vstack([none, slope]))


def side_by_side(tables: Sequence[Lines]) -> Lines:
    days = np.unique(np.concatenate([[-1.0], *(table.days for table in tables)]))
    levels, slopes = ([np.zeros((len(days), 0))] for _ in range(2))
    for table in tables:
        levels.append(value_on(table, days))
        slopes.append(table.slope[_stretch(table, days)])
    return Lines(days, np.hstack(levels), np.hstack(slopes))


def value_on(lines: Lines, days: Floats) -> Floats:
    """By day and column. A jump counts from its own day."""
    row = _stretch(lines, days)
    return lines.level[row] + lines.slope[row] * (days - lines.days[row])[:, None]


def peak(lines: Lines, start: float, end: float) -> Floats:
    """By column, the highest value between two days."""
    days, level, slope = lines
    first, stop = np.searchsorted(days, start, "right") - 1, np.searchsorted(days, end)
    edges = np.concatenate([[start], days[first + 1 : stop], [end]])
    since = np.stack([edges[:-1], edges[1:]]) - days[first:stop]
    return (level[first:stop] + slope[first:stop] * since[:, :, None]).max(axis=(0, 1))


def _stretch(lines: Lines, days: Floats) -> np.ndarray:
    return np.maximum(np.searchsorted(lines.days, days, "right") - 1, 0)


def _steps(last: float) -> tuple[Floats, Floats]:
    """The first day and the middle of each step over which a function is held constant."""
    samples = min(math.ceil(last * _SAMPLES_A_DAY), _MOST_SAMPLES)
    days = np.arange(samples) * last / samples
    return days, days + last / samples / 2


def _sampled(function: Callable[[float], Any], last: float) -> tuple[Floats, list[Any]]:
    days, middles = _steps(last)
    return days, [function(day) for day in middles.tolist()]


def _date(given: Any, what: str) -> datetime.date:
    if isinstance(given, datetime.datetime):
        given = given.isoformat().removesuffix("T00:00:00")
    try:
        return given if isinstance(given, datetime.date) else datetime.date.fromisoformat(given)
    except (TypeError, ValueError):
        raise hhme.InputError(f"{what}: {given!r} is not a date such as 2020-12-25") from None
