"""Infection that arrives from outside the population."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day, checked_day, day_number
from hhme.errors import InputError, concerning, unknown_name


@dataclass(frozen=True)
class ImportSeries:
    """Infection from outside the population, at a rate that changes over time.

    There are no imports before the first day, and the last rate holds to the end of the run.

    Parameters
    ----------
    days
        Days or dates, in increasing order. Dates need the run's `start_date`.
    rates
        For each day, infections per susceptible person and day: a number, or one for each class.
    interpolation
        With "step" a rate holds until the next day given, and with "linear" it runs straight to the
        next rate.
    """

    days: Sequence[Day]
    rates: Sequence[PerClass]
    interpolation: Literal["step", "linear"] = "step"

    def __post_init__(self) -> None:
        if self.interpolation not in ("step", "linear"):
            raise unknown_name("interpolation", self.interpolation, ("step", "linear"))
        days = tuple(checked_day(day, "imports: day") for day in self.days)
        rates = tuple(checks.per_class(rate, "imports: rate") for rate in self.rates)
        if not days or len(days) != len(rates):
            raise InputError(f"imports have {len(days)} days and {len(rates)} rates")
        checks.settle(self, days=days, rates=rates)


VariantImports = PerClass | ImportSeries | Callable[[float], PerClass]
Imports = VariantImports | Mapping[str, VariantImports]


@dataclass(frozen=True)
class ImportRate:
    """Imports by class between breaks: `level + slope * (day - origin)`, or a function."""

    classes: tuple[str, ...]
    level: Floats
    slope: Floats
    origin: float = 0.0
    function: Callable[[float], PerClass] | None = None

    @property
    def constant(self) -> bool:
        return self.function is None and not self.slope.any()

    def __call__(self, days: ArrayLike) -> Floats:
        """By class, on one day or on each of an array of days."""
        days = np.asarray(days, np.float64)
        if self.function is None:
            return self.level + self.slope * (days[..., None] - self.origin)
        rates = []
        with concerning("imports"):
            for day in days.ravel().tolist():
                what = f"imports on day {day:g}"
                rate = checks.per_class(self.function(day), what)
                rates.append(checks.by_class(rate, self.classes, what))
        return np.reshape(rates, (*days.shape, len(self.classes)))


def by_variant(imports: Imports, variants: Sequence[str]) -> list[VariantImports]:
    """The imports of each variant. Unless they are given by name, they are all the first's."""
    if not isinstance(imports, Mapping):
        return [imports, *[0.0] * (len(variants) - 1)]
    for name in imports:
        with concerning("variant"):
            checks.position(name, variants, "variant")
    return [imports.get(name, 0.0) for name in variants] or [0.0]


def import_rates(
    imports: VariantImports, classes: tuple[str, ...], start_date: datetime.date | None
) -> list[ImportRate]:
    """The smooth stretches of `imports`. Each but the first applies from its `origin`."""
    zero = np.zeros(len(classes))
    if callable(imports):
        return [ImportRate(classes, zero, zero, function=imports)]
    if not isinstance(imports, ImportSeries):
        level = checks.by_class(checks.per_class(imports, "imports"), classes, "imports")
        return [ImportRate(classes, level, zero)]
    days = np.array([day_number(day, start_date) for day in imports.days])
    if (np.diff(days) <= 0).any():
        raise InputError("imports: the days must increase")
    levels = np.array([checks.by_class(rate, classes, "imports: rate") for rate in imports.rates])
    slopes = np.zeros_like(levels)
    if imports.interpolation == "linear":
        slopes[:-1] = np.diff(levels, axis=0) / np.diff(days)[:, None]
    stretches = zip(levels, slopes, days.tolist(), strict=True)
    return [ImportRate(classes, zero, zero), *(ImportRate(classes, *parts) for parts in stretches)]
