"""Merging households into groups and dissolving them, over a range of a block's states."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme_bubbles.capped_pairs import Heads
from hhme_bubbles.grouping import Layout


class Period(hhme.Regrouping):
    def __init__(self, layout: Layout, start: hhme.Day, days: float) -> None:
        self.start, self.days, self.space = start, days, layout.space
        self._layout = layout
        self._deal: _Deal | None = None

    def sources(self, block: int) -> Iterable[int]:
        _, members, rest = self._layout.groups[block]
        return {*members, *(() if rest is None else self._layout.lumping.fitting(rest))}

    def merge(self, block: int, states: range, households: Mapping[int, Floats]) -> Floats:
        """The shares of a block's `states`. `households` must not change between calls."""
        weight, members, rest = self._layout.groups[block]
        if rest is None and len(members) == 1:
            return weight * households[members[0]][states.start : states.stop]
        if self._deal is None or self._deal.households is not households:
            self._deal = _Deal(self._layout, households)
        factors = [self._deal.household(member) for member in members]
        if rest is not None:
            factors.append(self._deal.lump(rest))
        return _product([weight * factors[0], *factors[1:]], states)

    def dissolve(self, block: int, states: range, shares: Floats) -> Mapping[int, Floats]:
        self._deal = None
        _, members, rest = self._layout.groups[block]
        home = self._layout.home
        if rest is not None:
            states, shares, _ = _margins(states, shares, home.states_of(rest), columns=False)
        returned: dict[int, Floats] = {}
        for member in reversed(members):
            states, shares, own = _margins(states, shares, home.sizes[member])
            returned[member] = returned.get(member, 0) + own
        return returned


class _Deal:
    """The distributions from which one period's groups are drawn."""

    def __init__(self, layout: Layout, households: Mapping[int, Floats]) -> None:
        self.households = households
        self._layout = layout
        self._scaled: dict[int, Floats] = {}
        self._lumps: dict[tuple[int, Heads], Floats] = {}

    def household(self, block: int) -> Floats:
        # A product multiplies rounding errors in the total, and repeated deals would compound them.
        if block not in self._scaled:
            shares, exact = self.households[block], self._layout.home.population.shares[block]
            self._scaled[block] = shares * (exact / (shares.sum() or 1))
        return self._scaled[block]

    def lump(self, heads: Heads) -> Floats:
        return self._layout.lumping.distribution(heads, self.household, self._lumps)


def _product(factors: Sequence[Floats], states: range) -> Floats:
    """The entries at `states` of the flattened outer product."""
    *earlier, last = factors
    if not earlier:
        return last[states.start : states.stop]
    by_row, shares = _product(earlier, _rows(states, len(last))), np.empty(len(states))
    for rows, columns, patch in _patches(states, len(last), shares):
        np.multiply(by_row[rows, None], last[columns], out=patch)
    return shares


def _margins(
    states: range, shares: Floats, width: int, *, columns: bool = True
) -> tuple[range, Floats, Floats]:
    """Take `shares` as the entries `states` of a flattened matrix of that `width`.

    Returns the rows that they touch, the sums of those rows, and the sums of the columns.
    """
    touched = _rows(states, width)
    by_row, by_column = np.zeros(len(touched)), np.zeros(width * columns)
    for rows, span, patch in _patches(states, width, shares):
        by_row[rows] += patch.sum(axis=1)
        if columns:
            by_column[span] += patch.sum(axis=0)
    return touched, by_row, by_column


def _rows(states: range, width: int) -> range:
    return range(states.start // width, -(-states.stop // width))


def _patches(states: range, width: int, shares: Floats) -> Iterator[tuple[slice, slice, Floats]]:
    """Up to three rectangles that make up the run: the end of a row, whole rows, a row's start."""
    done = row = 0
    while done < len(states):
        column, left = (states.start + done) % width, len(states) - done
        length = min(width - column, left)
        height = left // width if length == width else 1
        patch = shares[done : done + height * length].reshape(height, length)
        yield slice(row, row + height), slice(column, column + length), patch
        done, row = done + patch.size, row + height
