"""From whatever the user has to a table."""

import os
from typing import Any

from hhme.errors import InputError
from hhme.read import delimited, objects, text
from hhme.read.grid import Dialect, Grid
from hhme.read.selection import Selection
from hhme.read.table import Table
from hhme.read.table_finding import find_table

# A path, a list, an array, a mapping or a data frame.
Source = Any

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(
    source: Source, what: str, dialect: Dialect, selection: Selection | None = None
) -> Table:
    """`what` stands for the source in messages if it has no path.

    `selection` is told which options took effect. Without one, each must take effect here.
    """
    grid = _read_grid(source, what, dialect, selection.country if selection else None)
    used = {*grid.used, *["header"] * grid.saved}
    if dialect.decimal and any(isinstance(cell, str) for row in grid.rows for cell in row):
        used.add("decimal")
    if selection is None:
        Selection(used=used).check_used(**dialect.options)
    else:
        selection.used.update(used, (f"{option}.{what}" for option in used))
    return find_table(grid, dialect)


def _read_grid(source: Source, what: str, dialect: Dialect, country: str | None) -> Grid:
    if not isinstance(source, str | os.PathLike):
        return objects.from_object(source, what)
    origin, content = str(os.fspath(source)), text.read_bytes(source)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{origin}: an xls or password-protected workbook; save it as xlsx or CSV")
    if content.startswith(_ZIP):
        from hhme.read.workbook import read_sheet

        return read_sheet(content, origin, dialect.sheet, country)
    return delimited.split(text.decode(content, origin, dialect.encoding), origin, dialect)
