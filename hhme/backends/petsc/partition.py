"""Which rank holds which states. Every rank works out the same layout, from the blocks alone."""

import heapq
from itertools import pairwise

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.enumerate.space import Piece, Space

# In units of the work of one event out of one state.
_WORK_PER_STATE = 12
_WORK_PER_BLOCK = 200


class Layout:
    """PETSc numbers the states rank after rank, and within a rank in the order of the space."""

    def __init__(self, space: Space, ranks: int) -> None:
        pieces, work = _cut(space.sizes, work_by_block(space), ranks)
        self._table = np.array(pieces, np.int64)
        self._holder = _deal(work, ranks)
        block, first, stop = self._table.T
        by_rank = np.argsort(self._holder, kind="stable")
        self._place = np.empty(len(pieces), np.int64)
        self._place[by_rank] = (stop - first)[by_rank].cumsum() - (stop - first)[by_rank]
        self._first_state = space.offsets[block] + first
        self.parts: Ints = np.bincount(block)
        """By block: the number of pieces that it is cut into."""

    def pieces(self, rank: int) -> list[Piece]:
        return [Piece(*row) for row in self._table[self._holder == rank].tolist()]

    def places(self, states: Ints) -> Ints:
        """From indices in the space to PETSc's."""
        piece = np.searchsorted(self._first_state, states, side="right") - 1
        return self._place[piece] + states - self._first_state[piece]


def work_by_block(space: Space) -> Floats:
    """Of one evaluation: a cost for each state, and one for each event that can leave it."""
    disease, axes = space.disease, space.axes
    ends = {(flow.source, flow.target) for flow in disease.flows}
    ends |= {(infection.source, infection.target) for infection in disease.infections}
    sources = [disease.compartments.index(source) for source, _ in ends]
    by_class = np.array([*(np.isin(sources, held).sum() for held in space.order), 0])
    moves = by_class[space.members].sum(axis=1)
    occupied = axes.heads / (axes.heads + axes.width[axes.kind] - 1)  # of states, by compartment
    events = np.bincount(axes.block, moves[axes.kind] * occupied)
    return _WORK_PER_BLOCK + np.array(space.sizes, np.float64) * (_WORK_PER_STATE + events)


def _cut(sizes: tuple[int, ...], work: Floats, ranks: int) -> tuple[list[Piece], list[float]]:
    """Cut whole shares off any block that is more than a rank's share. Other blocks stay whole,
    because only a whole block has the small tables of a tensor product."""
    share = work.sum() / ranks
    pieces, loads = [], []
    for block, (size, load) in enumerate(zip(sizes, work.tolist(), strict=True)):
        length = size if load <= 1.02 * share else int(np.ceil(size * share / load))
        for first, stop in pairwise([*range(0, size, length), size]):
            pieces.append(Piece(block, first, stop))
            loads.append(load * (stop - first) / size)
    return pieces, loads


def _deal(work: list[float], ranks: int) -> Ints:
    """The largest piece first, each to the rank that has the least so far."""
    holder, loads = np.empty(len(work), np.int64), [(0.0, rank) for rank in range(ranks)]
    for piece in np.argsort(np.negative(work), kind="stable").tolist():
        load, holder[piece] = loads[0]
        heapq.heapreplace(loads, (load + work[piece], loads[0][1]))
    return holder
