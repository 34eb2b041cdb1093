"""People by age."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError, warn
from hhme.read import countries, words
from hhme.read.bands import DATE_HINT, OLDEST, age_band, band_names, band_starts, discontinuity
from hhme.read.column_roles import Columns, Layout, Reading
from hhme.read.numerals import counts_up, is_number, label, plain_value
from hhme.read.selection import Selection
from hhme.read.table import Table

_USUAL_YEAR = 2020
_LAST_AGE = 100
_LEAST_OLD_AGE = 50
_LOWER = "(min|minimum|lo|low|lower|start|from|first)"
_UPPER = "(max|maximum|hi|high|upper|end|to|last)"
_VOCABULARY: dict[str, Container[str]] = {
    "age": words.AGE | words.Words(f"(age|agegrp|agegroup)?{_LOWER}(age)?(limit|bound)?"),
    "last age": words.Words(f"(age|agegrp|agegroup)?{_UPPER}(age)?(limit|bound)?"),
    "count": (),
}
_EVERYONE = words.EVERY | words.PEOPLE | words.Words("pop|poptotal|totalpop")
_UNKNOWN = words.Words("unk|unknown|notstated")


@dataclass(frozen=True)
class Pyramid:
    """`people` in bands that begin at `starts`. The last band is open."""

    origin: str
    starts: list[int]
    people: Floats
    reading: Reading | None = None

    def in_bands(self, starts: Sequence[int]) -> Floats:
        """People in other bands, of which the last is open too."""
        older = [self._at_least(age) for age in starts]
        return np.maximum(-np.diff([*older, 0.0]), 0)

    def cut_off(self, age: int) -> "Pyramid":
        """The same people without those of `age` and above."""
        starts = [*(start for start in self.starts if start < age), age]
        return replace(self, starts=starts, people=np.append(self.in_bands(starts)[:-1], 0.0))

    def _at_least(self, age: int) -> float:
        top = self.starts[-1]
        if age <= top or not self.people[-1]:
            return float(np.interp(age, self.starts, self.people[::-1].cumsum()[::-1]))
        end = max(_LAST_AGE, top + 10, age + 5)
        cause = f"{self.origin}: the last age band, {top}+, has to be divided. Its numbers are"
        cause += " taken to fall in a straight line to none at 100"
        warn(cause)
        return float(self.people[-1] * ((end - age) / (end - top)) ** 2)


def of_country(country: str, year: int | None) -> Pyramid:
    """From the United Nations' World Population Prospects."""
    frame = countries.load(country, which="population")
    rows = frame[frame["Time"] == (_USUAL_YEAR if year is None else year)]
    if rows.empty:
        years = ", ".join(map(str, frame["Time"].unique()))
        raise InputError(f"year: {country} has no pyramid for {year!r}, only for {years}")
    starts, band = np.unique(rows["AgeGrp"].to_numpy(), return_inverse=True)
    people = np.bincount(band, rows["Value"].to_numpy(np.float64)).astype(float)
    return Pyramid(f"{country}, pyramid", starts.tolist(), people)


def from_table(table: Table, selection: Selection, bands: Sequence[int] | None) -> Pyramid:
    """`bands` are those of a bare list of numbers, if it is as long."""
    unnamed = table.header is None or words.only_numbering(table.header, "x|v")
    if unnamed and len(table.rows) <= 3 and table.width > len(table.rows) + 1:
        table = table.transposed()
    columns = Columns(table, _VOCABULARY, selection)
    columns.prefer_stated("ignored")
    countries.keep_country_and_year(columns)
    _find_ages(columns)
    _find_counts(columns)
    layout = columns.layout(LAYOUTS)
    starts, people = layout.build(columns, bands)
    return Pyramid(table.grid.origin, starts, people, columns.reading(layout.name))


