"""A rectangle of cells that knows where each came from."""

import math
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.errors import InputError, unknown_name, warn
from hhme.read import words
from hhme.read.grid import Grid
from hhme.read.numerals import (
    UNCOMPUTED,
    Cell,
    is_missing_mark,
    is_number,
    label,
    plain_value,
    readings,
)

RECALCULATE = "a formula has no value, so the workbook needs recalculating: open it and save it"
_Fault = Callable[[Cell, str], InputError]
_LARGEST, _SAMPLE = 1e100, 200
_AFTER_A_COMMA = re.compile(r"0\d{2,}")
# Spaces, noughts in front and ".0" are lost or gained in saving. Between digits a space counts.
_ID_PADDING = re.compile(r"(?<!\d)\s+|\s+(?![\s\d])|(?<![\d.])0+(?=\d)|\.0$")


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
    _by_column: dict[int, tuple[list[Cell], list[Cell]]] = field(default_factory=dict, init=False)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def names(self) -> list[str]:
        """The header, with "column 3" and the like for a column that has no name."""
        header = self.header or [""] * self.width
        return [name or f"column {j}" for name, j in zip(header, self.columns, strict=True)]

    def warn(self, cause: str, row: int | None = None, column: int | None = None) -> None:
        warn(str(self.error(cause, row, column)))

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        if row is None:
            return InputError(f"{self.grid.origin}: {cause}")
        where = self.lines[row], None if column is None else self.columns[column]
        place = self.grid.place(*(where[::-1] if self.turned else where))
        if column is not None and self.header and self.header[column]:
            place += f" ({self.header[column]})"
        return InputError(f"{place}: {cause}")

    def refuse(
        self, rows: Bools, cause: str, column: int | None = None, values: Any = None
    ) -> None:
        """Raise an error at the first of these rows, with its entry of `values` in the cause."""
        for row in np.flatnonzero(rows)[:1]:
            raise self.error(cause if values is None else cause.format(values[row]), row, column)

    def describe(self, column: int) -> str:
        name = f" ({self.header[column]})" if self.header and self.header[column] else ""
        return f"{'row' if self.turned else 'column'} {self.columns[column]}{name}"

    def _column(self, column: int) -> tuple[list[Cell], list[Cell]]:
        """A column's cells and the different ones among them, which are gathered only once."""
        if column not in self._by_column:
            cells = [row[column] for row in self.rows]
            self._by_column[column] = cells, list(dict.fromkeys(cells))
        return self._by_column[column]

    def cells(self, column: int) -> list[Cell]:
        return self._column(column)[0]

    def distinct(self, column: int) -> list[str]:
        return list(map(label, self._column(column)[1]))

    def variety(self, *columns: int) -> int:
        """How many different rows these columns have."""
        if len(columns) == 1:
            return len(self._column(*columns)[1])
        return len(set(zip(*map(self.cells, columns), strict=True)))

    def glance(self, column: int) -> Floats:
        """A column's likeliest values, with NaN for text. They serve only to recognise it."""
        cells, different = self._column(column)
        known = {cell: plain_value(cell) for cell in different}
        values = np.array([known[cell] for cell in cells])
        return np.where(np.abs(values) > _LARGEST, np.nan, values)

    def labels(self, column: int) -> list[str]:
        names = list(map(label, self.cells(column)))
        if "" in names:
            raise self.error("the cell is empty", names.index(""), column)
        return names

    def identifiers(self, column: int) -> list[str]:
        """Each row's household id. Two spellings of one, as 01 and 1, would split a household."""
        names, spelled = self.labels(column), dict[str, str]()
        for name in dict.fromkeys(names):
            if name.isascii() and name.isdecimal():
                plain = name.lstrip("0") or "0"
            elif is_missing_mark(name):
                raise self.error(f"{name!r} is not a household id", names.index(name), column)
            else:
                plain = _ID_PADDING.sub("", words.caseless(name))
            if (other := spelled.setdefault(plain, name)) != name:
                cause = f"{name!r} and {other!r} may be one id. Spell them alike, or rename one"
                raise self.error(cause, names.index(name), column)
        return names

    def worded(self, column: int, parse: Callable[[str], Any]) -> list[Any]:
        """What a column's first labels mean, if `parse` knows most and they are not all numbers."""
        texts = list(map(label, self._column(column)[1][:_SAMPLE]))
        found = {text: meaning for text in texts if (meaning := parse(text))}
        mostly = 2 * len(found) >= len(texts) and not all(map(is_number, found))
        return list(found.values()) if mostly else []

    def has_numbers(self, column: int) -> bool:
        return any(map(is_number, self._column(column)[1]))

    def named(self, vocabulary: Container[str]) -> list[int]:
        """The columns whose names are among these words."""
        return [i for i, name in enumerate(self.header or ()) if words.fold(name) in vocabulary]

    def column(self, name: str, key: str) -> int:
        """The column that the option `key` names."""
        if (found := words.find(name, self.names)) is None:
            raise self.error(f"{key}: {unknown_name('column', name, self.names)}")
        return found

    def keep(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])

    def where(self, column: int, values: Iterable[str]) -> "Table":
        wanted = set(values)
        cells = {cell for cell in self._column(column)[1] if label(cell) in wanted}
        if not cells:
            raise self.error(f"{self.describe(column)} has only totals or notes")
        return self.keep([i for i, cell in enumerate(self.cells(column)) if cell in cells])

    def renamed(self, column: int, name: str) -> "Table":
        return replace(self, header=[name if j == column else x for j, x in enumerate(self.names)])

    def recoded(self, column: int, values: Mapping[Any, Cell]) -> "Table":
        """The table with other cells in a column for those that are keys of `values`."""
        cells = zip(self.rows, self.cells(column), strict=True)
        rows = ([*row[:column], values.get(x, x), *row[column + 1 :]] for row, x in cells)
        return replace(self, rows=list(rows)) if values else self

    def melted(self, wide: list[int], name: str) -> "Table":
        """A row for each cell of the `wide` columns: the others, its heading and its number."""
        names, others = self.names, [j for j in range(self.width) if j not in wide]
        figures = self.numbers(wide, tallies=True).tolist()
        rows = [
            [*(row[k] for k in others), names[j], value]
            for row, values in zip(self.rows, figures, strict=True)
            for j, value in zip(wide, values, strict=True)
        ]
        header = [*(names[j] for j in others), name, f"{names[wide[0]]} ... {names[wide[-1]]}"]
        columns = [self.columns[j] for j in (*others, wide[0], wide[0])]
        lines = [line for line in self.lines for _ in wide]
        return replace(self, header=header, rows=rows, lines=lines, columns=columns)

    def transposed(self) -> "Table":
        """Rows as columns, without the header. A first column of text becomes the new one."""
        rows = [list(cells) for cells in zip(*self.rows, strict=True)]
        lines, columns, header = self.columns, self.lines, None
        if len(rows) > 1 and not self.has_numbers(0):
            header, rows, lines = [label(cell) for cell in rows[0]], rows[1:], lines[1:]
        return Table(self.grid, header, rows, lines, columns, self.decimal, not self.turned)

    def tallies(self, column: int) -> Floats:
        """A column of counts, shares or weights."""
        return self.numbers([column], tallies=True)[:, 0]

    def numbers(self, columns: Sequence[int], *, tallies: bool = False) -> Floats:
        """Finite numbers of at least 0. `tallies` says that they may run into thousands."""
        cells = list(chain.from_iterable(zip(*map(self.cells, columns), strict=True)))
        values = dict.fromkeys(cells, 0.0)
        texts = [cell for cell in values if isinstance(cell, str)]

        def fault(cell: Cell, cause: str) -> InputError:
            row, place = divmod(cells.index(cell), len(columns))
            return self.error(cause, row, columns[place])

        for text in texts:
            if not readings(text):
                cause = f"{text!r:.60} is not a number" if text else "the cell is empty"
                raise fault(text, RECALCULATE if text == UNCOMPUTED else cause)
            if self.grid.separator == "," and _AFTER_A_COMMA.fullmatch(text):
                cause = f"{text} looks like the rest of a number with a comma, which needs quotes"
                raise fault(text, cause)
        mark = self.decimal or self._decimal_mark(texts, tallies, fault)
        for cell in values:
            value = (
                readings(cell).get(mark) if mark and isinstance(cell, str) else plain_value(cell)
            )
            if value is None:
                raise fault(cell, f"{cell!r} is not a number with {mark!r} as decimal mark")
            if not 0 <= value < math.inf:
                raise fault(cell, f"{label(cell)} is not a finite number of at least 0")
            if value > _LARGEST:
                raise fault(cell, f"{label(cell)} is too large")
            values[cell] = value
        for cell in values if any(text.endswith("%") for text in texts) else ():
            if values[cell] and not label(cell).endswith("%"):
                raise fault(cell, f"{label(cell)} lacks the % sign that others have")
        return np.array([values[cell] for cell in cells]).reshape(len(self.rows), len(columns))

    def _decimal_mark(self, texts: list[str], tallies: bool, fault: _Fault) -> str | None:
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
            cause = f'{open_[0]} is {point} with decimal = "." and {comma} with decimal = ","'
            raise fault(open_[0], f"{cause}. Say which is meant")
        return "."
