"""A file with a row for each day or date, as imports and controls name."""

from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hhme.describe.days import Day
from hhme.scenario.table_schemas import SeriesKeys

if TYPE_CHECKING:
    from hhme.read.table import Table

_TIME = frozenset({"day", "days", "date", "dates", "time", "t"})


class SeriesFile(NamedTuple):
    """The rows in order of time, with their days and the column that those came from."""

    cells: "Table"
    days: list[Day]
    when: int

    def value_columns(self, named: list[int | None]) -> list[int]:
        """The columns that may hold values: those with numbers, and the `named` ones."""
        from hhme.read import words

        cells, when = self.cells, self.when
        # A column with no number in it holds remarks.
        found = [
            j for j in range(cells.width) if j != when and (j in named or cells.has_numbers(j))
        ]
        # Data frames are often saved with their row numbers.
        if cells.header and when > 0 and 0 not in named and cells.header[0] in words.INDEX:
            return [j for j in found if j]
        return found

    def listing(self) -> str:
        return ", ".join(map(self.cells.describe, range(self.cells.width)))


def read_series_file(file: Path, keys: SeriesKeys) -> SeriesFile:
    from hhme.likelihood.dates import read_days
    from hhme.read import grid, source

    dialect = grid.Dialect(keys.sheet, None, keys.decimal, keys.encoding, several_columns=True)
    cells = source.read_table(file, "series", dialect)
    named = cells.named(_TIME)
    if len(named) > 1:
        raise cells.error(f"both {' and '.join(map(cells.describe, named[:2]))} give the time")
    when = named[0] if named else 0
    days = read_days(cells, when, keys.date_format)
    order = sorted(range(len(days)), key=days.__getitem__)
    for earlier, row in pairwise(order):
        if days[row] == days[earlier]:
            raise cells.error(f"this day is also on line {cells.lines[earlier]}", row, when)
    return SeriesFile(cells.keep(order), [days[row] for row in order], when)
