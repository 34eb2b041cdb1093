"""People by age."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhme.arrays import Floats
from hhme.errors import HhmeWarning
from hhme.read import words
from hhme.read.bands import DATE_HINT, age_band, discontinuity
from hhme.read.columns import glance
from hhme.read.numerals import counts_up, label
from hhme.read.table import Table

_LAST_AGE = 100
_YEAR = frozenset({"year", "time"})


@dataclass(frozen=True)
class Pyramid:
    """`people` in bands that begin at `starts`. The last band is open."""

    origin: str
    starts: list[int]
    people: Floats

    def in_bands(self, starts: Sequence[int]) -> Floats:
        """People in other bands, of which the last is open too."""
        older = [self._at_least(age) for age in starts]
        return np.maximum(-np.diff([*older, 0.0]), 0)

    def cut_off(self, age: int) -> "Pyramid":
        """The same people without those of `age` and above."""
        starts = [*(start for start in self.starts if start < age), age]
        return Pyramid(self.origin, starts, np.append(self.in_bands(starts)[:-1], 0.0))

    def _at_least(self, age: int) -> float:
        top = self.starts[-1]
        if age <= top or not self.people[-1]:
            return float(np.interp(age, self.starts, self.people[::-1].cumsum()[::-1]))
        end = max(_LAST_AGE, top + 10, age + 5)
        warnings.warn(
            f"{self.origin}: the last age band, {top}+, has to be divided. "
            "Its numbers are taken to fall in a straight line to none at 100",
            HhmeWarning,
            stacklevel=2,
        )
        return float(self.people[-1] * ((end - age) / (end - top)) ** 2)


def from_table(table: Table, year: int | None, bands: Sequence[int] | None) -> Pyramid:
    """`bands` are those of a bare list of numbers, if it is as long."""
    across = table.header is None or all(map(age_band, table.header[1:]))
    if table.width > len(table.rows) + 1 and across and len(table.rows) <= 3:
        table = table.transposed()
    table = _one_year(table, year)
    ages = _age_column(table)
    counted = _count_columns(table, ages)
    people = table.numbers(counted, tallies=True).sum(axis=1)
    if not people.any():
        raise table.error("the pyramid has no people")
    if ages is None:
        starts = _usual_starts(table, bands)
        order = np.argsort(starts)
        return Pyramid(table.grid.origin, sorted(starts), people[order])
    names = table.labels(ages)
    found = []
    for row, name in enumerate(names):
        if (band := age_band(name)) is None:
            raise table.error(f"{name!r} is not an age band. {DATE_HINT}", row, ages)
        found.append(band)
    if fault := discontinuity(dict.fromkeys(names)):
        raise table.error(fault)
    firsts, place, repeats = np.unique(
        [b[0] for b in found], return_inverse=True, return_counts=True
    )
    if firsts[0] != 0:
        raise table.error(f"the pyramid must start at age 0, not {firsts[0]}")
    if repeats.min() != repeats.max() or repeats.max() > 2:
        row = int(np.flatnonzero(place == repeats.argmax())[-1])
        raise table.error("an age band must come once, or once for each sex", row, ages)
    starts, people = firsts.tolist(), np.bincount(place, people).astype(float)
    last = max(found, key=lambda band: band[0])[1]
    if last is not None:
        return Pyramid(table.grid.origin, [*starts, last + 1], np.append(people, 0.0))
    return Pyramid(table.grid.origin, starts, people)


def _one_year(table: Table, year: int | None) -> Table:
    for column in table.named(_YEAR):
        years = glance(table, column)
        if year is None and len(set(table.cells(column))) == 1:
            continue
        if year not in years:
            known = ", ".join(dict.fromkeys(map(label, table.cells(column))))
            raise table.error(f"choose a year among {known:.200}")
        table = table.keep(np.flatnonzero(years == year).tolist())
    return table


def _age_column(table: Table) -> int | None:
    named = table.named(words.AGE | {"loweragelimit", "agegrpstart", "agestart"})
    banded = [
        j
        for j in range(table.width)
        if any(age_band(label(cell)) for cell in table.cells(j))
        and np.isnan(glance(table, j)).any()
    ]
    if named or (banded and table.width > 1):
        return (named or banded)[0]
    if table.width == 1:
        return None
    # A few rows numbered 0, 1, 2 are an index; many are single years.
    if counts_up(table.cells(0)) and (len(table.rows) < 50 or glance(table, 0)[0] == 1):
        return None
    return None if 0 in table.named(words.SEXES) else 0


def _count_columns(table: Table, ages: int | None) -> list[int]:
    columns = [
        j
        for j in range(table.width)
        if j != ages and j not in table.named(_YEAR) and table.has_numbers(j)
    ]
    if len(columns) > 1 and counts_up(table.cells(columns[0])):
        columns = columns[1:]
    totals = table.named(words.TOTAL | words.PEOPLE | {"bothsexes", "all", "poptotal"})
    sexes = table.named(words.SEXES)
    if totals:
        return totals[:1]
    if len(sexes) == 1:
        raise table.error(f"{table.describe(sexes[0])} has only one sex")
    if sexes or len(columns) == 1 or (table.header is None and len(columns) == 2):
        return sexes or columns
    if counts := table.named(words.WEIGHT):
        return counts[:1]
    raise table.error("expected age bands with one column of people, or one for each sex")


def _usual_starts(table: Table, bands: Sequence[int] | None) -> list[int]:
    count = len(table.rows)
    if bands is not None and len(bands) == count:
        return list(bands)
    if 16 <= count <= 21:
        return list(range(0, 5 * count, 5))
    if 75 <= count <= 131:
        return list(range(count))
    raise table.error(f"the pyramid has {count} numbers but no ages. Add a column of age bands")
