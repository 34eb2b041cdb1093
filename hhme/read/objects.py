"""Cells from lists, arrays, mappings and data frames."""

import sys
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from hhme.errors import InputError
from hhme.read.bands import OLDEST
from hhme.read.grid import Grid
from hhme.read.numerals import Cell, counts_up, is_number, plain_value


def as_cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return str(value).strip()
    try:
        return "" if value != value else float(value)
    except OverflowError:
        return "inf"


def from_object(source: Any, origin: str) -> Grid:
    # Whoever holds a data frame has imported pandas already.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series):
        return _from_frame(source if source.ndim == 2 else source.to_frame(), origin)
    if hasattr(source, "columns") and hasattr(source, "to_numpy"):
        return _grid(origin, source.to_numpy().tolist(), list(source.columns))
    if isinstance(source, Mapping):
        if not all(map(_is_row, source.values())):
            return _grid(origin, [[*(k if _is_row(k) else [k]), v] for k, v in source.items()])
        columns = [list(values) for values in source.values()]
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"{origin}: the columns differ in length")
        return _grid(origin, zip(*columns, strict=True), list(source))
    if isinstance(source, np.ndarray):
        if source.dtype.names:
            return _grid(origin, source.ravel().tolist(), list(source.dtype.names))
        source = source.tolist()
    if not _is_row(source) or hasattr(source, "read"):
        raise InputError(f"{origin} must be a path, an array or a data frame, not {source!r:.60}")
    rows = list(source)
    if rows and all(isinstance(row, Mapping) for row in rows):
        return _grid(origin, ([row.get(key) for key in rows[0]] for row in rows), list(rows[0]))
    return _grid(origin, (row if _is_row(row) else [row] for row in rows))


def _is_row(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | set | frozenset)


def _grid(origin: str, rows: Iterable[Iterable[Any]], names: list[Any] | None = None) -> Grid:
    cells = [[as_cell(value) for value in row] for row in rows]
    lines = list(range(1, len(cells) + 1))
    if names is None:
        return Grid(origin, cells, lines, saved=False)
    return Grid(origin, [list(map(as_cell, names)), *cells], [0, *lines], saved=False, header=True)


def _from_frame(frame: Any, origin: str) -> Grid:
    names, index = list(frame.columns), frame.index
    unnamed = names == list(range(len(names)))
    if names and all(isinstance(name, str) and is_number(name) for name in names):
        values = [plain_value(name) for name in names]
        ages = len(frame) == len(names) and values == sorted(set(values)) and values[-1] <= OLDEST
        if len(names) == 1 or not (ages or counts_up(names)):
            raise InputError(
                f"{origin}: the column names {', '.join(names[:4])} look like a first row of "
                "data. Read the file with header=None"
            )
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    numbered = index.names == [None] and index.dtype.kind in "iu"
    # Bare numbers as an index matter only as the sizes of a histogram or the ages of a matrix.
    matters = len(names) == 1 or list(index) == names
    if rows and (not numbered or (matters and not (index[0] == 0 and counts_up(list(index))))):
        keys = [key if index.nlevels > 1 else [key] for key in index]
        rows = [[*key, *row] for key, row in zip(keys, rows, strict=True)]
        if unnamed and len(names) == 1:
            names = ["count"]
        return _grid(origin, rows, [*index.names, *names])
    return _grid(origin, rows, None if unnamed else names)
