"""Tables with a row for each person."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhme import limits
from hhme.arrays import Floats, Ints
from hhme.errors import HhmeWarning
from hhme.read import words
from hhme.read.bands import OLDEST, band_names
from hhme.read.numerals import is_missing_mark, label
from hhme.read.table import Table
from hhme.read.tally import Tally


def lists_people(table: Table, ages: Sequence[int] | None) -> bool:
    if table.header is not None:
        return bool(table.named(words.AGE))
    # Two bare columns are otherwise sizes and their counts, and those sizes seldom repeat.
    repeats = len(set(table.cells(0))) < len(table.rows)
    return ages is not None and table.width == 2 and repeats


def from_people(
    table: Table,
    ages: Sequence[int] | None,
    classes: Sequence[str] | None,
    household_name: str | None,
    age_name: str | None,
    share_name: str | None,
) -> Tally:
    if ages is None:
        raise table.error("it has a row for each person, so it needs ages, such as [0, 20, 65]")
    if len(set(ages)) < len(ages):
        raise table.error("ages has a repeat, but each person must fall in one class")
    names = list(classes or band_names(ages))
    if len(names) != len(ages):
        raise table.error(f"classes has {len(names)} names, for ages {', '.join(band_names(ages))}")
    ids = _column(table, household_name, "household_column", words.HOUSEHOLD, 0)
    keys = table.labels(ids)
    for key in dict.fromkeys(keys):
        if is_missing_mark(key):
            raise table.error(f"{key!r} is not a household id", keys.index(key), ids)
    _, first, household = np.unique(keys, return_index=True, return_inverse=True)
    years = _ages(table, _column(table, age_name, "age_column", words.AGE, 1), max(ages))
    order = np.argsort(ages)
    heads = np.zeros((len(first), len(ages)))
    np.add.at(heads, (household, order[np.searchsorted(sorted(ages), years, "right") - 1]), 1)
    largest = heads.sum(axis=1).argmax()
    what = f"{table.grid.origin}: the size of household {keys[first[largest]]!r}"
    limits.at_most(heads[largest].sum(), limits.HOUSEHOLD_SIZE, what)
    weights = _weights(table, share_name, first, household)
    # The order of the people should not show in the result.
    rank = np.lexsort(heads.T[::-1])
    return Tally(table.grid.origin, names, heads[rank], weights[rank])


def _column(table: Table, name: str | None, key: str, usual: frozenset[str], place: int) -> int:
    if name is not None:
        return table.column(name, key)
    if table.header is None and table.width == 2:
        return place
    found = table.named(usual)
    if len(found) > 1:
        found = [j for j in found if j in table.named(frozenset({"age"}))] or found
    if len(found) != 1:
        listing = ", ".join(filter(None, table.header or ())) or "none, as there is no header"
        raise table.error(f"name the column to use with {key}. Columns: {listing}")
    return found[0]


def _ages(table: Table, column: int, top_class: int) -> Floats:
    cells = table.cells(column)
    # Surveys code the oldest as "90+".
    open_ended = {cell: label(cell)[:-1] for cell in set(cells) if label(cell).endswith("+")}
    if open_ended:
        rows = [[open_ended.get(cell, cell) for cell in row] for row in table.rows]
        table = replace(table, rows=rows)
    years = table.numbers([column])[:, 0]
    for row in np.flatnonzero(years > OLDEST)[:1]:
        raise table.error(f"{years[row]:g} is not an age in years", row, column)
    for cell in open_ended:
        if years[row := cells.index(cell)] < top_class:
            raise table.error(f"{cell} spans more than one class", row, column)
    return years


def _weights(table: Table, name: str | None, first: Ints, household: Ints) -> Floats:
    if name is None:
        unused = [n for n in table.header or () if "weight" in n.casefold()]
        if unused:
            warnings.warn(
                f"{table.grid.origin}: every household counts once. "
                f"To weigh them by {unused[0]!r}, name it with share_column",
                HhmeWarning,
                stacklevel=2,
            )
        return np.ones(len(first))
    column = table.column(name, "share_column")
    weights = table.numbers([column], tallies=True)[:, 0]
    for row in np.flatnonzero(weights != weights[first][household])[:1]:
        raise table.error("members of one household must have the same weight", row, column)
    return weights[first]
