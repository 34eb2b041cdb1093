"""Tables of compositions, list and distribution pairs, and histograms of sizes."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.errors import HhmeWarning
from hhme.read import columns, words
from hhme.read.bands import household_size, oldest_first
from hhme.read.numerals import Cell, counts_up, is_number, label, plain_value
from hhme.read.table import Table
from hhme.read.tally import Tally, class_names

_LARGEST_USUAL_HOUSEHOLD = 12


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
        _check_is_bare_histogram(table, share, bool(found), weights)
        heads, names = np.arange(1.0, len(weights) + 1)[:, None], list(classes or ["people"])
        if len(names) > 1:
            raise table.error(f"classes has {len(names)} names, but the table only has sizes")
    else:
        names, heads = class_names(table, found, classes), table.numbers(found)
        # Bare matrices and values by class follow the order of the classes.
        if classes is None and share < found[0] and oldest_first(names):
            raise table.error(
                "the columns look reversed, with the households first and the youngest last. "
                f"Give the order of the classes, such as classes = {names[::-1]}"
            )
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
    lengths = [len(weights), len(weights) - 1] if _ends_with_sum(weights) else [len(weights)]
    if len(listing.rows) not in lengths and listing.header is None:
        turned = listing.transposed()
        listing = turned if len(turned.rows) in lengths else listing
    if len(listing.rows) in lengths:
        weights = weights[: len(listing.rows)]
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
        if classes and table.width == len(classes) + 1:
            return table
        if not classes and table.grid.saved and _could_be_one_household(table.rows[0][:-1]):
            raise table.error("this could be one composition or a row of sizes. Give classes")
        return table.transposed()
    if not table.has_numbers(0):
        last = words.fold(table.rows[-1][0])
        sizes = household_size(label(table.rows[0][0]))
        if len(table.rows) == 2 and table.width > 3 and counts_up(table.rows[0][1:-1]):
            return replace(table.transposed(), header=["size", "households"])
        return table.transposed() if last in words.WEIGHT | words.PEOPLE and not sizes else table
    values = np.array([columns.glance(table, j) for j in range(table.width)]).T
    sizes_on_top = (
        len(values) == 2
        and table.width > 2
        and counts_up(table.rows[0][:-1])
        and not (_could_be_one_household(table.rows[1][:-1]) and table.width < 5)
    )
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
    if rows == table.rows:
        return table
    return replace(table, rows=rows, header=table.header and ["size", *table.header[1:]])


def _without_unmarked_total(table: Table) -> Table:
    """Drop a last row in which every figure is the sum of those above it."""
    filled = [j for j, cell in enumerate(table.rows[-1]) if is_number(cell)]
    if table.width == 1 or len(table.rows) < 3 or not filled or not table.grid.saved:
        return table
    if len(filled) == table.width and len(table.rows) < 5:
        return table
    if not all(_ends_with_sum(columns.glance(table, j)) for j in filled):
        return table
    last = len(table.rows) - 1
    if len(filled) == table.width and _could_be_one_household(table.rows[last][:-1]):
        raise table.error(
            "each figure is the sum of those above it. If this is a total, remove it; "
            "if not, move it up",
            last,
        )
    return table.keep(range(last))


def _could_be_one_household(cells: list[Cell]) -> bool:
    heads = np.array([plain_value(cell) for cell in cells])
    return bool(0 < heads.sum() <= _LARGEST_USUAL_HOUSEHOLD and columns.could_be_heads(heads))


def _without_numbered_header(table: Table) -> Table:
    """pandas heads nameless columns 0, 1, 2, which could also be a composition and its count."""
    top = table.rows[0]
    if table.header or table.grid.header is False or not table.grid.saved or len(table.rows) < 3:
        return table
    if top != [label(float(j)) for j in range(table.width)] and top != list(range(table.width)):
        return table
    rest = table.keep(range(1, len(table.rows)))
    weights = columns.glance(rest, table.width - 1)
    whole = bool((weights == np.round(weights)).all())
    adds_up = np.isclose(weights.sum(), [1, 100], rtol=0.01).any()
    if table.width == 2 or (table.width > 2 and adds_up and not whole):
        return rest
    if not whole or top[:-1] in (row[:-1] for row in rest.rows):
        raise table.error("this could be a header or data. Set header to true or false", 0)
    return table


def _numbers_rows_from_zero(table: Table, column: int, weights: Floats) -> bool:
    """Whether the only column beside the shares is the index of pandas rather than sizes."""
    cells = table.cells(column)
    unnamed = table.header is None or words.names_an_index(table.header[column])
    return unnamed and columns.glance(table, column)[0] == 0 < weights[0] and counts_up(cells)


def _check_is_bare_histogram(table: Table, share: int, indexed: bool, weights: Floats) -> None:
    """With no column of sizes, a number's position is its size, so nothing may be out of place."""
    if share > 0 and not indexed:
        raise table.error(f"{table.rows[0][share - 1]!r} is not a household size", 0, share - 1)
    if share in table.named(words.SIZE | words.CHILDREN | words.ADULTS) and (
        share not in table.named(words.PEOPLE) or counts_up(table.cells(share))
    ):
        raise table.error(f"{table.describe(share)} has no share or count of households beside it")
    if not table.grid.saved:
        return
    if len(weights) > 3 and _ends_with_sum(weights):
        raise table.error(
            f"this is the sum of the rest, so it could be a total or households of {len(weights)}. "
            "Remove it, or add a column of sizes",
            len(weights) - 1,
        )
    steps = np.diff(table.lines)
    if len(set(steps)) > 1 and not indexed:
        size = int(steps.argmax()) + 2
        place = table.error(f"after a gap, this was read as households of size {size}", size - 1)
        warnings.warn(f"{place}. Write 0 for a size that has none", HhmeWarning, stacklevel=2)


def _ends_with_sum(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and np.isclose(values[-1], values[:-1].sum(), 2e-3, 0))
