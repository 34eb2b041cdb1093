"""Cells from an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from hhme import limits
from hhme.errors import InputError, unknown_name
from hhme.read import words
from hhme.read.grid import Grid
from hhme.read.numerals import Cell, is_number
from hhme.read.objects import as_cell

_LONGEST_SHEET_NAME = 31
# Everyday names for the sheets of Prem et al. (2017), which use those of the United Nations.
_COUNTRIES = {
    "United Kingdom of Great Britain": ("UK", "GB", "GBR", "United Kingdom", "Great Britain"),
    "United States of America": ("US", "USA", "United States"),
    "United Republic of Tanzania": ("Tanzania",),
    "Republic of Korea": ("South Korea",),
    "Russian Federation": ("Russia",),
    "Syrian Arab Republic": ("Syria",),
    "TFYR of Macedonia": ("North Macedonia", "Macedonia"),
    "Turkey": ("Türkiye",),
}


def read_sheet(content: bytes, origin: str, sheet: str | None, country: str | None) -> Grid:
    """The named sheet, else the only one that holds a table, else the country's."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.at_most(unpacked, limits.FILE_BYTES, f"{origin}: the unpacked size in bytes")
        with warnings.catch_warnings():
            # They concern styles and other things that hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            name = _choose(book, origin, sheet, country)
            numbered = list(_rows(book[name], origin))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{origin}: this is not a readable xlsx workbook ({error})") from None
    rows, lines = [row for _, row in numbered], [line for line, _ in numbered]
    return Grid(f"{origin}, sheet {name!r}", rows, lines)


def _choose(book: Any, origin: str, sheet: str | None, country: str | None) -> str:
    names = [page.title for page in book.worksheets]
    wanted = sheet or country
    if wanted is not None and (found := _named(wanted, names)):
        return found
    if sheet is None:
        tables = [name for name in names if _holds_numbers(book[name], origin)] or names[:1]
        if len(tables) == 1:
            return tables[0]
    if wanted is None:
        listing = ", ".join(tables[:8]) + (", ..." if len(tables) > 8 else "")
        raise InputError(f"{origin}: choose one of its {len(tables)} tables with sheet: {listing}")
    raise InputError(f"{origin}: {unknown_name('sheet', wanted, names)}")


def _named(wanted: str, names: list[str]) -> str | None:
    formal = [name for name, short in _COUNTRIES.items() if words.find(wanted, short) is not None]
    for known in (names, [name.split("(")[0] for name in names]):
        for spelling in (wanted, wanted[:_LONGEST_SHEET_NAME], *formal):
            if (found := words.find(spelling, known)) is not None:
                return names[found]
    return None


def _holds_numbers(page: Any, origin: str) -> bool:
    numbers = 0
    for _, row in _rows(page, origin):
        numbers += sum(map(is_number, row))
        if numbers > 2:
            return True
    return False


def _rows(page: Any, origin: str) -> Iterator[tuple[int, list[Cell]]]:
    # Some programs record a wrong extent, which would cut the table short.
    page.reset_dimensions()
    cells = 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        cells += len(values)
        limits.at_most(cells, limits.CELLS, f"{origin}: the number of cells")
        row = [as_cell(value) for value in values]
        if row.count("") < len(row):
            yield line, row
