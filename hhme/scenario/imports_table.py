"""From the [imports] table, and the file that it may name, to imports."""

import datetime
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from hhme.describe.days import day_number
from hhme.describe.imports import Imports, ImportSeries
from hhme.scenario.table_schemas import ImportsTable

if TYPE_CHECKING:
    from hhme.read.table import Table


def build_imports(
    table: ImportsTable, file: Path | None, classes: Sequence[str], start: datetime.date | None
) -> Imports:
    if table.rate is not None:
        return tuple(table.rate) if isinstance(table.rate, list) else table.rate
    if file is None:
        return ImportSeries(table.days or (), table.rates or (), table.interpolation)
    from hhme.likelihood.dates import read_days

    cells = _read(file, table)
    when, columns = _columns(cells, classes)
    days = read_days(cells, when, table.date_format)
    numbers = [day_number(day, start) for day in days]
    order = sorted(range(len(days)), key=numbers.__getitem__)
    for earlier, row in pairwise(order):
        if numbers[row] == numbers[earlier]:
            raise cells.error(f"this day is also on line {cells.lines[earlier]}", row, when)
    rates = cells.numbers(columns)[order]
    if rates.max() > 1:
        row, column = divmod(int(rates.argmax()), len(columns))
        cause = f"{rates.max():g} is not a rate per susceptible person and day; is it a count?"
        raise cells.error(cause, order[row], columns[column])
    by_day = rates[:, 0].tolist() if len(columns) == 1 else rates.tolist()
    return ImportSeries([days[i] for i in order], by_day, table.interpolation)


def _read(file: Path, table: ImportsTable) -> "Table":
    from hhme.read import grid, source

    dialect = grid.Dialect(table.sheet, None, table.decimal, table.encoding, several_columns=True)
    return source.read_table(file, "imports", dialect)


def _columns(cells: "Table", classes: Sequence[str]) -> tuple[int, list[int]]:
    """The column of days, and those of the rates: one for everyone, or one for each class."""
    from hhme.read import words

    header = cells.header or [""] * cells.width
    named = cells.named(frozenset({"day", "days", "date", "dates", "time", "t"}))
    when = named[0] if named else 0
    if len(named) > 1:
        raise cells.error(f"both {' and '.join(map(cells.describe, named[:2]))} give the time")
    found = [words.find(name, header) for name in classes]
    # A column with no number in it holds remarks.
    others = [j for j in range(cells.width) if j != when and (j in found or cells.has_numbers(j))]
    # Data frames are often saved with their row numbers.
    if named and when > 0 and 0 not in found and words.names_an_index(header[0]):
        others = [j for j in others if j]
    matched = [j for j in found if j is not None]
    if sorted(matched) == others and len(matched) == len(classes):
        return when, matched
    if not matched and (len(others) == 1 or (not cells.header and len(others) == len(classes))):
        return when, others
    raise cells.error(
        "it needs a column of days or dates, and then one of rates for everyone or one for each "
        f"of {', '.join(classes)}. It has {', '.join(map(cells.describe, range(cells.width)))}"
    )