def usual_starts(count: int, bands: Sequence[int] | None, fives: range) -> list[int] | None:
    """The ages of so many bands without labels: as given, by five years or by single years."""
    if bands is not None and len(bands) == count:
        return list(bands)
    if count in fives:
        return list(range(0, 5 * count, 5))
    return list(range(count)) if 75 <= count <= OLDEST + 1 else None


def _find_ages(columns: Columns) -> None:
    """Labels such as "5-9" are surer than a column of numbers beside them, which may be a code."""
    table, named = columns.table, columns.having("age")
    wide = [j for j in columns.guessed("", "selector") if age_band(table.names[j])]
    if len(wide) > 1 + words.only_numbering([table.names[j] for j in wide]) and not named:
        return columns.melt(wide, "age", "age")
    free = columns.guessed("age", "", "selector") if table.width > 1 else []
    labelled = [j for j in free if table.worded(j, age_band)]
    found = [j for j in named if j in columns.stated] or labelled
    found = found or [j for j in named if table.names[j] not in words.AGE] or named
    if not found and table.width > 1:
        spare = [j for j in columns.having("") if table.names[j] not in words.SEXES][:1]
        # A few rows numbered 0, 1, 2 are an index; many are single years.
        index = spare and counts_up(table.cells(spare[0]))
        if index and (len(table.rows) < 50 or table.glance(spare[0])[0] == 1):
            columns.give(spare, "ignored")
        elif len(columns.having("", "count")) > 1:
            found = spare
    columns.give(named + labelled + columns.guessed("last age") * bool(labelled), "ignored")
    for j in columns.having("")[:-1] if found and len(table.rows) > 2 else ():
        # An upper bound is the next band's start, or a year less.
        if np.isin(table.glance(found[0])[1:] - table.glance(j)[:-1], (0, 1)).all():
            columns.roles[j] = "ignored" if labelled or j < found[0] else "last age"
    return columns.give(found[:1], "age")


def _find_counts(columns: Columns) -> None:
    """One column of people, or one for each sex."""
    table, spare = columns.table, columns.having("")
    codes = [j for j in spare[:-1] if counts_up(table.cells(j)) or not table.has_numbers(j)]
    spare = [j for j in spare if j not in codes]
    totals, sexes, counts = (
        [j for j in spare if re.sub(r"\d{4}", "", table.names[j]) in names]
        for names in (_EVERYONE, words.SEXES, words.COUNT)
    )
    if not (found := columns.having("count")):
        if not totals and len(sexes) == 1:
            raise columns.refusal(f"{table.describe(sexes[0])} has only one sex")
        if not totals and (len(sexes) == 2 or (table.header is None and len(spare) == 2)):
            found = sexes or spare
        elif options := totals or sexes or counts or spare:
            hint = " one column of people, or one for each sex: with country or year, or"
            found = [columns.only_figures(options, "count", hint)]
    columns.give(columns.having(""), "selector")
    columns.give(found, "count")


def _people(columns: Columns) -> Floats:
    """The people in each row, once the rows are those of one area and year."""
    columns.settle(columns.having("age"))
    table = columns.table
    for j in set(columns.guessed("sex")) - set(columns.chosen):
        if table.variety(j) == 1 and table.rows[0][j] in words.SEXES:
            raise columns.refusal(f"{table.describe(j)} has only one sex")
    people = table.numbers(columns.having("count"), tallies=True).sum(axis=1)
    if not people.any():
        raise table.error("the pyramid has no people")
    return people


def _in_order(columns: Columns, bands: Sequence[int] | None) -> tuple[list[int], Floats]:
    """With no column of ages, the number of rows tells the bands."""
    people = _people(columns)
    if (starts := usual_starts(len(people), bands, range(16, 22))) is None:
        cause = f"the pyramid has {len(people)} numbers but no ages. Add a column of them"
        raise columns.table.error(cause)
    return sorted(starts), people[np.argsort(starts)]


