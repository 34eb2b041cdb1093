"""Closed-form ranks: the combinatorial number system on people's tail counts.

With t_k people in the k-th of w ranked compartments or later, the rank is the sum over
k = 1 ... w - 1 of C(t_k + w - k - 1, w - k). Moving a person forward raises it.
"""

import numpy as np

from hhme.arrays import Ints
from hhme.enumerate.axes import Axes
from hhme.resources.compiling import compiled


@compiled(inline="always")
def _rank(order: Ints, width: int, below: Ints, people: Ints) -> int:
    rank = tail = 0
    for k in range(width - 1, 0, -1):
        tail += people[order[k]]
        rank += below[width - k, tail]
    return rank


@compiled(nogil=True)
def rank_states(axes: Axes, counts: Ints, status: Ints, levels: int) -> Ints:
    """Indices of states given by state, part, class and compartment, with each part's status."""
    index = np.zeros(len(counts), np.int64)
    for state, part, cls in np.ndindex(counts.shape[:3]):
        if cls == 0 and counts[state, part].any():
            index[state] = index[state] * levels + status[state, part]
        people, width = counts[state, part, cls], int(axes.width[cls])
        size = axes.below[width - 1, people.sum() + 1]
        index[state] = index[state] * size + _rank(axes.order[cls], width, axes.below, people)
    return index


@compiled(nogil=True)
def rank_shifts(
    axes: Axes, cls: Ints, people: Ints, source: Ints, target: Ints, moving: Ints
) -> Ints:
    """For each row of `people`, the change in rank as some go from `source` to `target`.

    The rows are left as they are after the move.
    """
    shift = np.empty(len(cls), np.int64)
    for i in range(len(cls)):
        row, order, width = people[i], axes.order[cls[i]], axes.width[cls[i]]
        before = _rank(order, width, axes.below, row)
        row[source[i]] -= moving[i]
        row[target[i]] += moving[i]
        shift[i] = _rank(order, width, axes.below, row) - before
    return shift


@compiled(nogil=True)
def unrank(axes: Axes, runs: Ints, counts: Ints) -> None:
    """Fill `counts`, by state, axis and compartment.

    Each of `runs` gives a range of axes and then a range of states of their product.
    """
    row = 0
    for run in range(len(runs)):
        first_axis, stop_axis, first, stop = runs[run]
        for state in range(first, stop):
            rest = state
            for axis in range(stop_axis - 1, first_axis - 1, -1):
                rest, rank = divmod(rest, axes.size[axis])
                rest //= axes.levels[axis]
                cls, tail = axes.kind[axis], axes.heads[axis]
                width = axes.width[cls]
                for k in range(1, width):
                    while axes.below[width - k, tail] > rank:
                        tail -= 1
                        counts[row, axis - first_axis, axes.order[cls, k - 1]] += 1
                    rank -= axes.below[width - k, tail]
                counts[row, axis - first_axis, axes.order[cls, width - 1]] = tail
            row += 1
