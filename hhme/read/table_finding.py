"""Finding the table among titles, units, totals and notes.

A row is set aside only when it cannot be data. A row in doubt stays, so that it is reported.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import replace

from hhme.errors import InputError
from hhme.read import words
from hhme.read.bands import age_band, head_count
from hhme.read.grid import Dialect, Grid
from hhme.read.numerals import (
    Cell,
    counts_up,
    is_missing_mark,
    is_noted_number,
    is_number,
    label,
    plain_value,
)
from hhme.read.table import Table

Row = list[Cell]
_SAMPLE = 60
_PHRASE = re.compile(r"[^\W\d]:|[^\W\d]{2} .*[^\W\d]{2}")
_CORNER = re.compile(r"[^\W\d]{3} ?[\\/] ?[^\W\d]{3}")
_NAMES = (
    words.SIZE
    | words.AGE
    | words.YEAR
    | words.Words("area|country|region|geo(graphy)?|state|location")
)
_SUMMARY = re.compile(r"(?i)(total|mean|average|median)\b[ :]")
_SIDE = words.Words("age[12]")
_SYMBOL = re.compile(r"[-–—%#.]*|\(.*\)|\[.*\]")


def find_table(grid: Grid, dialect: Dialect) -> Table:
    if not grid.rows:
        raise InputError(f"{grid.origin}: it is empty")
    shape = _Shape(grid)
    told = dialect.header if grid.header is None and grid.saved else grid.header
    header, start = _heading(grid, shape, told)
    stop = len(grid.rows)
    while grid.saved and stop > start and shape.is_footnote(grid.rows[stop - 1]):
        stop -= 1
    body = _without_totals(grid, range(start, stop))
    if not any(_filled(grid.rows[i]) for i in body):
        raise InputError(f"{grid.origin}: it has no rows of data")
    rows = [grid.rows[i] for i in body]
    width = shape.width if header is None else max(_extent(header), 1)
    if header is not None and width == shape.width - 1:
        # Row labels or row numbers can stand on the right, under no name.
        ends = [(row + [""] * shape.width)[width] for row in rows]
        if not any(map(is_number, ends)):
            header, width = [*header[:width], ""], width + 1
        elif len(ends) > 2 and counts_up(ends):
            rows = [row[:width] for row in rows]
    for i, row in zip(body, rows, strict=True):
        if len(row) > width and any(map(is_number, row[width:])):
            raise InputError(
                f"{grid.place(grid.lines[i])}: {_extent(row)} cells, where "
                f"{'most rows have' if header is None else 'the header has'} {width}"
                + (". A number with a comma in it needs quotes" if grid.separator == "," else "")
            )
    rows = [row if len(row) == width else (row + [""] * width)[:width] for row in rows]
    used = [
        j for j in range(width) if (header and header[j] != "") or any(row[j] != "" for row in rows)
    ]
    if len(used) < width:
        rows = [[row[j] for j in used] for row in rows]
    names = None if header is None else [_tidy(header[j]) for j in used]
    lines = [grid.lines[i] for i in body]
    return Table(
        replace(grid, header=told), names, rows, lines, [j + 1 for j in used], dialect.decimal
    )


class _Shape:
    """What most rows with numbers in them look like."""

    def __init__(self, grid: Grid) -> None:
        rows = [row for row in grid.rows[: 4 * _SAMPLE] if any(map(is_number, row))]
        if not rows:
            raise InputError(f"{grid.origin}: it has no rows of numbers")
        rows = [row for row in rows if not _is_remark(row)] or rows
        self.rows = rows = [row for row in rows if not _is_total(_filled(row)[0])] or rows
        extents = Counter(map(_extent, rows))
        self.width = max(extents, key=lambda extent: (extents[extent], extent))
        self.filled = max(len(_filled(row)) for row in rows if _extent(row) == self.width)
        numbers = Counter(j for row in rows for j, cell in enumerate(row) if is_number(cell))
        self.numeric = sorted(j for j in numbers if numbers[j] >= max(numbers.values()) / 2)

    def values(self, row: Row) -> Row:
        return [row[j] for j in self.numeric if j < len(row) and row[j] != ""]

    def is_data(self, row: Row) -> bool:
        values, filled = self.values(row), _filled(row)
        if not values:
            return bool(filled) and _is_row_label(filled[0])
        if self.is_prose(row) and filled[0] not in words.SIZE | words.AGE:
            return False
        if len(self.numeric) == 1 and is_noted_number(values[0]):
            return True
        # A size or an age with a faulty figure beside it must not pass for a header.
        labelled = len(values) == 1 < len(filled) and filled[0] not in words.INDEX | _SIDE
        if labelled and _is_row_label(filled[0]) and not _is_row_label(values[0]):
            return True
        if self.filled == 1 and filled in (["-"], ["."]):
            return True
        return any(is_number(cell) or is_missing_mark(cell) for cell in values)

    def is_prose(self, row: Row) -> bool:
        """Whether a row is a title or a note, although commas have cut a number out of it."""
        filled = _filled(row)
        first = label(filled[0])
        if first.endswith(":"):
            return True
        if row.index(filled[0]) not in self.numeric or _is_row_label(first):
            return False
        if len(filled) > self.filled and 2 * sum(map(is_number, filled)) < len(filled):
            return not is_number(first)
        return bool(_PHRASE.search(first)) or (_is_remark(row) and len(filled) < self.filled)

    def is_footnote(self, row: Row) -> bool:
        filled = _filled(row)
        first = label(filled[0])
        if self.is_data(row):
            return False
        # Below the table, "not stated, 400" is more likely households than a note.
        if any(map(is_number, self.values(row))):
            return ":" in first
        if _PHRASE.search(first):
            return True
        misplaced = len(filled) == 1 or (len(filled) == 2 and row.index(filled[0]) in self.numeric)
        return misplaced and not re.fullmatch(r"\S*\d\S*", first)

    def is_header_of_numbers(self, row: Row) -> bool:
        """Whether a first row is a header although it has numbers in it."""
        filled = _filled(row)
        numbers = [plain_value(cell) for cell in filled if is_number(cell)]
        texts = [cell for cell in filled if not is_number(cell)]
        if texts:
            # Text above a column of numbers is a name, and so is a known name in the corner.
            above = [label(x) for x in self.values(row) if not is_number(x)]
            later = {cell for other in self.rows if other is not row for cell in other}
            named = any(x in _NAMES and x not in later for x in texts)
            named |= any(x in words.CHILDREN | words.ADULTS or _CORNER.search(x) for x in above)
            years = all(1900 <= number <= 2200 for number in numbers) and len(self.rows) > 2
            rising = len(numbers) > 1 and numbers[0] <= 1
            rising &= numbers == sorted({x // 1 for x in numbers})
            return (
                (named and (years or rising))
                or (filled[-1] in words.COUNT | words.WEIGHT and filled[-1] in above)
                or sum(age_band(x) is not None for x in above) > 1
            )
        # Under an empty corner, or one cell short, come an index or the labels of a matrix.
        below = [other for other in self.rows if other is not row]
        if (
            not below
            or len(filled) != self.filled - 1
            or row[_extent(row) - len(filled) :][0] == ""
        ):
            return False
        keys = [_filled(other)[0] for other in below]
        rising = all(x == int(x) for x in numbers if x < 1e9) and numbers == sorted(set(numbers))
        return (
            rising
            and len(set(keys)) == len(keys)
            and (
                numbers == [plain_value(key) for key in keys]
                or (counts_up(filled) and row[0] == "")
            )
        )


def _heading(grid: Grid, shape: _Shape, told: bool | None) -> tuple[Row | None, int]:
    """The header, if there is one, and the position of the first row of data."""
    rows = grid.rows
    if grid.header:
        return rows[0], 1
    if not grid.saved:
        return (None, 0) if shape.is_data(rows[0]) or not any(rows[0]) else (rows[0], 1)
    if told:
        first = next((i for i, row in enumerate(rows) if _could_be_header(row, shape)), 0)
        if shape.is_data(rows[first]):
            return _aligned(rows[first], grid, first + 1, shape), first + 1
    start = _first_data_row(rows, shape)
    if told is None and start < len(rows) and shape.is_header_of_numbers(rows[start]):
        return _aligned(rows[start], grid, start + 1, shape), start + 1
    if told is False:
        return None, next((i for i in range(start) if len(_filled(rows[i])) >= shape.filled), start)
    candidates = [i for i in range(start) if _could_be_header(rows[i], shape)]
    if len(candidates) > 1 and _is_units(rows[candidates[-1]]):
        candidates.pop()
    if not candidates:
        return None, start
    top = candidates[-1]
    # Between the header and the numbers, only units may be passed over.
    start = next((i for i in range(top + 1, start) if not _is_units(rows[i])), start)
    return _aligned(rows[top], grid, start, shape), start


def _first_data_row(rows: list[Row], shape: _Shape) -> int:
    data = [shape.is_data(row) for row in rows[:_SAMPLE]]
    start = data.index(True) if True in data else len(data)
    # Details such as "Year, 2011" can stand above a header.
    for i in range(start, len(data) - 1):
        filled = _filled(rows[i])
        if _is_row_label(filled[0]) and data[i]:
            break
        if not data[i] and data[i + 1] and len(filled) + (rows[i][0] == "") >= shape.filled:
            return i + 1
        titled = _is_remark(rows[i]) or _PHRASE.search(label(filled[0]))
        if data[i] and not titled and not len(filled) == 1 < shape.filled:
            break
    return start


def _could_be_header(row: Row, shape: _Shape) -> bool:
    filled = _filled(row)
    if label(filled[0]).endswith(":") or (shape.is_prose(row) and any(map(is_number, row))):
        return False
    if len(filled) == 1:
        return shape.filled == 1 or (shape.filled == 2 and _extent(row) == shape.width)
    return 2 * len(filled) >= shape.filled


def _aligned(header: Row, grid: Grid, start: int, shape: _Shape) -> Row:
    """R's write.table leaves out the header's first cell when it writes row names."""
    keys = [row[0] for row in grid.rows[start:]]
    if len(header) == shape.width - 1 and header[0] != "" and len(set(keys)) == len(keys) > 0:
        # Without quotes, a comma inside every count would look the same.
        safe = grid.separator != "," or grid.quoted
        if not any(map(is_number, keys)) or (safe and grid.separator is not None):
            return ["", *header]
    return header


def _without_totals(grid: Grid, body: range) -> list[int]:
    firsts = [row[0] if row and row[0] != "" else (_filled(row) or [""])[0] for row in grid.rows]
    totals = set(filter(_is_total, set(firsts)))
    rows = [i for i in body if firsts[i] not in totals]
    # Repeated, "all" is a setting or a category; once, it is a total.
    everyone = [i for i in rows if firsts[i] in ("all", "All", "ALL")]
    if len(everyone) == 1:
        rows.remove(everyone[0])
    return rows or list(body)


def _is_total(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    return cell in words.TOTAL or bool(_SUMMARY.match(cell))


def _is_units(row: Row) -> bool:
    names = [label(cell) for cell in _filled(row)]
    worded = [name for name in names if not _SYMBOL.fullmatch(name)]
    return all(name in words.UNITS for name in worded) and (
        len(set(worded)) < len(names) or "years" in map(words.fold, names)
    )


def _is_remark(row: Row) -> bool:
    """Whether the row is a name and one number, such as "Year, 2011"."""
    filled = _filled(row)
    return (
        len(filled) == 2
        and is_number(filled[1])
        and not re.search(r"\d", label(filled[0]))
        and not is_missing_mark(filled[0])
    )


def _is_row_label(cell: Cell) -> bool:
    return age_band(label(cell)) is not None or head_count(label(cell)) is not None


def _tidy(cell: Cell) -> str:
    return unicodedata.normalize("NFC", " ".join(label(cell).split()))


def _filled(row: Row) -> Row:
    return [cell for cell in row if cell != ""]


def _extent(row: Row) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell != ""), default=0)
