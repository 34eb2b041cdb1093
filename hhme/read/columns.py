"""Which columns of a population table are classes, and which counts the households."""

from collections.abc import Sequence

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.read import words
from hhme.read.bands import age_band
from hhme.read.numerals import counts_up, plain_value
from hhme.read.table import Table

# Among several classes, none takes a different value in each of more rows than this.
_SURELY_AN_INDEX = 12
_LARGEST_USUAL_CLASS = 30


def glance(table: Table, column: int) -> Floats:
    """A column's likeliest values, with NaN for text."""
    return np.array([plain_value(cell) for cell in table.cells(column)])


def could_be_heads(values: Floats, most: int = limits.HOUSEHOLD_SIZE) -> bool:
    known = values[~np.isnan(values)]
    return bool(((known == np.round(known)) & (known <= most)).all())


def share_column(table: Table, name: str | None) -> int:
    if name is not None:
        return table.column(name, "share_column")
    numeric = [j for j in range(table.width) if table.has_numbers(j)]
    named = [j for j in table.named(words.WEIGHT) if not _is_class_called_n(table, j)]
    if not named:
        # A last column that has a name but no values must be reported, not passed over.
        empty = [j for j in range(table.width) if set(table.cells(j)) == {""}]
        return max([*numeric, *empty], default=table.width - 1)
    # Of counts and per cents side by side, the finer keeps the rare compositions.
    best = max(named, key=lambda j: (j in numeric, _digits(table, j), j))
    for j in named:
        if j in numeric and np.abs(_shares(table, j) - _shares(table, best)).max() > 0.01:
            raise table.error(
                f"{table.describe(j)} and {table.describe(best)} could each be the households. "
                "Choose with share_column"
            )
    return best


def _digits(table: Table, column: int) -> int:
    """How many significant digits the column has in all."""
    return sum(len(f"{x:.15e}".split("e")[0].rstrip("0")) for x in glance(table, column))


def _shares(table: Table, column: int) -> Floats:
    values = np.nan_to_num(glance(table, column), posinf=0, neginf=0)
    return values / (values.sum() or 1)


def _is_class_called_n(table: Table, column: int) -> bool:
    """Before the last column, a one-letter name such as "n" or "p" may be a class."""
    short = table.header is not None and words.fold(table.header[column]) in ("n", "p")
    small = could_be_heads(glance(table, column), _LARGEST_USUAL_CLASS)
    return short and small and column < table.width - 1


def check_is_share(table: Table, share: int, heads: Floats, weights: Floats) -> None:
    """Refuse a table whose last column is one more class, its shares being elsewhere."""
    if share in table.named(words.WEIGHT) or not could_be_heads(weights, _LARGEST_USUAL_CLASS):
        return
    name = table.header[share] if table.header else ""
    repeats = len(np.unique(heads, axis=0)) < len(heads)
    if (
        words.fold(name) in words.CHILDREN | words.ADULTS
        or age_band(name)
        or (repeats and (weights == 0).any() and table.grid.saved)
    ):
        raise table.error(
            f"{table.describe(share)} looks like a class, so the table has no share or count of "
            "households. Add that as a last column or give it with shares; if this column is the "
            "count, name it households"
        )


def class_columns(table: Table, share: int | None, classes: Sequence[str] | None) -> list[int]:
    if classes and table.header:
        found = [words.find(name, table.header) for name in classes]
        if None not in found and share not in found:
            return [j for j in found if j is not None]
    columns = [j for j in range(table.width) if j != share]
    # Text amid the classes is more likely a class that is spelled out.
    first = next((j for j in columns if table.has_numbers(j) and not _is_unnamed(table, j)), None)
    amid = range(first, share) if first is not None and share is not None else range(0)
    columns = [j for j in columns if j in amid or not _is_remark(table, j)]
    if share is not None:
        columns = _without_other_figures(table, share, columns)
    while len(columns) > 1 and _is_index(table, columns, classes):
        columns = columns[1:]
    totals = [j for j in table.named(words.TOTAL | words.SIZE) if j in columns]
    if len(columns) > 1 and totals:
        others = [j for j in columns if j not in totals]
        if others and _adds_up(table, others, totals):
            return others
    return columns


def _is_unnamed(table: Table, column: int) -> bool:
    return table.header is not None and words.names_an_index(table.header[column])


def _is_remark(table: Table, column: int) -> bool:
    """Whether the column is text or a note, rather than a class whose cells are wrong."""
    if table.has_numbers(column):
        return False
    name = table.header[column] if table.header else ""
    if words.fold(name) in words.CHILDREN | words.ADULTS or age_band(name):
        return False
    return column == table.width - 1 or set(table.cells(column)) != {""}


def _without_other_figures(table: Table, share: int, columns: list[int]) -> list[int]:
    """Set aside per cents beside counts, and figures after the shares."""
    named = table.named(words.WEIGHT)
    columns = [j for j in columns if j not in named or _is_class_called_n(table, j)]
    before = [j for j in columns if j < share]
    if all(_is_unnamed(table, j) for j in before):
        return columns
    for j in columns[len(before) :]:
        small = could_be_heads(glance(table, j), _LARGEST_USUAL_CLASS) and table.has_numbers(j)
        if (
            small
            and j not in table.named(words.TOTAL | words.SIZE)
            and not counts_up(table.cells(j))
        ):
            raise table.error(
                f"{table.describe(j)} comes after the households, but could be a class. "
                "List the class columns with classes"
            )
    return before


def _is_index(table: Table, columns: list[int], classes: Sequence[str] | None) -> bool:
    cells = table.cells(columns[0])
    distinct = len(set(cells)) == len(cells)
    if table.header is not None:
        name = table.header[columns[0]]
        if name == "" or words.fold(name).startswith("unnamed"):
            return True
        if words.fold(name) in words.CHILDREN | words.ADULTS | words.SIZE or age_band(name):
            return False
        if words.names_an_index(name) and distinct and (len(name) > 1 or name == "X"):
            return True
        return counts_up(cells) and len(cells) > _SURELY_AN_INDEX
    if not table.grid.saved or not distinct or len(cells) < 2:
        return False
    if classes:
        return len(columns) == len(classes) + 1 and (
            counts_up(cells) or len(cells) > _SURELY_AN_INDEX
        )
    if len(cells) <= _SURELY_AN_INDEX and counts_up(cells):
        raise table.error(
            f"{table.describe(columns[0])} could be row numbers or a class. "
            "Name the classes, in a header or with classes"
        )
    return len(cells) > _SURELY_AN_INDEX


def _adds_up(table: Table, parts: list[int], totals: list[int]) -> bool:
    sums = np.sum([glance(table, j) for j in parts], axis=0)
    for j in totals:
        wrong = np.abs(glance(table, j) - sums) > 0
        if wrong.any() and j in table.named(words.PEOPLE) and wrong.mean() > 0.5:
            return False
        if wrong.any():
            cause = f"the classes add up to {sums[wrong.argmax()]:g}; list them with classes"
            raise table.error(cause, int(wrong.argmax()), j)
    return True
