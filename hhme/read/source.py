"""From whatever the user has to a table."""

import os
from typing import Any

from hhme.errors import InputError
from hhme.read import delimited, objects, text
from hhme.read.grid import Dialect
from hhme.read.layout import find_table
from hhme.read.table import Table

# A path, a list, an array, a mapping or a data frame.
Source = Any

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(source: Source, what: str, dialect: Dialect, country: str | None = None) -> Table:
    """`what` stands for the source in messages if it has no path."""
    if not isinstance(source, str | os.PathLike):
        return find_table(objects.from_object(source, what), dialect)
    origin, content = str(os.fspath(source)), text.read_bytes(source)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{origin}: an xls or password-protected workbook; save it as xlsx or CSV")
    if content.startswith(_ZIP):
        from hhme.read.workbook import read_sheet

        grid = read_sheet(content, origin, dialect.sheet, country)
    else:
        decoded = text.decode(content, origin, dialect.encoding)
        grid = delimited.split(decoded, origin, dialect)
    return find_table(grid, dialect)
