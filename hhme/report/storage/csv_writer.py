"""Writing tables as CSV that a spreadsheet will not run."""

import csv
import os
import re
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hhme.files import atomic_path
from hhme.report.formatting import Columns, printable

if TYPE_CHECKING:
    import pandas as pd

# Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon, and pays no
# heed to quotes that began in the middle of its last cell.
_BEFORE_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"\u200b-\u200f\ufeff]*[=+\-@＝＋－＠])""")
_ROWS_AT_ONCE = 2000


def write_csv(
    table: "Columns | pd.DataFrame", path: str | os.PathLike[str], digits: int | None = None
) -> None:
    """Write a table as UTF-8 CSV in which no text can become a spreadsheet's formula.

    The file appears whole or not at all. A missing value is an empty cell.

    Parameters
    ----------
    table
        A mapping from names to columns of one length, or a data frame, whose index is left out.
    path
        The file, which is replaced if it exists.
    digits
        Significant digits of numbers. By default they keep every digit.
    """
    names = [_text_cell(str(name)) for name in table]
    columns = [_whole_dates(_array(values)) for _, values in table.items()]
    length = max(map(len, columns), default=0)
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        for first in range(0, length, _ROWS_AT_ONCE):
            cells = [_cells(values[first : first + _ROWS_AT_ONCE], digits) for values in columns]
            writer.writerows(zip(*cells, strict=True))


def _array(column: Any) -> NDArray[Any]:
    values = np.asarray(column)
    if values.dtype == object and hasattr(column, "isna"):
        return np.where(column.isna(), "", values)
    return values


def _whole_dates(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "M":
        return values
    days = values.astype("datetime64[D]")
    return days if ((days == values) | np.isnat(values)).all() else values


def _cells(values: NDArray[Any], digits: int | None) -> list[object]:
    if values.dtype.kind == "M":
        return ["" if text == "NaT" else text for text in np.datetime_as_string(values).tolist()]
    cells: list[object] = values.tolist()
    if values.dtype == np.float64 and digits is None:
        # Only whole numbers and missing ones are not written as they are.
        for place in np.flatnonzero((np.floor(values) == values) | np.isnan(values)).tolist():
            cells[place] = _cell(cells[place], digits)
        return cells
    return [_cell(value, digits) for value in cells]


def _cell(value: object, digits: int | None) -> object:
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        if digits is not None:
            return f"{value:.{digits}g}"
        number = float(value)
        return int(number) if number.is_integer() and abs(number) < 1e15 else number
    if value is None or isinstance(value, int | np.integer):
        return value
    return _text_cell(str(value))


@lru_cache(maxsize=1024)
def _text_cell(text: str) -> str:
    return _BEFORE_FORMULA.sub("'", printable(text))
