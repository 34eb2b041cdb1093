"""Reading a population."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from hhme.describe import checks
from hhme.describe.population import Population
from hhme.errors import InputError, unknown_name
from hhme.read import bare, household_columns, people, words
from hhme.read.bands import checked_ages
from hhme.read.column_roles import Columns, Reading
from hhme.read.grid import Dialect
from hhme.read.household_layouts import LAYOUTS
from hhme.read.selection import Selection
from hhme.read.source import Source, read_table

_VOCABULARY = {
    "identifier": words.HOUSEHOLD,
    "person": words.PERSON,
    "age": words.AGE,
    "size": words.SIZE,
    "head count": words.CHILDREN | words.ADULTS,
    "count": words.COUNT,
    "weight": words.WEIGHT,
}


def read_population(
    source: Source,
    shares: Source | None = None,
    *,
    classes: Sequence[str] | None = None,
    counts: Literal["households", "people"] | None = None,
    ages: Sequence[int] | None = None,
    roles: Mapping[str, str] | None = None,
    select: Mapping[str, Any] | None = None,
    share_column: str | None = None,
    household_column: str | None = None,
    age_column: str | None = None,
    sheet: str | None = None,
    shares_sheet: str | None = None,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> Population:
    """Households by size or composition, or from a row for each household or person.

    Parameters
    ----------
    source, shares
        A path (CSV, TSV or xlsx), an array or a data frame; and the distribution, if it is apart.
    classes
        Picks the class columns by name, or else names them in order.
    counts
        "people" if the table counts people and not households.
    ages
        The youngest age of each class in years, to sort people by, such as [0, 20, 65].
    roles, select
        Roles by column, as {"NP": "size"}; and the rows to keep, as {"geo": "UK", "year": 2021}.
    share_column, household_column, age_column
        The columns with the roles "count", "identifier" and "age".
    sheet, shares_sheet, header, decimal, encoding
        The sheets, whether there is a header, the decimal mark and the code page, if not evident.

    Examples
    --------
    >>> import hhme, pandas
    >>> table = pandas.DataFrame({"children": [0, 2], "adults": [1, 2], "households": [300, 100]})
    >>> homes = hhme.read_population(table)
    >>> homes.classes, homes.shares.round(2).tolist()
    (('children', 'adults'), [0.75, 0.25])
    """
    options = {key: x for key, x in locals().items() if key not in ("roles", "select")}
    population, _ = read_households(selection=(selection := Selection(roles, select)), **options)
    selection.check_used(header=header, decimal=decimal, encoding=encoding)
    check_ages_used(ages, population)
    return population


def check_ages_used(ages: Sequence[int] | None, population: Population) -> None:
    if ages is not None and len(checked_ages(ages)) != len(population.classes):
        cause = f"ages needs a row for each person, and cannot regroup {population.understood}"
        raise InputError(cause, parameter=["ages"])


def read_households(
    source: Source, selection: Selection, **given: Any
) -> tuple[Population, Reading]:
    """The population and how it was read. `given` are the other options of `read_population`."""
    counts, shares = given.get("counts"), given.get("shares")
    if counts not in (None, "households", "people"):
        raise unknown_name("value of counts", counts, ("households", "people"))
    classes = None if given.get("classes") is None else checks.names(given["classes"], "classes")
    ages = None if given.get("ages") is None else checked_ages(given["ages"])
    columns = _columns(source, selection, classes, given)
    if columns.having("age") or (given.get("household_column") and ages):
        people.explain(columns)
    else:
        if shares is None:
            columns.table = bare.without_unmarked_total(columns.table)
        household_columns.explain(columns, classes, counts)
    if not columns.having("identifier"):
        columns.give(columns.having("weight"), "count")
    likely = '"age"' if ages else '"head count", "size", "count"'
    hint = f', such as {likely}, "weight" or "identifier"'
    if len(columns.table.rows) == 1:
        hint += " (the households of one size need a heading such as '2 people')"
    layout = columns.layout(LAYOUTS, hint)
    if counts == "people" and "count" not in layout.needs:
        raise columns.refusal(f"counts does not go with {layout.name}")
    names, heads, weights = layout.build(columns, classes, ages)
    if counts == "people":
        weights = weights / np.maximum(heads.sum(axis=1), 1)
    if "count" not in layout.needs:
        # The order of a survey's rows should not show in the result.
        order = np.lexsort(heads.T[::-1])
        heads, weights = heads[order], weights[order]
    reading, table = columns.reading(layout.name), columns.table
    try:
        found = Population(names, heads, weights)
    except InputError as error:
        raise table.error(str(error)) from None
    # Bare arrays are made up, and need not be lifelike.
    if table.grid.saved or table.header:
        if (mean := found.mean_size) > bare.LARGEST_USUAL_HOUSEHOLD:
            table.warn(f"a mean household size of {mean:.3g} is unlikely. Read {reading}")
        for empty in np.flatnonzero(found.class_means == 0)[:1]:
            table.warn(f"the class {names[empty]!r} holds nobody. Read {reading}")
    line = f"{reading}; {_summary(found)}"
    return Population(names, heads, weights, understood=line), reading


def _summary(population: Population) -> str:
    """The mean size and, where there are several classes, their shares of the people."""
    shares = zip(population.classes, population.class_means / population.mean_size, strict=True)
    listing = "".join(f", {name} {share:.1%}" for name, share in shares)
    return f"mean size {population.mean_size:.3g}{listing * (len(population.classes) > 1)}"


def _columns(
    source: Source, selection: Selection, classes: Sequence[str] | None, given: dict[str, Any]
) -> Columns:
    sheet, shares = given.get("sheet"), given.get("shares")
    dialect = Dialect(sheet, given.get("header"), given.get("decimal"), given.get("encoding"))
    # A sheet belongs to these two sources alone, and a country is not for them to choose by.
    own = Selection()
    table = read_table(source, "the population", dialect, own)
    keys = {"share_column": "count", "household_column": "identifier", "age_column": "age"}
    # Two bare columns are otherwise sizes and their counts, and those sizes seldom repeat.
    listed = table.header is None and table.width == 2 and table.variety(0) < len(table.rows)
    stated = {0: "identifier", 1: "age"} if listed and given.get("ages") is not None else {}
    if shares is not None:
        dialect = replace(dialect, sheet=given.get("shares_sheet") or sheet)
        other = read_table(shares, "shares", dialect, own)
        own.used.update(["shares_sheet"] if "sheet.shares" in own.used else [])
        table = bare.with_shares(table, other, given.get("share_column"))
        stated = {table.width - 1: "count"}
        del keys["share_column"]
    elif not stated and not selection.roles:
        table = bare.without_numbered_header(bare.upright(table, classes))
    own.check_used(sheet=sheet, shares_sheet=given.get("shares_sheet"))
    selection.used.update(own.used)
    stated |= {table.column(given[x], x): role for x, role in keys.items() if given.get(x)}
    columns = Columns(table, _VOCABULARY, selection)
    for j, role in stated.items():
        columns.give(columns.guessed(role), "ignored")
        columns.give([j], role, stated=True)
    columns.prefer_stated("ignored")
    return columns
