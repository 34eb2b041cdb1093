"""What an ensemble found, and the figures that follow from it."""

import datetime
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.errors import HhmeWarning, InputError, unknown_name
from hhme.report.data import sweep_data
from hhme.report.data.curves import Curve
from hhme.report.data.result_data import Span
from hhme.report.data.spread import INTERVALS, checked_intervals, plain_spread, spread
from hhme.report.data.sweep_data import SweepData, column_names
from hhme.report.formatting import Columns, calendar_days

DRAW = "draw"
SALTELLI = "saltelli"


class Bands(NamedTuple):
    """The usual `spread` of every curve: `figures` has each statistic by curve and day."""

    days: Floats
    curves: Sequence[Curve]
    figures: Mapping[str, NDArray[Any]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EnsembleData(SweepData):
    """The fields of an `Ensemble`: those of a sweep over the one axis "draw", and these."""

    draws: Mapping[str, Floats]
    sampling: str
    seed: int
    policies: tuple[Span, ...] = ()
    stored_bands: Bands | None = None

    def __len__(self) -> int:
        return self.shape[0]

    @property
    def start_date(self) -> datetime.date | None:
        """The date of day 0 in the first draw that has one."""
        known = self.start_dates[~np.isnat(self.start_dates)]
        return known[0].item() if len(known) else None

    @property
    def days(self) -> Floats:
        """The times of the curves, in days since the start."""
        return (self.stored_bands or self.kept_curves()).days

    @property
    def has_head_count(self) -> bool:
        return ("people", "total") in self.quantities

    @cached_property
    def all_bands(self) -> Bands:
        if self.stored_bands is not None:
            return self.stored_bands
        kept = self.kept_curves()
        each = [spread(values) for values in kept.values(kept.curves)]
        names = each[0] if each else ()
        return Bands(kept.days, kept.curves, {n: np.array([x[n] for x in each]) for n in names})

    def values(self, quantity: str) -> Floats:
        """A figure or a drawn value in each draw. A figure is NaN in a draw that failed.

        Parameters
        ----------
        quantity
            A figure such as "peak.I", or a dotted key that was drawn.
        """
        names = column_names(self)
        if quantity in names:
            return self.quantities[names[quantity]]
        if quantity in self.draws:
            return self.draws[quantity]
        raise unknown_name("quantity", quantity, [*names, *self.draws])

    def chance(
        self, name: str, above: float, of: str | None = None, *, people: bool = False
    ) -> float:
        """The share of the draws in which a series ever passes a threshold.

        Failed draws are left out, with a warning that says what they could change.

        Parameters
        ----------
        name : str
            A series, such as "admissions.occupancy", or else a figure such as "r_star".
        above : float
            The threshold, per person unless `people` is true.
        of : str, optional
            A class. By default it is everyone.
        people : bool
            Whether the threshold is a number of people.
        """
        passed, known = passing(self, name, above, of, people)
        if unknown := len(self) - known:
            warnings.warn(
                f"{unknown:,} of {len(self):,} draws have no {name}. Counting them, the chance "
                f"lies from {passed / len(self):.3g} to {(passed + unknown) / len(self):.3g}.",
                HhmeWarning,
                stacklevel=2,
            )
        return passed / known if known else math.nan

    def summary(self, intervals: float | Sequence[float] = INTERVALS) -> dict[str, Any]:
        """As plain data: the counts of draws, and the spread of each drawn key and figure.

        Parameters
        ----------
        intervals
            The share of the draws in each central interval, such as [0.5, 0.95].
        """
        shares = checked_intervals(intervals)
        return {
            "draws": len(self),
            "failed": len(self.errors),
            "sampling": self.sampling,
            "seed": self.seed,
            "parameters": {key: plain_spread(x, shares) for key, x in self.draws.items()},
            "figures": {
                name: plain_spread(self.quantities[path], shares)
                for name, path in column_names(self).items()
            },
            "cautions": list(self.cautions),
        }

    @property
    def cautions(self) -> tuple[str, ...]:
        """Sentences on what limits the figures: failed draws, and epidemics that go on."""
        found = []
        if self.errors:
            found.append(
                f"{len(self.errors):,} of {len(self):,} draws failed, and are in no median, band "
                "or chance. Those may be biased, as draws seldom fail at random."
            )
        if rising := int((self.quantities.get(("rising_at_end",), np.zeros(0)) == 1).sum()):
            found.append(
                f"In {rising:,} of {len(self):,} draws infections are still rising on the last "
                "day, so their totals and peaks are not final."
            )
        return tuple(found)


def passing(
    ensemble: EnsembleData, name: str, above: float, of: str | None, people: bool
) -> tuple[int, int]:
    """The number of draws that pass a threshold, and the number that have a value."""
    above = checks.number(above, "above", -math.inf)
    series, figures = ensemble.series_names, column_names(ensemble)
    if name in figures and name not in series:
        if of is not None or people:
            raise InputError(f"{name} is a single figure, so it takes neither a class nor people")
        highest = ensemble.values(name)
    elif name not in (*series, "incidence"):
        raise unknown_name("series or figure", name, [*series, *figures])
    else:
        highest = np.fmax.reduce(ensemble.series(name, of, people=people), axis=1)
        # A peak may lie between the days of the output.
        stay = ("outcomes", name.removesuffix(".occupancy"), "peak_occupancy")
        path = stay if name.endswith(".occupancy") else ("peak", name)
        if (
            of is None
            and (peak := ensemble.quantities.get(("people",) * people + path)) is not None
        ):
            highest = np.fmax(highest, peak)
        share = ensemble.kept_curves().find(name, of).per_person and not people
        if share and above > 1 and not (highest > above).any():
            warnings.warn(
                f"{name} is per person, so it never nears {above:g}. For a number of people, give "
                f"people=True, or people.{name} on the command line.",
                HhmeWarning,
                stacklevel=3,
            )
    return int((highest > above).sum()), int((~np.isnan(highest)).sum())


def draws_table(ensemble: EnsembleData) -> Columns:
    """The columns of a sweep's table, with the drawn keys for the swept ones."""
    columns = sweep_data.table(ensemble)
    return {**ensemble.draws, **{name: columns[name] for name in columns if name != DRAW}}


def day_columns(days: Floats, start_date: datetime.date | None) -> dict[str, NDArray[Any]]:
    return {"day": days} | ({"date": calendar_days(start_date, days)} if start_date else {})


def bands_table(ensemble: EnsembleData) -> Columns:
    """A row for each curve and day. With a head count, the same follow in numbers of people."""
    days, curves, figures = ensemble.all_bands
    columns = {
        "series": np.repeat(np.array([curve.name for curve in curves], object), len(days)),
        "class": np.repeat(np.array([curve.of or "" for curve in curves], object), len(days)),
        **day_columns(np.tile(days, len(curves)), ensemble.start_date),
        **{name: values.ravel() for name, values in figures.items()},
    }
    if ensemble.has_head_count:
        counted = list(_in_people(ensemble))
        for name in (name for name in figures if name != "draws"):
            columns[f"people_{name}"] = np.concatenate([each[name] for each in counted])
    return columns


def _in_people(ensemble: EnsembleData) -> Iterator[Mapping[str, Floats]]:
    _, curves, figures = ensemble.all_bands
    for row, curve in enumerate(curves):
        heads = sweep_data.head_counts(ensemble, curve.of)
        if curve.per_person and np.nanmin(heads) < np.nanmax(heads):
            yield spread(ensemble.series(curve.name, curve.of, people=True))
        else:
            factor = np.nanmax(heads) if curve.per_person else np.nan
            yield {name: factor * values[row] for name, values in figures.items()}


def main_figures(ensemble: SweepData) -> list[str]:
    """The few figures that are shown first: infections, peaks of cases, and outcomes."""
    found = []
    for name, path in column_names(ensemble).items():
        match path:
            case ("cumulative_infections",) | ("households_infected",) | ("measures", _):
                found.append(name)
            case ("outcomes", _, "total" | "peak_occupancy"):
                found.append(name)
            case ("peak", compartment):
                # Not those that people only leave, or only enter.
                final = ensemble.quantities["final", compartment]
                late = ensemble.quantities["peak_day", compartment] > 0
                if (late & (ensemble.quantities[path] > 1.001 * final)).any():
                    found.append(name)
    return sorted(found, key=lambda name: name != "cumulative_infections")
