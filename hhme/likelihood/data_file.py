"""The columns of a file of observations."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.describe import checks
from hhme.describe.days import checked_day, day_number
from hhme.errors import InputError, unknown_name
from hhme.likelihood.dates import read_days
from hhme.read import words
from hhme.read.bands import age_band, checked_ages, class_ages
from hhme.read.grid import Dialect
from hhme.read.numerals import is_missing_mark, is_number, label, plain_value
from hhme.read.source import Source, read_table

_FILE_OPTIONS = ("select", "sheet", "decimal", "encoding", "date_format")
_ALSO_CALLED = {
    "household": ("household_id", "hh", "hhid"),
    "households": ("count",),
    "person": ("person_id", "member"),
    "age": ("age_group", "age_band"),
    "result": ("positive",),
    "start": ("start_date", "start_day"),
    "end": ("end_date", "end_day"),
    "estimate": ("middle",),
    "low": ("lower",),
    "high": ("upper",),
}
_ANSWERS = {
    **dict.fromkeys(("true", "yes", "positive", "pos"), 1.0),
    **dict.fromkeys(("false", "no", "negative", "neg"), 0.0),
    **dict.fromkeys(("", "unknown"), np.nan),
}


class DataFile:
    """A table with a header, whose columns are asked for by what they hold.

    Parameters
    ----------
    source
        A CSV, TSV or xlsx file, a data frame, or a mapping from names to columns.
    roles
        What the columns may hold, such as "household". Each is also its column's default name.
    options
        `ROLE_column` names another column for a role. `select` maps columns to the value or
        values of the rows to keep. `sheet`, `decimal` and `encoding` are as in `read_population`,
        and `date_format` is for dates that do not start with the year, such as "%d/%m/%Y".
    """

    def __init__(self, source: Source, roles: Sequence[str], options: Mapping[str, Any]) -> None:
        known = [*(f"{role}_column" for role in roles), *_FILE_OPTIONS]
        self._options = given = {key: value for key, value in options.items() if value is not None}
        for key in given.keys() - known:
            raise unknown_name("option", key, known)
        saving = given.get("sheet"), None, given.get("decimal"), given.get("encoding")
        self.table = read_table(source, "the data", Dialect(*saving, several_columns=True))
        if self.table.header is None:
            raise self.table.error(f"it needs a header that names its columns: {', '.join(roles)}")
        self._select(given.get("select", {}))

    def _select(self, select: Mapping[str, Any]) -> None:
        whole = self.table
        for name, wanted in select.items():
            column = whole.column(name, "select")
            present = {text: _comparable(text) for text in whole.distinct(column)}
            values = wanted if isinstance(wanted, list | tuple) else [wanted]
            for value in values:
                if _comparable(value) not in present.values():
                    raise whole.error(f"select: {unknown_name(name, str(value), present)}")
            chosen = set(map(_comparable, values))
            self.table = self.table.where(column, [x for x in present if present[x] in chosen])
        if not self.table.rows:
            raise whole.error("select leaves no rows")

    def keep(self, rows: Sequence[int]) -> None:
        """Leave out all but some rows, which are then numbered afresh.

        Parameters
        ----------
        rows
            The positions of those to keep.
        """
        self.table = self.table.keep(rows)

    def place(self, row: int) -> str:
        """The file and line of a row, for messages.

        Parameters
        ----------
        row
            Its position, from 0.
        """
        return self.table.grid.place(self.table.lines[row])

    def error(self, cause: str, row: int, role: str | None = None) -> InputError:
        """An `InputError` to raise, which names the file and line.

        Parameters
        ----------
        cause
            What is wrong.
        row
            The position of the row at fault, from 0.
        role
            The role of the column at fault, if there is one.
        """
        return self.table.error(cause, row, None if role is None else self.column(role))

    def find(self, role: str) -> int | None:
        """The position of a role's column, if there is one.

        Parameters
        ----------
        role
            One of the file's `roles`.
        """
        if (name := self._options.get(f"{role}_column")) is not None:
            return self.table.column(name, f"{role}_column")
        for names in ((role,), _ALSO_CALLED.get(role, ())):
            folded = set(map(words.fold, names))
            found = [j for j, name in enumerate(self.table.names) if words.fold(name) in folded]
            if len(found) > 1:
                both = " and ".join(map(self.table.describe, found[:2]))
                raise self.table.error(f"{both} could both be the {role}; give {role}_column")
            if found:
                return found[0]
        return None

    def column(self, role: str) -> int:
        """The position of a role's column. It is an error if there is none.

        Parameters
        ----------
        role
            One of the file's `roles`.
        """
        found = self.find(self.either(role))
        assert found is not None
        return found

    def either(self, *roles: str) -> str:
        """The one of `roles` that an option names, or else the first that has a column.

        Parameters
        ----------
        *roles
            Roles that can stand in for one another, such as "day" and "date".
        """
        named = [role for role in roles if f"{role}_column" in self._options]
        if len(named) > 1:
            raise InputError(f"give only one of {' and '.join(f'{x}_column' for x in named)}")
        for role in named or roles:
            if self.find(role) is not None:
                return role
        raise self.table.error(
            f"it has no column {' or '.join(map(repr, roles))}, only "
            f"{', '.join(self.table.names)}. Name the right one with {roles[0]}_column"
        )

    def labels(self, role: str) -> list[str]:
        """Names, such as those of households. None may be missing.

        Parameters
        ----------
        role
            The role of the column to read.
        """
        names = self.table.labels(self.column(role))
        for name in filter(is_missing_mark, dict.fromkeys(names)):
            raise self.error(f"the {role} is missing", names.index(name), role)
        return self.table.identifiers(self.column(role)) if role == "household" else names

    def whole_numbers(self, role: str, *, tallies: bool = False) -> Ints:
        """A column of whole numbers from 0 up.

        Parameters
        ----------
        role
            The role of the column to read.
        tallies
            Whether they may run into thousands, and so have separators.
        """
        values = self.table.numbers([self.column(role)], tallies=tallies)[:, 0]
        for row in np.flatnonzero((values != np.round(values)) | (values > 1e15))[:1]:
            raise self.error(f"{values[row]:g} is not a count", row, role)
        return values.astype(np.int64)

    def answers(self, role: str) -> Floats:
        """1 for yes, 0 for no, and NaN where it is not known.

        Parameters
        ----------
        role
            The role of the column to read.
        """
        cells, values = self.table.cells(self.column(role)), {}
        for cell in dict.fromkeys(cells):
            text = "" if is_missing_mark(cell) else label(cell).casefold()
            values[cell] = _ANSWERS.get(text, plain_value(cell))
            if text not in _ANSWERS and values[cell] not in (0, 1):
                raise self.error(f"{label(cell)!r} is not 1, 0 or empty", cells.index(cell), role)
        return np.array([values[cell] for cell in cells])

    def days(self, role: str, rows: Sequence[int]) -> list[float | datetime.date]:
        """The days or dates of some rows.

        Parameters
        ----------
        role
            The role of the column to read.
        rows
            The positions of the rows.
        """
        if not len(rows):
            return []
        table = self.table.keep(rows)
        return read_days(table, self.column(role), self._options.get("date_format"))

    def day_numbers(self, rows: Sequence[int], start_date: datetime.date | str | None) -> Floats:
        """Days since the start of the run, from the column `day` or `date`.

        Parameters
        ----------
        rows
            The positions of the rows.
        start_date
            The date of day 0. Dates need it, and none may be before it.
        """
        role = self.either("day", "date")
        start = None if start_date is None else checked_day(start_date, "start_date")
        if isinstance(start, float):
            raise InputError("start_date must be a date", parameter=["start_date"])
        numbers = []
        for row, day in zip(rows, self.days(role, rows), strict=True):
            if isinstance(day, datetime.date) and (start is None or day < start):
                cause = "needs a start_date" if start is None else f"is before day 0, {start}"
                raise self.error(f"the date {day} {cause}", row, role)
            numbers.append(day_number(day, start))  # type: ignore[arg-type]
        return np.array(numbers)

    def classes(self, classes: Sequence[str] | None, ages: Sequence[int] | None) -> Ints:
        """The position of each row's class, from the column `class` or `age`.

        Parameters
        ----------
        classes
            The names of the model's classes. With None, everyone is alike.
        ages
            The youngest age of each class in years, if the names do not tell it.
        """
        named = {"class_column", "age_column"} & self._options.keys()
        if classes is None and (named or ages is not None):
            raise InputError(f"{min(named, default='ages')} needs the model to have classes")
        if classes is None or (len(classes) == 1 and self.find("class") is None):
            return np.zeros(len(self.table.rows), np.int64)
        role = self.either("class", "age")
        starts = class_ages(classes) if ages is None else checked_ages(ages)
        if role == "age" and (starts is None or len(set(starts)) != len(classes)):
            raise self.table.error(
                f"it has ages, so give ages, the youngest age of each of {', '.join(classes)}"
            )
        texts, found = self.labels(role), {}
        for text in dict.fromkeys(texts):
            try:
                if role == "class":
                    found[text] = checks.class_position(text, classes)
                else:
                    found[text] = _class_of_age(text, starts or (), classes)
            except InputError as error:
                raise self.error(str(error), texts.index(text), role) from None
        return np.array([found[text] for text in texts])

    def refuse_repeated_people(self) -> None:
        """Where a row is a person, and people have names, none may stand twice in a household."""
        if self.find("person") is not None:
            first: dict[tuple[str, str], int] = {}
            for row, who in enumerate(zip(*map(self.labels, ("household", "person")), strict=True)):
                if first.setdefault(who, row) != row:
                    line = self.table.lines[first[who]]
                    raise self.error(f"this person is also on line {line}", row)

    def households(self, max_size: int | None) -> list[list[int]]:
        """The rows of each household.

        Parameters
        ----------
        max_size
            The most people in a household that is kept, or None to keep all. Other rows are
            dropped.
        """
        homes = self.labels("household")
        rows: dict[str, list[int]] = {}
        for row, home in enumerate(homes):
            rows.setdefault(home, []).append(row)
        if max_size is None:
            return list(rows.values())
        most = checks.whole_number(max_size, "max_size", 1)
        people = range(len(homes)) if self.find("person") is None else self.labels("person")
        small = [own for own in rows.values() if len({people[row] for row in own}) <= most]
        if not small:
            raise self.table.error(f"max_size {most} leaves no households")
        self.keep(sorted(row for own in small for row in own))
        return self.households(None)


def _comparable(value: object) -> object:
    text = str(value)
    return plain_value(text) if is_number(text) else words.caseless(text)


def _class_of_age(text: str, starts: Sequence[int], classes: Sequence[str]) -> int:
    years = plain_value(text)
    band = age_band(str(int(years)) if 0 <= years < 1000 else text)
    if band is None or years < 0:
        raise InputError(f"{text!r} is not an age in years, or a band such as 5-9")
    if band.first < min(starts):
        raise InputError(f"no class has people as young as {text}")
    young, old = (
        starts.index(max(start for start in starts if start <= age))
        for age in (band.first, band.last or band.first)
    )
    if young != old:
        raise InputError(f"the ages {text} are partly {classes[young]} and partly {classes[old]}")
    return young
