"""One contact matrix, from a square table or a long one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hhme.arrays import Floats
from hhme.errors import unknown_name
from hhme.read import words
from hhme.read.bands import band_starts
from hhme.read.numerals import Cell, is_number, label, plain_value
from hhme.read.table import Table

_SETTING = frozenset({"setting", "location", "locationcontact", "place"})
_COUNTRY = frozenset({"country", "iso3", "iso3c"})


@dataclass(frozen=True)
class Matrix:
    """Contacts, with the labels that rows and columns share."""

    origin: str
    values: Floats
    labels: Sequence[str] | None = None


def from_table(table: Table, setting: str, country: str | None) -> Matrix:
    """`setting` and `country` pick rows from a long table that holds several."""
    columns = _long_columns(table)
    if columns is None:
        return _from_square(table)
    for j in table.named(_COUNTRY):
        table = _only(table, j, "country", country)
    for j in table.named(_SETTING):
        # Prem et al. (2021) give each matrix for rural and urban people, and overall.
        overall = "overall" in table.cells(j)
        table = _only(table, j, "setting", "overall" if overall else setting)
    return _from_long(table, *columns)


def _only(table: Table, column: int, kind: str, wanted: str | None) -> Table:
    cells = table.labels(column)
    known = list(dict.fromkeys(cells))
    if len(known) == 1:
        return table
    if wanted is None:
        raise table.error(f"choose a {kind} among {', '.join(known):.200}")
    rows = [i for i, cell in enumerate(cells) if words.fold(cell) == words.fold(wanted)]
    if not rows:
        raise table.error(str(unknown_name(kind, wanted, known)))
    return table.keep(rows)


def _long_columns(table: Table) -> tuple[int, int, int] | None:
    """The columns of from, to and contacts, if this is a long table."""
    sources, targets = table.named(words.FROM), table.named(words.TO)
    if len(sources) == len(targets) == 1:
        rest = [j for j in range(table.width) if j not in sources + targets]
        figures = [j for j in rest if table.has_numbers(j) and (table.header or [])[j]]
        found = table.named(words.CONTACTS) or figures
        if len(found) != 1:
            raise table.error("a long table needs one column named contacts")
        return sources[0], targets[0], found[0]
    first = table.width - 3
    indexed = first == 1 and table.header is not None and words.names_an_index(table.header[0])
    if (first == 0 or indexed) and len(table.rows) > 3:
        left, right = set(table.cells(first)), set(table.cells(first + 1))
        if len(left) ** 2 <= 2 * len(table.rows) and len(right) ** 2 <= 2 * len(table.rows):
            swapped = first in targets or first + 1 in sources
            return first + swapped, first + 1 - swapped, first + 2
    return None


def _from_long(table: Table, source: int, target: int, figure: int) -> Matrix:
    met = table.labels(target)
    table = table.keep([i for i, name in enumerate(met) if words.fold(name) not in words.TOTAL])
    pairs = list(zip(table.labels(source), table.labels(target), strict=True))
    spelled: dict[str, str] = {}
    for name in (name for side in zip(*pairs, strict=True) for name in side):
        spelled.setdefault(words.caseless(name), name)
    names = list(spelled.values())
    if not names or len(names) ** 2 > 4 * len(pairs):
        raise table.error(f"{len(pairs)} rows cannot hold every pair of {len(names)} classes")
    if all(map(is_number, names)):
        names.sort(key=plain_value)
    position = {words.caseless(name): i for i, name in enumerate(names)}
    values = np.full((len(names), len(names)), np.nan)
    for row, ((a, b), value) in enumerate(zip(pairs, table.numbers([figure]), strict=True)):
        cell = position[words.caseless(a)], position[words.caseless(b)]
        if not np.isnan(values[cell]):
            raise table.error(f"a second row from {a!r} to {b!r}", row)
        values[cell] = value[0]
    for i, j in np.argwhere(np.isnan(values))[:1]:
        raise table.error(f"no row from {names[i]!r} to {names[j]!r}; write 0 for no contacts")
    return Matrix(table.grid.origin, values, _meaningful(names))


def _from_square(table: Table) -> Matrix:
    table = _with_header_of_numbers(table)
    totals = table.named(words.TOTAL)
    columns = [j for j in range(table.width) if j not in totals]
    beside = []
    for end in (0, -1):
        while len(columns) > 1 and _is_margin(table, columns[end], len(columns)):
            beside.append(columns.pop(end))
    values = table.numbers(columns)
    if len(columns) != len(table.rows):
        raise table.error(
            f"a contact matrix must be square, but this has {len(table.rows)} rows and "
            f"{len(columns)} columns of numbers"
        )
    # Text to the right is a remark if it repeats, or if the labels are on the left.
    beside = [j for j in beside if set(table.cells(j)) != {""}]
    beside = [j for j in beside if j < columns[0] or len(set(table.cells(j))) == len(columns) > 1]
    row_labels = next(filter(None, (_meaningful(table.labels(j)) for j in beside)), None)
    column_labels = _meaningful([table.header[j] for j in columns]) if table.header else None
    if row_labels and column_labels:
        values = values[:, _column_order(table, row_labels, column_labels)]
    labels = row_labels or column_labels
    for name in labels or ():
        if not name or (labels or []).count(name) > 1:
            raise table.error(f"the label {name!r} is empty or comes twice")
    return Matrix(table.grid.origin, values, labels)


def _is_margin(table: Table, column: int, remaining: int) -> bool:
    """Whether a column at the edge holds labels, row numbers or remarks."""
    if not table.has_numbers(column):
        return "" not in table.cells(column) or (column == 0 and remaining > len(table.rows))
    if table.header is not None and not table.header[column]:
        return True
    plausible = table.header is not None or (table.grid.saved and len(table.rows) > 2)
    return plausible and remaining > len(table.rows) and _are_labels(table.cells(column))


def _are_labels(cells: list[Cell]) -> bool:
    """Whether numbers are ages or row numbers, rather than contacts."""
    starts = band_starts([label(cell) for cell in cells])
    return starts is not None and starts[0] <= 1 and starts == sorted(set(starts))


def _with_header_of_numbers(table: Table) -> Table:
    if table.header is not None or table.grid.header is False or not table.grid.saved:
        return table
    top = table.rows[0]
    beside = [label(cell) for cell in table.cells(0)[1:]]
    cornered = not is_number(top[0]) and [label(cell) for cell in top[1:]] == beside
    if len(table.rows) > 1 and (cornered or (len(beside) == table.width and _are_labels(top))):
        return replace(table.keep(range(1, len(table.rows))), header=list(map(label, top)))
    return table


def _meaningful(labels: list[str]) -> list[str] | None:
    """The labels, unless they only number the rows or columns."""
    folded = [words.fold(name) for name in labels]
    for prefix in ("", "x", "v", "col", "column"):
        for first in (0, 1):
            if folded == [f"{prefix}{first + i}" for i in range(len(labels))]:
                return None
    return labels


def _column_order(table: Table, rows: list[str], columns: list[str]) -> list[int]:
    order = words.arrangement(rows, columns)
    row_ages, column_ages = band_starts(rows), band_starts(columns)
    if order is None and row_ages and column_ages:
        order = words.arrangement(list(map(str, row_ages)), list(map(str, column_ages)))
    if order is None:
        raise table.error(
            f"rows and columns must have the same labels, each once. Rows: {', '.join(rows)}. "
            f"Columns: {', '.join(columns)}"
        )
    return order
