"""From the [imports] table, and the file that it may name, to imports."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from hhme.describe.days import day_number
from hhme.describe.imports import Imports, ImportSeries, VariantImports
from hhme.scenario.series_file import SeriesFile, read_series_file
from hhme.scenario.table_schemas import ImportsTable


def build_imports(
    table: ImportsTable, file: Path | None, classes: Sequence[str], start: datetime.date | None
) -> Imports:
    imports = _written(table) if file is None else _read(file, table, classes, start)
    return imports if table.variant is None else {table.variant: imports}


def _written(table: ImportsTable) -> VariantImports:
    if table.rate is not None:
        return tuple(table.rate) if isinstance(table.rate, list) else table.rate
    return ImportSeries(table.days or (), table.rates or (), table.interpolation)


def _read(
    file: Path, table: ImportsTable, classes: Sequence[str], start: datetime.date | None
) -> ImportSeries:
    series = read_series_file(file, table)
    columns = _columns(series, classes)
    day_number(series.days[0], start)  # refuses dates if the run has no calendar
    rates = series.cells.numbers(columns)
    if rates.max() > 1:
        row, column = divmod(int(rates.argmax()), len(columns))
        cause = f"{rates.max():g} is not a rate per susceptible person and day; is it a count?"
        raise series.cells.error(cause, row, columns[column])
    by_day = rates[:, 0].tolist() if len(columns) == 1 else rates.tolist()
    return ImportSeries(series.days, by_day, table.interpolation)


def _columns(series: SeriesFile, classes: Sequence[str]) -> list[int]:
    """Those of the rates: one for everyone, or one for each class."""
    from hhme.read import words

    cells = series.cells
    found = [words.find(name, cells.header or [""] * cells.width) for name in classes]
    others, matched = series.value_columns(found), [j for j in found if j is not None]
    if sorted(matched) == others and len(matched) == len(classes):
        return matched
    if not matched and (len(others) == 1 or (not cells.header and len(others) == len(classes))):
        return others
    raise cells.error(
        "it needs a column of days or dates, and then one of rates for everyone or one for each "
        f"of {', '.join(classes)}. It has {series.listing()}"
    )
