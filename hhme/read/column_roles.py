"""The role of each column of a table, and the choice of its rows.

A reader gives roles from the user's options, then from the columns' names, then from their cells.
A table is read only if exactly one layout explains all of its columns, and that layout builds the
result.
"""

import json
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from hhme.errors import InputError, few, unknown_name
from hhme.read import words
from hhme.read.numerals import Cell, is_number, label, plain_value
from hhme.read.selection import Selection
from hhme.read.table import Table

SELECTORS = ("area", "year", "sex", "setting", "selector")
_COMMON: dict[str, Container[str]] = dict.fromkeys(SELECTORS, ())
_COMMON |= {"area": words.AREA, "year": words.YEAR, "sex": words.SEX}
# A table has these only once, so the column that the user names displaces any that was guessed.
_SINGLE = ({"count", "weight"}, {"age"}, {"from"}, {"to"}, {"contacts"})
_FIGURES = ("count", "weight", "contacts")
_SHARE_COLUMN = " with share_column, or"
_YEAR = re.compile(r"(?<!\d)(?:19|20|21)\d\d(?!\d)")
_Result = TypeVar("_Result")


class Layout(NamedTuple, Generic[_Result]):
    """A kind of table: the roles that it needs, others that it allows, and how it is read.

    It refuses any other role. `build` takes the `Columns`, and then its reader's options.
    """

    name: str
    needs: set[str]
    allows: set[str]
    build: Callable[..., _Result]


