"""Cells from an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import Any

from hhme import limits
from hhme.errors import InputError, few, unknown_name
from hhme.read import countries
from hhme.read.grid import Grid
from hhme.read.numerals import UNCOMPUTED, Cell, is_number
from hhme.read.objects import as_cell
from hhme.read.table import RECALCULATE


def read_sheet(content: bytes, origin: str, sheet: str | None, country: str | None) -> Grid:
    """The named sheet, else the only one that holds a table, else the country's."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.at_most(unpacked, limits.FILE_BYTES, f"{origin}: the unpacked size in bytes")
        with warnings.catch_warnings():
            # They concern styles and other things that hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            load = partial(openpyxl.load_workbook, read_only=True)
            book = load(io.BytesIO(content))
            name, option = _choose(book, origin, sheet, country)
            rows = dict(_rows(book[name], origin))
            if any(UNCOMPUTED in row for row in rows.values()):
                saved = load(io.BytesIO(content), data_only=True)[name]
                rows = dict(_rows(book[name], origin, saved))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{origin}: this is not a readable xlsx workbook ({error})") from None
    kept = [line for line, row in rows.items() if row.count("") < len(row)]
    grid = Grid(f"{origin}, sheet {name!r}", [rows[i] for i in kept], kept, used=frozenset(option))
    for line in kept:
        if set(rows[line]) <= {UNCOMPUTED, ""}:
            raise InputError(f"{grid.place(line)}: {RECALCULATE}")
    return grid


def _choose(
    book: Any, origin: str, sheet: str | None, country: str | None
) -> tuple[str, list[str]]:
    names, wanted = [page.title for page in book.worksheets], sheet or country
    if wanted is not None and (found := countries.find(wanted, names, codes=sheet is None)):
        return found, ["sheet" if sheet else "country"]
    if sheet is None:
        tables = [name for name in names if _holds_numbers(book[name], origin)] or names[:1]
        # A sheet that is named after another country must not serve for this one.
        if len(tables) == 1 and not (country and countries.is_country(tables[0])):
            return tables[0], []
    if wanted is None:
        listing = few(tables, 8)
        raise InputError(f"{origin}: choose one of its {len(tables)} tables with sheet: {listing}")
    raise InputError(f"{origin}: {unknown_name('sheet', wanted, names)}")


def _holds_numbers(page: Any, origin: str) -> bool:
    counts = (sum(map(is_number, row)) + row.count(UNCOMPUTED) for _, row in _rows(page, origin))
    return any(so_far > 2 for so_far in accumulate(counts))


def _rows(page: Any, origin: str, saved: Any = None) -> Iterator[tuple[int, list[Cell]]]:
    """A page with formulas in it takes their values from the same page as it was `saved`."""
    # Some programs record a wrong extent, which would cut the table short.
    (saved or page).reset_dimensions()
    page.reset_dimensions()
    cells, results = 0, saved and saved.iter_rows()
    for line, row in enumerate(page.iter_rows(), 1):
        cells += len(row)
        limits.at_most(cells, limits.CELLS, f"{origin}: the number of cells")
        values = [UNCOMPUTED if cell.data_type == "f" else as_cell(cell.value) for cell in row]
        for j, result in enumerate(next(results) if saved else ()):
            # A formula that gave empty text has a type, but no value.
            if result.value is not None or result.data_type == "str":
                values[j] = as_cell(result.value)
        yield line, values
