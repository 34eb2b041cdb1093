"""Tables of compositions, list and distribution pairs, and histograms of sizes."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.errors import HhmeWarning
from hhme.read import columns, words
from hhme.read.bands import household_size
from hhme.read.numerals import counts_up, is_number, label
from hhme.read.table import Table
from hhme.read.tally import Tally, class_names


def from_table(
    table: Table, classes: Sequence[str] | None, share_name: str | None, counts: str | None
) -> Tally:
    table = _with_sizes_as_numbers(_upright(table, classes))
    table = _without_numbered_header(_without_unmarked_total(table))
    share = columns.share_column(table, share_name)
    if counts is None and table.width > 1 and share in table.named(words.PEOPLE):
        raise table.error(
            f'{table.describe(share)} may count people. Set counts to "people" or "households"'
        )
    found = columns.class_columns(table, share, classes)
    weights = table.numbers([share], tallies=True)[:, 0]
    if not found or (len(found) == 1 and _numbers_rows_from_zero(table, found[0], weights)):
        if table.width > 1 and not found:
            raise table.error("found no column of household sizes or of head counts")
        _check_no_hidden_total(table, weights)
        heads, names = np.arange(1.0, len(weights) + 1)[:, None], list(classes or ["people"])
        if len(names) > 1:
            raise table.error(f"classes has {len(names)} names, but the table only has sizes")
    else:
        heads, names = table.numbers(found), class_names(table, found, classes)
        if share_name is None:
            columns.check_is_share(table, share, heads, weights)
    return _tally(table, found, names, heads, weights, counts)


def from_pair(
    listing: Table,
    shares: Table,
    classes: Sequence[str] | None,
    share_name: str | None,
    counts: str | None,
) -> Tally:
    weights = _distribution(shares, share_name)
    if len(listing.rows) != len(weights) and listing.width - len(weights) in (0, 1):
        turned = listing.transposed() if listing.header is None else listing
        listing = turned if len(turned.rows) == len(weights) else listing
    if len(weights) == len(listing.rows) + 1 and _ends_with_sum(weights):
        weights = weights[:-1]
    if len(listing.rows) != len(weights):
        raise listing.error(
            f"it has {len(listing.rows):,} compositions, but {shares.grid.origin} has "
            f"{len(weights):,} shares"
        )
    listing = _with_sizes_as_numbers(listing)
    found = columns.class_columns(listing, None, classes)
    if not found:
        raise listing.error("found no column of head counts")
    names = class_names(listing, found, classes)
    return _tally(listing, found, names, listing.numbers(found), weights, counts)


def _tally(
    table: Table,
    found: list[int],
    names: list[str],
    heads: Floats,
    weights: Floats,
    counts: str | None,
) -> Tally:
    for row, column in np.argwhere(heads != np.round(heads))[:1]:
        cause = f"a head count must be a whole number, not {heads[row, column]:g}"
        raise table.error(cause, row, found[column])
    sizes = heads.sum(axis=1)
    for row in np.flatnonzero((sizes == 0) & (weights > 0))[:1]:
        raise table.error("a household needs at least one person", row)
    for row in np.flatnonzero((sizes > limits.HOUSEHOLD_SIZE) & (weights > 0))[:1]:
        cause = f"a household of {sizes[row]:,.0f} people; the limit is {limits.HOUSEHOLD_SIZE:,}"
        raise table.error(cause, row)
    households = weights / np.maximum(sizes, 1) if counts == "people" else weights
    return Tally(table.grid.origin, names, heads, households)


def _distribution(table: Table, name: str | None) -> Floats:
    if len(table.rows) == 1 and table.width > 1 and name is None:
        table = replace(table, header=None).transposed()
    share = columns.share_column(table, name)
    others = [j for j in range(table.width) if j != share and table.has_numbers(j)]
    if name is None and share not in table.named(words.WEIGHT):
        for j in others:
            if not counts_up(table.cells(j)) and (table.header is None or table.header[j]):
                raise table.error("expected one row or column of shares; choose with share_column")
    return table.numbers([share], tallies=True)[:, 0]


def _upright(table: Table, classes: Sequence[str] | None) -> Table:
    """The table with a row for each composition, if it came with a column for each."""
    if table.width == 1:
        return table
    if table.header is not None:
        if len(table.rows) > 1:
            return table
        named = table.header[0 if table.has_numbers(0) else 1 :]
        if all(map(household_size, named)):
            return table.transposed()
        unnamed = table.header[0] in ("V1", "X1")
        return replace(table, header=None).transposed() if unnamed else table
    if len(table.rows) == 1:
        return table if classes and table.width == len(classes) + 1 else table.transposed()
    if not table.has_numbers(0):
        last = words.fold(table.rows[-1][0])
        sizes = household_size(label(table.rows[0][0]))
        return table.transposed() if last in words.WEIGHT | words.PEOPLE and not sizes else table
    values = np.array([columns.glance(table, j) for j in range(table.width)]).T
    sizes_on_top = len(values) == 2 and table.width > 3 and counts_up(table.rows[0][:-1])
    only_turned = columns.could_be_heads(values[:-1]) and not any(
        columns.could_be_heads(share) for share in values[-1, :2, None]
    )
    return (
        table.transposed() if sizes_on_top or (only_turned and table.width > len(values)) else table
    )


def _with_sizes_as_numbers(table: Table) -> Table:
    """Read labels such as "2 people" and "6+" in the first column of a histogram."""
    if any(
        table.has_numbers(j) and j not in table.named(words.WEIGHT) for j in range(2, table.width)
    ):
        return table
    if table.header and words.fold(table.header[0]) in words.CHILDREN | words.AGE:
        return table
    rows = []
    for row in table.rows:
        size = None if is_number(row[0]) else household_size(label(row[0]))
        if size and size[1]:
            warnings.warn(
                f"{table.grid.origin}: households of {row[0]!r} were read as exactly {size[0]}",
                HhmeWarning,
                stacklevel=2,
            )
        rows.append([float(size[0]), *row[1:]] if size else row)
    return replace(table, rows=rows)


def _without_unmarked_total(table: Table) -> Table:
    """Drop a last row in which every figure is the sum of those above it."""
    filled = [j for j, cell in enumerate(table.rows[-1]) if is_number(cell)]
    if table.width == 1 or len(table.rows) < 3 or not filled or not table.grid.saved:
        return table
    if len(filled) == table.width and len(table.rows) < 5:
        return table
    if all(_ends_with_sum(columns.glance(table, j)) for j in filled):
        return table.keep(range(len(table.rows) - 1))
    return table


def _without_numbered_header(table: Table) -> Table:
    """pandas heads nameless columns 0, 1, 2, which could also be a composition and its count."""
    top = table.rows[0]
    if table.header or table.grid.header is False or not table.grid.saved or len(table.rows) < 3:
        return table
    if top != [label(float(j)) for j in range(table.width)] and top != list(range(table.width)):
        return table
    rest = columns.glance(table, table.width - 1)[1:]
    if table.width <= 2 or rest.sum() < 1.01:
        return table.keep(range(1, len(table.rows)))
    if not columns.could_be_heads(rest):
        raise table.error("this could be a header or data. Set header to true or false", 0)
    return table


def _numbers_rows_from_zero(table: Table, column: int, weights: Floats) -> bool:
    """Whether the only column beside the shares is the index of pandas rather than sizes."""
    cells = table.cells(column)
    unnamed = table.header is None or words.names_an_index(table.header[column])
    return unnamed and columns.glance(table, column)[0] == 0 < weights[0] and counts_up(cells)


def _check_no_hidden_total(table: Table, weights: Floats) -> None:
    if table.grid.saved and len(weights) > 3 and _ends_with_sum(weights):
        raise table.error(
            f"this is the sum of the rest, so it could be a total or households of {len(weights)}. "
            "Remove it, or add a column of sizes",
            len(weights) - 1,
        )


def _ends_with_sum(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and np.isclose(values[-1], values[:-1].sum(), 2e-3, 0))
