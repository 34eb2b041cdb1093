"""Cutting blocks into an outer and an inner factor, and listing the states of those factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.enumerate.ranking import unrank
from hhme.enumerate.space import Piece, Space


@dataclass(frozen=True)
class Factors:
    """The factors of a batch, and their listed states.

    A factor spans a run of its block's axes, which fill its first slots. An outer factor that
    spans none has one state. Where an axis is a group, it has a slot for each of its classes.
    """

    block: Ints
    heads: Ints  # by factor and class: the people in its whole block
    guest_scale: Floats  # by factor: its block's, like the next
    exponent: Floats  # NaN where the model's density exponent holds
    first_state: Ints  # by factor: the index of its first state in the product of its axes
    start: Ints  # by factor, and one more: its place in the list
    n_slots: Ints
    slots_per_axis: int
    filled: Bools  # by factor and slot, like the next six
    kind: Ints
    cls: Ints
    part: Ints
    stride: Ints
    counted: Bools  # whether means by class count its people
    of_households: Bools  # whether means over households count its part
    owner: Ints  # by listed state: its factor
    counts: Ints  # by listed state, slot and compartment
    status_stride: Ints  # by factor and slot: that of the status of the slot's part
    status: Ints | None  # by listed state and slot: the levels of its part's statuses, combined

    @property
    def local(self) -> Ints:
        """By listed state: its place in its factor."""
        return np.arange(len(self.owner)) - self.start[self.owner]

    @property
    def counted_by_state(self) -> Bools:
        """By listed state and slot: whether means by class count its people."""
        return self.counted.take(self.owner, axis=0)

    def total(self, weights: Floats | Bools) -> Floats:
        """By listed state and slot: its people, with `weights` by class and compartment."""
        by_slot, total = weights[self.cls], np.zeros(self.counts.shape[:2])
        for j in np.flatnonzero(weights.any(axis=0)).tolist():
            total += self.counts[:, :, j] * by_slot[:, :, j].take(self.owner, axis=0)
        return total


def factorise(space: Space, pieces: Sequence[Piece], separable: bool) -> Factors:
    axes = space.axes
    starts, sizes = axes.start.tolist(), axes.size.tolist()
    rows = []
    for block, first, stop in pieces:
        begin, end = starts[block], starts[block + 1]
        whole = separable and stop - first == space.sizes[block]
        cut, outer = _best_cut(sizes[begin:end], stop) if whole else (0, 1)
        rows += [(begin, begin + cut, 0, outer), (begin + cut, end, first, stop // outer)]
    runs = np.array(rows, np.int64)
    n_axes, length = runs[:, 1] - runs[:, 0], runs[:, 3] - runs[:, 2]
    filled = np.arange(n_axes.max()) < n_axes[:, None]
    axis = np.where(filled, runs[:, :1] + np.arange(n_axes.max()), 0)
    members, compartments = space.members[axes.kind[axis]], len(space.disease.compartments)
    per_axis = members.shape[2]
    size = np.where(filled, axes.size[axis], 1)
    blocks = np.repeat([piece.block for piece in pieces], 2)
    counted = np.ones((len(pieces), space.heads.shape[1]), bool)
    for row, piece in zip(counted, pieces, strict=True):
        if (given := space.blocks[piece.block].counted) is not None:
            row[: len(given)] = given
    counts = np.zeros((length.sum(), n_axes.max(), per_axis * compartments), np.int16)
    unrank(axes, runs, counts)
    kinds = [space.blocks[block] for block in blocks.tolist()]
    radix = size * np.where(filled, axes.levels[axis], 1)
    stride, part = radix[:, ::-1].cumprod(axis=1)[:, ::-1] // radix, axes.part[axis]
    kind, size, stride, part = (
        x.repeat(per_axis, axis=1) for x in (axes.kind[axis], size, stride, part)
    )
    filled = (filled[:, :, None] & (members >= 0)).reshape(kind.shape)
    of_households = filled & counted[np.arange(len(runs))[:, None] // 2, part]
    is_household = (blocks < space.n_households)[:, None]
    first_slot = (part[:, :, None] == part[:, None, :]).argmax(axis=2)
    status_stride = np.take_along_axis(stride * size, first_slot, axis=1)
    start, owner = np.append(0, length.cumsum()), np.repeat(np.arange(len(runs)), length)
    status = None
    if space.levels:
        index = np.arange(len(owner)) - start[owner] + runs[owner, 2]
        status = (index[:, None] // status_stride[owner] % prod(space.levels)).astype(np.int32)
    return Factors(
        block=blocks,
        heads=space.heads[blocks].sum(axis=1),
        guest_scale=np.array([kind.guest_scale for kind in kinds]),
        exponent=np.array([kind.density_exponent for kind in kinds], np.float64),
        first_state=runs[:, 2],
        start=start,
        n_slots=(filled * np.arange(1, filled.shape[1] + 1)).max(axis=1),
        slots_per_axis=per_axis,
        filled=filled,
        kind=kind,
        cls=np.maximum(members, 0).reshape(kind.shape),
        part=part,
        stride=stride,
        counted=of_households if space.households is space else filled & ~is_household,
        of_households=of_households & is_household,
        owner=owner,
        counts=counts.reshape(len(counts), -1, compartments),
        status_stride=status_stride,
        status=status,
    )


def _best_cut(sizes: Sequence[int], total: int) -> tuple[int, int]:
    """How many axes go into the outer factor, and its size: the most even cut is the smallest."""
    best, outer = (0, 1), 1
    for cut in range(1, len(sizes)):
        outer *= sizes[cut - 1]
        if outer + total // outer < best[1] + total // best[1]:
            best = cut, outer
    return best
