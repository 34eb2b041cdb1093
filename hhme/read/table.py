"""A rectangle of cells that knows where each came from."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError, unknown_name
from hhme.read import words
from hhme.read.grid import Grid
from hhme.read.numerals import Cell, is_number, label, plain_value, readings

_LARGEST = 1e100
_AFTER_A_COMMA = re.compile(r"0\d{2,}")


@dataclass(frozen=True)
class Table:
    """Data rows under an optional header. `lines` and `columns` number them as in the source."""

    grid: Grid
    header: list[str] | None
    rows: list[list[Cell]]
    lines: list[int]
    columns: list[int]
    decimal: str | None
    turned: bool = False

    @property
    def width(self) -> int:
        return len(self.columns)

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        if row is None:
            return InputError(f"{self.grid.origin}: {cause}")
        if not self.turned:
            place = self.grid.place(
                self.lines[row], None if column is None else self.columns[column]
            )
        elif column is None:
            place = f"{self.grid.origin}, column {self.lines[row]}"
        else:
            place = self.grid.place(self.columns[column], self.lines[row])
        if column is not None and self.header and self.header[column]:
            place += f" ({self.header[column]})"
        return InputError(f"{place}: {cause}")

    def describe(self, column: int) -> str:
        name = f" ({self.header[column]})" if self.header and self.header[column] else ""
        return f"{'row' if self.turned else 'column'} {self.columns[column]}{name}"

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows]

    def labels(self, column: int) -> list[str]:
        names = [label(cell) for cell in self.cells(column)]
        if "" in names:
            raise self.error("the cell is empty", names.index(""), column)
        return names

    def has_numbers(self, column: int) -> bool:
        return any(is_number(row[column]) for row in self.rows)

    def named(self, vocabulary: frozenset[str]) -> list[int]:
        """The columns whose names are among these words."""
        return [i for i, name in enumerate(self.header or ()) if words.fold(name) in vocabulary]

    def column(self, name: str, key: str) -> int:
        """The column that the option `key` names."""
        if self.header is None:
            raise self.error(f"{key} names the column {name!r}, but the table has no header")
        found = words.find(name, self.header)
        if found is None:
            raise self.error(f"{key}: {unknown_name('column', name, filter(None, self.header))}")
        return found

    def keep(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])

    def transposed(self) -> "Table":
        """Rows as columns. A first column of text becomes the header."""
        rows = [list(cells) for cells in zip(*self.rows, strict=True)]
        lines, columns, header = self.columns, self.lines, None
        if self.header is not None:
            rows = [[name, *row] for name, row in zip(self.header, rows, strict=True)]
            columns = [columns[0] - 1, *columns]
        if len(rows) > 1 and not self.has_numbers(0):
            header, rows, lines = [label(cell) for cell in rows[0]], rows[1:], lines[1:]
        return Table(self.grid, header, rows, lines, columns, self.decimal, not self.turned)

    def numbers(self, columns: Sequence[int], *, tallies: bool = False) -> Floats:
        """Finite numbers of at least 0. `tallies` says that they may run into thousands."""
        first: dict[Cell, tuple[int, int]] = {}
        for i, row in enumerate(self.rows):
            for j in columns:
                if row[j] not in first:
                    first[row[j]] = i, j
        texts = {cell: place for cell, place in first.items() if isinstance(cell, str)}
        for text, place in texts.items():
            if not readings(text):
                cause = f"{text!r:.60} is not a number" if text else "the cell is empty"
                raise self.error(cause, *place)
            if self.grid.separator == "," and _AFTER_A_COMMA.fullmatch(text):
                cause = f"{text} looks like the rest of a number with a comma, which needs quotes"
                raise self.error(cause, *place)
        mark = self.decimal or self._decimal_mark(texts, tallies)
        values: dict[Cell, float] = {}
        for cell, place in first.items():
            value = (
                readings(cell).get(mark) if mark and isinstance(cell, str) else plain_value(cell)
            )
            if value is None:
                raise self.error(f"{cell!r} is not a number with {mark!r} as decimal mark", *place)
            if not 0 <= value < math.inf:
                raise self.error(f"{label(cell)} is not a finite number of at least 0", *place)
            if value > _LARGEST:
                raise self.error(f"{label(cell)} is too large", *place)
            values[cell] = value
        if any(text.endswith("%") for text in texts):
            for cell, place in first.items():
                if values[cell] and not label(cell).endswith("%"):
                    raise self.error(f"{label(cell)} lacks the % sign that others have", *place)
        return np.array([[values[row[j]] for j in columns] for row in self.rows])

    def _decimal_mark(self, texts: dict[str, tuple[int, int]], tallies: bool) -> str | None:
        """The mark for numbers such as 1.234 and 1,234, as the others show it. None if unneeded."""
        open_ = [text for text in texts if len(set(readings(text).values())) > 1]
        if not open_:
            return None
        shown = [next(iter(readings(text))) for text in texts if len(readings(text)) == 1]
        if shown:
            return max(".,", key=shown.count)
        commas = any("," in text for text in open_)
        if commas and any("." in text for text in open_):
            settled = False
        elif tallies and (len(open_) == len(texts) or self.grid.separator == ","):
            # Either the reading only scales all alike, or commas are taken for other work.
            settled = True
        else:
            settled = not commas and self.grid.separator != ";" and not tallies
        if not settled:
            point, comma = (f"{readings(open_[0])[mark]:g}" for mark in ".,")
            raise self.error(
                f'{open_[0]} is {point} with decimal = "." and {comma} with decimal = ",". '
                "Say which is meant",
                *texts[open_[0]],
            )
        return "."
