"""The structure of one batch: which events exist, with head counts for weights and no rates.

A piece's shares form a matrix whose rows and columns are the states of its two factors. A flow
acts within one factor. An infection does too, at a rate that is a sum of one term from each factor
and the outside force. So a pattern grows with the sum of the factors' sizes, not their product.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, Ints
from hhme.assemble.factors import Factors, factorise
from hhme.enumerate.ranking import rank_shifts
from hhme.enumerate.space import Piece, Space
from hhme.equations.parameters import Transitions
from hhme.kernels.layout import OutputTables, for_lanes


class Edges(NamedTuple):
    """The flows or the infections out of listed states, in order of state."""

    start: Ints  # by factor, and one more: its first edge
    source: Ints  # within the factor, like the target
    target: Ints  # one past the factor's end, for an edge that leaves its piece
    state: Ints
    slot: Ints
    term: Ints  # the place of its coefficient in an array by class and transition
    heads: Ints  # the people to whom it can happen
    leaving: Ints  # the edges that leave their piece
    arriving: Ints  # for each of those, its target's index in the whole space


class Pattern(NamedTuple):
    factors: Factors
    offset: Ints  # by piece, and one more: its place in the vector of shares
    flows: Edges
    infections: Edges
    outputs: OutputTables


def build_pattern(
    space: Space, transitions: Transitions, pieces: Sequence[Piece], offset: int = 0
) -> Pattern:
    factors = factorise(space, pieces, transitions.separable)
    length, classes = np.diff(factors.start), len(space.order)
    everyone = np.ones((classes, len(transitions.infections)), bool)
    return Pattern(
        factors,
        offset + np.concatenate(([0], (length[::2] * length[1::2]).cumsum())),
        _edges(space, factors, transitions.flows, np.array(transitions.possible, bool)),
        _edges(space, factors, transitions.infections, everyone),
        _output_tables(factors, [source for source, _ in transitions.infections]),
    )


def _edges(
    space: Space, factors: Factors, moves: Sequence[tuple[int, int]], possible: Bools
) -> Edges:
    sources, targets = np.array(moves, np.int64).reshape(-1, 2).T
    can_move = possible[factors.cls][factors.owner] & (factors.counts[:, :, sources] > 0)
    state, slot, move = np.nonzero(can_move)
    factor, people = factors.owner[state], factors.counts[state, slot]
    cls, heads = factors.cls[factor, slot], people[np.arange(len(move)), sources[move]]
    shift = rank_shifts(space.axes, cls, people, sources[move], targets[move])
    source, length = state - factors.start[factor], np.diff(factors.start)[factor]
    target = source + shift * factors.stride[factor, slot]
    leaving = np.flatnonzero((target < 0) | (target >= length))
    first = space.offsets[factors.block] + factors.first_state
    arriving = first[factor[leaving]] + target[leaving]
    target[leaving] = length[leaving]
    wide = (
        np.searchsorted(state, factors.start),
        source,
        target,
        state,
        slot,
        cls * len(moves) + move,
    )
    types = (np.uint32,) * 4 + (np.uint16, np.uint32)
    return Edges._make([*map(np.astype, wide, types), heads, leaving, arriving])


def _output_tables(factors: Factors, susceptible: Sequence[int]) -> OutputTables:
    people = factors.counts * factors.counted[factors.owner][:, :, None]
    ill = np.delete(people, susceptible, axis=2).any(axis=2)
    touched = np.bitwise_or.reduce(ill << factors.part[factors.owner], axis=1)
    return OutputTables(
        factors.n_axes.astype(np.uint16),
        factors.cls.astype(np.uint16),
        for_lanes(people, np.int16),
        touched,
        for_lanes(np.bitwise_count(touched), np.int16),
        np.bitwise_or.reduceat(touched, factors.start[:-1]),
        weighted=np.zeros((people.shape[1], 0, 0)),
        observed=np.zeros((0, 0)),
    )
