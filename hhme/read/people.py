"""Tables with a row for each person or household, as surveys give them."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from hhme import limits
from hhme.arrays import Floats, Ints
from hhme.read import words
from hhme.read.bands import OLDEST, age_band
from hhme.read.column_roles import SELECTORS, Columns
from hhme.read.numerals import is_number
from hhme.read.table import Table

_GROWN_UP, _MOST_GROUPS = 18, 30
# Surveys use these ages for "inconsistent", "unknown" and "missing".
_AGE_CODES = (97, 98, 99)


def explain(columns: Columns) -> None:
    """With a row for each person, only the household, the age and the weight matter."""
    table = columns.table
    plain = [j for j in columns.guessed("age") if words.fold(table.names[j]) == "age"]
    columns.give({*columns.guessed("age")} - {*plain} if plain else (), "ignored")
    if not columns.having("identifier"):
        columns.give({*table.named(words.Words("serial"))} - columns.stated, "identifier")
    # Several ids agree if one of them alone tells the households apart.
    ids = columns.guessed("identifier")
    agree = len(ids) < 2 or max(map(table.variety, ids)) == table.variety(*ids) < len(table.rows)
    if not agree or not columns.having("identifier"):
        raise columns.refusal("for a row for each person, name the id with household_column")
    if len(columns.having("age")) != 1:
        raise columns.refusal("for a row for each person, name the age with age_column")
    columns.give(columns.stated.intersection(columns.having("count")), "weight")
    columns.give(columns.having("", "head count", "count"), "selector")


def households(columns: Columns) -> tuple[Ints, Ints]:
    """The first row of each household, and the household of each row."""
    table, ids = columns.table, columns.having("identifier")
    # Household numbers often start again in each cluster.
    ids += [j for j in table.named(words.CLUSTER) if j in columns.guessed(*SELECTORS)]
    rounds = columns.having("year") + table.named(words.Words("wave|round"))
    for j in columns.guessed(*SELECTORS) if ids else ():
        if columns.roles[j] == "sex" or not _tells_apart(table, j, ids, j in rounds):
            continue
        if columns.roles[j] != "area":
            cause = f"rows with one id may belong apart, as {columns.has(j)}. If it is part of"
            cause = columns.advise(f"{cause} the id, give", roles={j: "identifier"})
            raise columns.refusal(f"{cause}; or choose one, as", select={j: table.distinct(j)[0]})
        ids.append(j)
    countries = table.named(words.Words("country(name|code)?|iso.{0,2}"))
    if any(table.variety(j) > 1 for j in countries if j in columns.guessed("area")):
        columns.give(set(columns.guessed(*SELECTORS)) - set(countries), "ignored")
        columns.settle(ids)
        table = columns.table
    columns.give(ids, "identifier")
    known: dict[object, int] = {}
    parts: list[Sequence[object]] = [*map(table.identifiers, ids)] or [range(len(table.rows))]
    keys = zip(*parts, strict=True) if len(parts) > 1 else parts[0]
    household = np.array([known.setdefault(key, len(known)) for key in keys])
    aged = bool(columns.having("age"))
    unique = ids + columns.having("person") * aged
    if ids and (unique != ids or not aged) and table.variety(*unique) < len(household):
        listing = " and ".join(repr(table.names[j]) for j in unique)
        raise columns.refusal(
            f"several rows have the same {listing}. If household numbers start again in each "
            'cluster or year, make that column an "identifier" too, with roles. If each row is a '
            "person, name the age with age_column"
        )
    return np.unique(household, return_index=True)[1], household


def weights(columns: Columns, first: Ints, household: Ints) -> Floats:
    """Each household's survey weight. A column that could be one is not passed over in silence."""
    table, named = columns.table, columns.having("count", "weight")
    unknown = [j for j in columns.guessed("selector") if table.variety(j) > 1]
    columns.give({*columns.guessed(*SELECTORS)} - {*columns.chosen}, "ignored")
    values = {j: table.glance(j) for j in named + unknown}
    shared = [j for j, x in values.items() if (x == x[first][household]).all()]
    found = [j for j in named if j in columns.stated or j in shared or np.isnan(values[j]).any()]
    columns.give(set(named) - set(found), "ignored")
    if not found:
        doubted = named + [j for j in shared if values[j].min() > 0 and table.header]
        if doubted := [j for j in doubted if table.names[j] not in words.INDEX]:
            listing = " or ".join(table.names[j] for j in doubted[:6])
            cause = f"every household counts once. If {listing} is its weight, name it with"
            cause += " share_column; if not, give"
            table.warn(columns.advise(cause, roles={doubted[0]: "ignored"}))
        return np.ones(len(first))
    column = columns.only_figures(found, "weight")
    bodily = columns.having("age") and table.names[column].lower() == "weight"
    if bodily and column not in columns.stated:
        advice = columns.advise("With", roles={column: "ignored"})
        table.warn(f"'weight' was taken as a survey weight. {advice} each household counts once")
    result = table.tallies(column)
    cause = "members of one household must have the same weight"
    table.refuse(result != result[first][household], cause, column)
    return result[first]


