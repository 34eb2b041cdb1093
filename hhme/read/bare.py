"""Tables of households that leave something unsaid: their header, their total or their shares."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhme.arrays import Floats
from hhme.read import words
from hhme.read.bands import head_count
from hhme.read.numerals import Cell, counts_up, is_number, label, plain_value, whole_numbers
from hhme.read.table import Table

LARGEST_USUAL_HOUSEHOLD = 12


def upright(table: Table, classes: Sequence[str] | None) -> Table:
    """The table with a row for each composition, if it came with a column for each."""
    top, count = table.rows[0], len(table.rows)
    if table.width == 1 or table.header is not None:
        unnamed = count == 1 < table.width and table.names[0] in ("V1", "X1")
        return table.transposed() if unnamed else table
    if count == 1:
        if not classes and table.grid.saved and _could_be_one_household(top[:-1]):
            raise table.error("this could be one composition or a row of sizes. Give classes")
        return table if classes and table.width == len(classes) + 1 else table.transposed()
    if not table.has_numbers(0):
        if count == 2 and table.width > 3 and counts_up(top[1:-1]):
            return replace(table.transposed(), header=["size", "households"])
        counted = table.rows[-1][0] in words.COUNT | words.WEIGHT | words.PEOPLE
        return table.transposed() if counted and not head_count(label(top[0])) else table
    values = np.array([table.glance(j) for j in range(table.width)]).T
    small = _could_be_one_household(table.rows[1][:-1]) and table.width < 5
    sizes_on_top = count == 2 < table.width and counts_up(top[:-1]) and not small
    shares_below = not any(map(whole_numbers, values[-1, :2, None])) and table.width > count
    turned = sizes_on_top or (shares_below and whole_numbers(values[:-1]))
    return table.transposed() if turned else table


def without_unmarked_total(table: Table) -> Table:
    """Drop a last row in which every figure is the sum of those above it."""
    last = len(table.rows) - 1
    filled = [j for j, cell in enumerate(table.rows[last]) if is_number(cell)]
    full = len(filled) == table.width
    if table.width == 1 or last < (4 if full else 2) or not filled or not table.grid.saved:
        return table
    if not all(ends_with_sum(table.glance(j)) for j in filled):
        return table
    if full and _could_be_one_household(table.rows[last][:-1]):
        cause = "each figure is the sum of those above it. If this is a total, remove it"
        raise table.error(f"{cause}; if not, move it up", last)
    return table.keep(range(last))


def without_numbered_header(table: Table) -> Table:
    """pandas heads nameless columns 0, 1, 2, which could also be a composition and its count."""
    top = table.rows[0]
    if table.header or table.grid.header is False or not table.grid.saved or len(table.rows) < 3:
        return table
    if list(map(label, top)) != list(map(str, range(table.width))):
        return table
    rest = table.keep(range(1, len(table.rows)))
    weights = rest.glance(table.width - 1)
    whole = bool((weights == np.round(weights)).all())
    adds_up = np.isclose(weights.sum(), [1, 100], rtol=0.01).any()
    if table.width == 2 or (table.width > 2 and adds_up and not whole):
        return rest
    if not whole or top[:-1] in (row[:-1] for row in rest.rows):
        raise table.error("this could be a header or data. Set header to true or false", 0)
    return table


def with_shares(listing: Table, shares: Table, name: str | None) -> Table:
    """A list of compositions, with their distribution from another source as its last column."""
    if len(shares.rows) == 1 and shares.width > 1 and name is None:
        shares = shares.transposed()
    found = [j for j in range(shares.width) if shares.has_numbers(j)]
    found = [j for j in shares.named(words.COUNT | words.WEIGHT) if j in found] or found
    found = [j for j in found[:-1] if not counts_up(shares.cells(j))] + found[-1:]
    found = [j for j in found[:-1] if j not in shares.named(words.INDEX)] + found[-1:]
    if name is None and len(found) != 1:
        raise shares.error("expected one row or column of shares; choose with share_column")
    column = found[0] if name is None else shares.column(name, "share_column")
    weights = shares.tallies(column)
    lengths = (len(weights), len(weights) - ends_with_sum(weights))
    if len(listing.rows) not in lengths and listing.header is None:
        listing = turned if len((turned := listing.transposed()).rows) in lengths else listing
    if len(listing.rows) not in lengths:
        cause = f"{len(listing.rows):,} compositions, but {shares.grid.origin} has {len(weights):,}"
        raise listing.error(f"it has {cause} shares")
    rows = [[*row, weight] for row, weight in zip(listing.rows, weights.tolist(), strict=False)]
    header = listing.header and [*listing.header, shares.grid.name]
    return replace(listing, header=header, rows=rows, columns=[*listing.columns, listing.width + 1])


def ends_with_sum(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and np.isclose(values[-1], values[:-1].sum(), 2e-3, 0))


def _could_be_one_household(cells: list[Cell]) -> bool:
    heads = np.array([plain_value(cell) for cell in cells])
    return bool(0 < heads.sum() <= LARGEST_USUAL_HOUSEHOLD and whole_numbers(heads))
