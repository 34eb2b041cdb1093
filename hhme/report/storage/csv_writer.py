"""Writing tables as CSV that a spreadsheet will not run."""

import csv
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hhme.report.formatting import Columns, printable

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_ROWS_AT_ONCE = 20_000


def write_csv(columns: Columns, path: Path) -> None:
    """Numbers keep every digit, and a missing one is an empty cell."""
    length = len(next(iter(columns.values())))
    columns = {name: _whole_dates(values) for name, values in columns.items()}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_text_cell, columns))
        for first in range(0, length, _ROWS_AT_ONCE):
            cells = [_cells(values[first : first + _ROWS_AT_ONCE]) for values in columns.values()]
            writer.writerows(zip(*cells, strict=True))


def _whole_dates(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "M":
        return values
    days = values.astype("datetime64[D]")
    return days if ((days == values) | np.isnat(values)).all() else values


def _cells(values: NDArray[Any]) -> list[object]:
    if values.dtype.kind == "M":
        return ["" if text == "NaT" else text for text in np.datetime_as_string(values).tolist()]
    if values.dtype.kind == "f":
        return [_number_cell(value) for value in values.tolist()]
    return [_text_cell(value) if isinstance(value, str) else value for value in values.tolist()]


def _number_cell(value: float) -> object:
    if value != value:
        return ""
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


@lru_cache(maxsize=1024)
def _text_cell(text: str) -> str:
    text = printable(text)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