def heads(columns: Columns, ages: Sequence[int], first: Ints, household: Ints) -> Floats:
    """The people of each class in each household."""
    table, order, age = columns.table, np.argsort(ages), columns.having("age")[0]
    years = _ages(table, age, ages)
    result = np.zeros((len(first), len(ages)))
    np.add.at(result, (household, order[np.searchsorted(sorted(ages), years, "right") - 1]), 1)
    sizes = result.sum(axis=1)
    what = f"{table.error('the size of this household', first[sizes.argmax()])}"
    limits.at_most(sizes.max(), limits.HOUSEHOLD_SIZE, what)
    for j in columns.guessed("size"):
        if np.mean(table.glance(j)[first] > sizes) > 0.5:
            cause = f"most households have fewer rows than {table.names[j]!r} says"
            raise columns.refusal(f"{cause}. For their sizes alone, give", roles={age: "ignored"})
    return result


def _ages(table: Table, column: int, starts: Sequence[int]) -> Floats:
    # A band such as "90+" serves if it lies within one class.
    bands = {x: band for x in table.distinct(column) if not is_number(x) and (band := age_band(x))}
    for text, (first, last) in bands.items():
        if any(first < start <= (first if last is None else last) for start in starts):
            row = table.cells(column).index(text)
            raise table.error(f"{text} spans more than one class", row, column)
    firsts = {text: float(band.first) for text, band in bands.items()}
    years = table.recoded(column, firsts).numbers([column])[:, 0]
    table.refuse(years > OLDEST, "{:g} is not an age in years", column, years)
    grouped = table.names[column] in words.Words(".*(group|grp|band|cat).*") and (years % 5).any()
    if years.max() < (_MOST_GROUPS if grouped else _GROWN_UP) and not bands:
        table.warn(f"ages stop at {years.max():g}, so they may be codes for age groups, not years")
    for code in _AGE_CODES:
        if (years == code).sum() > ((years >= code - 4) & (years < min(code, 97))).sum():
            cause = f"age {code} is commoner than the ages below it, and may be a code for unknown"
            table.warn(f"{cause}. It was read as years", int((years == code).argmax()), column)
    return years


def _tells_apart(table: Table, column: int, ids: list[int], dated: bool) -> bool:
    """Whether rows with one id belong to several households, which this column distinguishes."""
    kinds = table.variety(column)
    blocks = 1 < kinds < len(table.rows) and _runs(table, column) == kinds
    if not blocks and not (dated and kinds < len(table.rows)):
        return False
    whole, parts = table.variety(*ids), table.variety(column, *ids)
    if dated and parts >= 1.5 * whole:
        return True
    if column > ids[0] and _runs(table, *ids) == whole:
        return False
    return blocks and _runs(table, column, *ids) == parts > whole


def _runs(table: Table, *columns: int) -> int:
    """How many stretches of rows there are in which these columns stay the same."""
    rows = zip(*map(table.cells, columns), strict=True) if columns[1:] else table.cells(*columns)
    return sum(1 for _ in groupby(rows))