class Columns:
    """A table with a role for each column, or "" for numbers that nothing explains yet.

    `vocabulary` has the reader's own roles, each with the names that imply it. Text that has no
    role is a "selector" until `settle` finds that it does not tell rows apart.
    """

    def __init__(self, table: Table, vocabulary: Mapping[str, Container[str]], given: Selection):
        self.table, self.given = table, given
        known = {"ignored": words.REMARK, **vocabulary, **_COMMON}
        self.known = list(known)
        self.roles = [self._by_name(j, known) for j in range(table.width)]
        self.stated: set[int] = set()
        self.chosen: dict[int, str] = {}
        for j, role in self._entries("roles"):
            if (found := words.find(str(role), self.known)) is None:
                raise table.error(f"roles: {unknown_name('role', role, known)}")
            self.give([j], self.known[found], stated=True)
        for j, value in self._entries("select"):
            values = value if isinstance(value, list | tuple) else [value]
            lacking = [x for x in values if _plain(x) not in map(_plain, table.distinct(j))]
            if lacking or not self.keep(j, values):
                raise self.refusal(f"select: no row has {(lacking or [value])[0]!r}: {self.has(j)}")
            self.roles[j] = self.roles[j] or "selector"

    def _by_name(self, j: int, known: Mapping[str, Container[str]]) -> str:
        name, values = self.table.names[j], self.table.distinct(j)
        role = next((role for role, names in known.items() if name in names), "")
        if not self.table.has_numbers(j) and values != [""]:
            sexes = not role and all(x in words.SEXES | words.TOTAL for x in values)
            return "sex" if sexes else role if role and role not in _FIGURES else "selector"
        if j == self.table.width - 1:
            # A last column of figures may be named after their area.
            return "" if role == "area" and len(values) == len(self.table.rows) else role
        years = len(values) < len(self.table.rows) and all(map(_YEAR.fullmatch, values))
        return role or ("year" if years else "selector" if name.lower().endswith("code") else "")

    def _entries(self, option: str) -> Iterable[tuple[int, Any]]:
        for name, value, entry in self.given.entries(option):
            found = words.find(name, self.table.names)
            if found is None and option == "select":
                found = next((j for j in self.having(name) if name in SELECTORS), None)
                if found is None and name == "year" and self.keep_year(value):
                    self.given.used.add(entry)
                    continue
            if found is not None or self.given.key is None or entry != f"{option}.{name}":
                self.given.used.add(entry)
                yield self.table.column(name, option) if found is None else found, value

    def having(self, *roles: str) -> list[int]:
        return [j for j, role in enumerate(self.roles) if role in roles]

    def guessed(self, *roles: str) -> list[int]:
        """The columns with these roles that the user has said nothing about."""
        return [j for j in self.having(*roles) if j not in self.stated]

    def give(self, columns: Iterable[int], role: str, stated: bool = False) -> None:
        for j in columns:
            self.roles[j] = role
            self.stated |= {j} if stated else set()

    def prefer_stated(self, otherwise: str) -> None:
        """Where the user has named a role's column, give its rivals the role `otherwise`."""
        for roles in _SINGLE:
            if self.stated.intersection(self.having(*roles)):
                self.give(self.guessed(*roles), otherwise)

    def drop(self, column: int, values: Container[str]) -> None:
        """Leave out the rows that have one of these values, such as totals."""
        kept = [x for x in self.table.distinct(column) if x not in values]
        self.table = self.table.where(column, kept)

    def keep(self, column: int, values: Iterable[object]) -> bool:
        """Keep the rows that have one of these values, if there are any."""
        wanted = set(map(_plain, values))
        found = [x for x in self.table.distinct(column) if _plain(x) in wanted]
        if found:
            self.table, self.chosen[column] = self.table.where(column, found), " + ".join(found)
        return bool(found)

    def choose(self, role: str, spellings: Sequence[object], apart: Container[str] = ()) -> bool:
        """Keep the rows of an area, year or setting. A table that only has others is refused.

        `apart` are the values that are no part of the one that is wanted.
        """
        named = self.having(role)
        if any(self.keep(j, spellings) for j in named + self.having("selector") * (role != "year")):
            return True
        if named and not self.chosen.keys() & named:
            j = min(named, key=self.table.has_numbers)
            cause = f"it has no {role} {spellings[0]!r}: {self.has(j)}"
            others = [x for x in self.table.distinct(j) if x not in apart]
            if len(others) == 1 or (apart and others):
                cause = self.advise(f"{cause}. If those rows are meant, give", select={j: others})
            raise self.refusal(cause)
        return False

    def keep_year(self, year: object) -> bool:
        """Keep the rows of this year, or the columns of figures that are named after it."""
        dates = [x for j in self.having("year") for x in self.table.distinct(j)]
        if dates:
            return self.choose("year", [year, *(x for x in dates if f"{year}-" in x)])
        dated = {j: x[0] for j, name in enumerate(self.table.names) if (x := _YEAR.search(name))}
        if dated and str(year) not in dated.values():
            raise self.refusal(f"it has no year {year!r}")
        self.give([j for j in dated if dated[j] != str(year)], "ignored")
        return bool(dated)

    def settle(self, keys: list[int], adds: bool = True) -> None:
        """Refuse rows of several areas, years or the like. `keys` say what a row counts.

        A selector's own total is used if it has one. If `adds`, the two sexes may be added up.
        """
        pooled = [*self.chosen, *(j for j in self.having("ignored") if j in self.stated)]
        for j in {*self.having(*SELECTORS), *pooled} - {*self.chosen, *keys}:
            values, sex = self.table.distinct(j), self.roles[j] == "sex"
            whole = words.EVERY | words.Words("overall" + "|t|persons" * sex)
            if 0 < len(totals := [x for x in values if x in whole]) < len(values):
                if self.table.where(j, totals[:1]).variety(*keys) == self.table.variety(*keys):
                    self.keep(j, totals[:1])
                else:
                    self.drop(j, totals)
        pooled += [j for j in self.having("sex") if adds and self.table.variety(j) == 2]
        part, advice = self.table, dict[int, str]()
        keys = keys + [j for j in pooled if part.variety(j) < len(part.rows)]
        order = {j: (self.roles[j] == "selector", part.has_numbers(j)) for j in range(part.width)}
        for j in sorted(self.having(*SELECTORS), key=order.__getitem__):
            count = part.variety(j)
            alike = len(set(map(_plain, part.distinct(j)))) == 1
            if alike or any(part.variety(k) == part.variety(j, k) == count for k in pooled):
                continue
            remark = count == len(part.rows) or part.variety(j, *keys) == part.variety(*keys)
            if remark and j in self.guessed("selector"):
                self.roles[j] = "ignored"
            else:
                advice[j] = part.distinct(j)[0]
                part = part.where(j, [advice[j]])
        if advice:
            kinds = [self.roles[j] for j in advice]
            cause = f"{'; '.join(map(self.has, advice))}. The rows mix several, so choose"
            cause += " a year, as" if kinds == ["year"] else " one, as"
            cause = self.advise(cause, select=advice)
            if adds and "year" not in kinds:
                cause += ". If they are separate parts of one whole, add them up with"
                cause = self.advise(cause, roles=dict.fromkeys(advice, "ignored"))
            raise self.refusal(cause)

    def only_figures(self, candidates: list[int], role: str, hint: str = _SHARE_COLUMN) -> int:
        """The one column of figures. Of counts beside their own per cents, it is the finer."""
        table = self.table
        values = {j: np.nan_to_num(table.glance(j)) for j in candidates}
        rivals = values if len(values) > 1 else {}
        digits = {j: sum(len(f"{x:.15e}"[:17].rstrip("0")) for x in values[j]) for j in rivals}
        shares = {j: x / (x.sum() or 1) for j, x in values.items()}
        scale = {j: np.isclose(x.sum(), [1, 100], rtol=0.03).tolist() for j, x in values.items()}
        best = max(candidates, key=lambda j: (table.has_numbers(j), digits.get(j), j))
        for j in filter(table.has_numbers, candidates):
            close = scale[j] != scale[best] and np.abs(shares[j] - shares[best]).max() <= 0.01
            if not close and (values[j] != values[best]).any():
                listing = " and ".join(map(table.describe, candidates[:6]))
                advice = " or".join(self.advise("", roles={k: role}) for k in candidates[:3])
                raise self.refusal(f"{listing} could each be the {role}. Choose{hint} with{advice}")
        self.give([j for j in candidates if j != best], "ignored")
        self.roles[best] = self.roles[best] if self.roles[best] in _FIGURES else role
        return best

    def melt(self, wide: list[int], role: str, name: str) -> None:
        """Turn columns of counts, each headed by a size or an age, into a row for each."""
        self.give([j for j in self.guessed("", "identifier") if j < wide[0]], "selector")
        totals = self.guessed("count", "weight", "size") + self.table.named(words.EVERY)
        self.give(totals, "ignored")
        others = [j for j in range(self.table.width) if j not in wide]
        self._refuse_unexplained([j for j in others if self.table.has_numbers(j)])
        if len(self.table.rows) > (self.table.variety(*others) or 1):
            cause = "nothing tells its rows apart. Keep one row, or name each one's area"
            raise self.refusal(cause)
        self.table = self.table.melted(wide, name)
        self.roles = [*(self.roles[j] for j in others), role, "count"]
        self.stated = {i for i, j in enumerate(others) if j in self.stated} | {len(others) + 1}
        self.chosen = {others.index(j): x for j, x in self.chosen.items() if j in others}

    def layout(self, layouts: Sequence[Layout[_Result]], hint: str = "") -> Layout[_Result]:
        """The only layout that explains every column."""
        present = set(self.roles) - {"ignored", *SELECTORS}
        fits = [each for each in layouts if each.needs <= present <= each.needs | each.allows]
        self._refuse_unexplained(range(self.table.width), hint)
        if len(fits) != 1:
            named = (sorted(each.needs) for each in layouts if each.needs <= {*self.known})
            needs = "; or ".join(map(" and ".join, named))
            cause = "no one layout explains it. Use roles to name these columns"
            raise self.refusal(f"{cause}: {needs}")
        return fits[0]

    def _refuse_unexplained(self, columns: Iterable[int], hint: str = "") -> None:
        for j in (j for j in columns if not self.roles[j]):
            cause = f"{self.table.names[j]!r} could mean several things{hint}. Say which with roles"
            raise self.refusal(f"{cause}; if it plays no part,", roles={j: "ignored"})

    def advise(self, cause: str, **options: Mapping[int, str | list[str]]) -> str:
        """A cause, followed by options such as `roles={2: "count"}` as a scenario has them."""
        names, source = self.table.names, self.given.key
        for option, entries in options.items():
            table = f"{{{', '.join(_toml_entry(names[j], x) for j, x in entries.items())}}}"
            cause += f" {option} = " + (f"{{{source} = {table}}}" if source else table)
        return cause

    def has(self, column: int) -> str:
        return f"column {self.table.names[column]!r} has {few(self.table.distinct(column))}"

    def refusal(self, cause: str, **options: Mapping[int, str | list[str]]) -> InputError:
        """An error with the cause, its advice and the columns that were found."""
        found = zip(self.table.names, self.roles, strict=True)
        listing = few([f"{name} ({role or 'no role'})" for name, role in found], 20)
        return self.table.error(f"{self.advise(cause, **options)}. Columns: {listing}")

    def reading(self, layout: str) -> "Reading":
        roles = list(zip(self.table.names, self.roles, strict=True))
        single = [j for j in self.having(*SELECTORS) if self.table.variety(j) == 1]
        chosen = {j: label(self.table.rows[0][j]) for j in single} | self.chosen
        selected = [f"{self.table.names[j]} = {chosen[j]}" for j in sorted(chosen)]
        return Reading(self.table.grid.name, layout, roles, selected)


class Reading(NamedTuple):
    """What was understood of a table: its layout, each column's role and the rows that it kept."""

    source: str
    layout: str
    roles: list[tuple[str, str]]
    selected: list[str]

    def __str__(self) -> str:
        idle = ("ignored", "contacts with", "labels", *SELECTORS)
        used = [f"{name} ({role})" for name, role in self.roles if role not in idle]
        ignored = [name for name, role in self.roles if role == "ignored"]
        parts = ((", from", used), ("; ignoring", ignored), ("; where", self.selected))
        details = "".join(f"{lead} {few(names)}" for lead, names in parts if names)
        return f"{self.source}: {self.layout}{details}"


def _toml_entry(name: str, value: object) -> str:
    key, text = (json.dumps(x, ensure_ascii=False) for x in (name, value))
    key = name if re.fullmatch(r"\w+", name, re.ASCII) else key
    return f"{key} = {value if _YEAR.fullmatch(str(value)) else text}"


def _plain(value: object) -> Cell:
    """A value in the form in which it is compared: as a number, or else folded."""
    return plain_value(str(value)) if is_number(str(value)) else words.fold(value)