def _by_band(columns: Columns, _: Sequence[int] | None) -> tuple[list[int], Floats]:
    """The start and the people of each band, and a last band of nobody if the ages end."""
    table, column, counts = columns.table, columns.having("age")[0], columns.having("count")
    # Totals, and nobody of unknown age, are not bands.
    texts = [x for x in table.distinct(column) if not age_band(x)]
    idle = [x for x in texts if x in _EVERYONE or x.endswith(":")]
    unknown = {x: table.where(column, [x]) for x in texts if x in _UNKNOWN}
    idle += [x for x, rows in unknown.items() if not any(rows.glance(j).any() for j in counts)]
    columns.drop(column, idle if len(idle) < table.variety(column) else ())
    people, names, table = _people(columns), _band_labels(columns, column), columns.table
    sums = dict.fromkeys(names, 0.0)
    for name, number in zip(names, people, strict=True):
        sums[name] += number
    bands = {name: band for name in sums if (band := age_band(name))}
    # A band that is the sum of finer ones, as "85+" can be, is a subtotal.
    span = {x: (first, first if last is None else last) for x, (first, last) in bands.items()}
    for name, (first, last) in sorted(span.items(), key=lambda x: (x[1][1] - x[1][0], -x[1][0])):
        parts = [sums[x] for x in bands if x != name and first <= span[x][0] and span[x][1] <= last]
        if len(parts) > 1 and np.isclose(sum(parts), sums[name], rtol=0.01):
            del bands[name]
    if fault := discontinuity(bands):
        raise table.error(fault)
    repeats = Counter(name for name in names if name in bands)
    name, most = repeats.most_common(1)[0]
    if most != min(repeats.values()) or (most > 2 and not columns.stated | {*columns.chosen}):
        row = len(names) - 1 - names[::-1].index(name)
        raise table.error("an age band must come once, or once for each sex", row, column)
    others = [j for j in range(table.width) if columns.roles[j] != "count"]
    if most > 1 and table.variety(*others) == table.variety(column):
        table.warn("each age comes twice. The two were added up, which is right only for the sexes")
    order = sorted(bands, key=lambda name: bands[name].first)
    starts, top = band_starts(order) or [], bands[order[-1]].last
    if starts[0] != 0:
        raise table.error(f"the pyramid must start at age 0, not {starts[0]}")
    if top is None and starts == list(range(len(starts))) and len(starts) < _LEAST_OLD_AGE:
        cause = f"ages stop at {starts[-1]}, so they look like codes for age groups"
        raise columns.refusal(f"{cause}. Write the bands, as {', '.join(band_names([0, 5, 10]))}")
    if top is not None and top < _LEAST_OLD_AGE:
        table.warn(f"ages stop at {top}, so the pyramid has nobody older")
    ending = [] if top is None or top > OLDEST else [int(top) + 1]
    return starts + ending, np.array([sums[name] for name in order] + [0.0] * len(ending))


def _band_labels(columns: Columns, column: int) -> list[str]:
    """Each row's age band, from its label or its two bounds."""
    table, names = columns.table, columns.table.labels(column)
    for j in columns.having("last age")[:1]:
        ends = (f"-{label(x)}" if 0 <= x <= OLDEST else "+" for x in table.glance(j).tolist())
        firsts = (label(plain_value(x)) if is_number(x) else x for x in names)
        names = [first + end for first, end in zip(firsts, ends, strict=True)]
    bands = {name: age_band(name) for name in dict.fromkeys(names) if name != "Y_OPEN"}
    for name in (name for name in bands if bands[name] is None):
        raise table.error(f"{name!r} is not an age band. {DATE_HINT}", names.index(name), column)
    # Eurostat's Y_OPEN follows the oldest single year.
    oldest = max((band.first for band in bands.values() if band), default=0)
    return [f"{oldest + 1}+" if name == "Y_OPEN" else name for name in names]


LAYOUTS = (
    Layout("people by age", {"age", "count"}, {"last age"}, _by_band),
    Layout("people in age bands from 0, in order", {"count"}, set(), _in_order),
)
