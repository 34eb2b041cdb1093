"""The structure of one batch: which events exist, with head counts for weights and no rates.

A piece's shares form a matrix whose rows and columns are the states of its two factors. A flow
acts within one factor. An infection does too, at a rate that is a sum of one term from each factor
and the outside force. So a pattern grows with the sum of the factors' sizes, not their product.
"""

from collections.abc import Sequence
from math import prod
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
    term: Ints  # the place of its coefficient: by class and transition, then by flow of a status
    heads: Ints  # the people to whom it can happen
    leaving: Ints  # the edges that leave their piece
    arriving: Ints  # for each of those, its target's index in the whole space


class Terms(NamedTuple):
    """The edges by the listed state whose slope they change, for pieces that have two factors.

    A state's terms are the infections out of it, the flows into it, and the infections into it.
    """

    start: Ints  # by listed state and kind of term, and one more: a place in `terms`
    terms: Ints  # three numbers for each: its edge's source, the edge, and an infection's channel
    backwards: Bools  # by piece: whether an edge leads to an earlier row


class Pattern(NamedTuple):
    factors: Factors
    offset: Ints  # by piece, and one more: its place in the vector of shares
    flows: Edges
    infections: Edges
    channel: Ints  # by infection edge
    force: Ints  # by factor and channel
    terms: Terms
    outputs: OutputTables


def build_pattern(
    space: Space, transitions: Transitions, pieces: Sequence[Piece], offset: int = 0
) -> Pattern:
    factors = factorise(space, pieces, transitions.separable)
    length, classes = np.diff(factors.start), len(space.order)
    possible, together = np.array(transitions.possible, bool), np.array(transitions.together, bool)
    flows = [_moves(space, factors, transitions.flows, possible & ~together)]
    if together.any():
        flows.append(_moves(space, factors, transitions.flows, possible & together, together=True))
    for term, change in enumerate(transitions.status_flows, possible.size):
        flows.append(_status_changes(space, factors, term, *change))
    everyone = np.ones((classes, len(transitions.infections)), bool)
    infections = _edges(space, factors, [_moves(space, factors, transitions.infections, everyone)])
    # A slot's channels are its class under each variant.
    variants, of_edge = max(transitions.variants) + 1, np.tile(transitions.variants, classes)
    force = factors.cls[:, :, None] + classes * np.arange(variants)
    all_flows, force = _edges(space, factors, flows), force.reshape(len(force), -1)
    channel = infections.slot * variants + of_edge[infections.term]
    return Pattern(
        factors,
        offset + np.concatenate(([0], (length[::2] * length[1::2]).cumsum())),
        all_flows,
        infections,
        channel.astype(np.uint16),
        force.astype(np.uint16),
        _terms(factors, all_flows, infections, channel),
        _output_tables(factors, [source for source, _ in transitions.infections]),
    )


class _Events(NamedTuple):
    state: Ints
    slot: Ints
    term: Ints
    heads: Ints
    shift: Ints  # from the index of the source to that of the target


def _moves(
    space: Space,
    factors: Factors,
    moves: Sequence[tuple[int, int]],
    possible: Bools,
    together: bool = False,
) -> _Events:
    """One person changes compartment; or `together`, all those of one household who can."""
    sources, targets = np.array(moves, np.int64).reshape(-1, 2).T
    can_move = possible[factors.cls][factors.owner] & (factors.counts[:, :, sources] > 0)
    state, slot, move = np.nonzero(can_move)
    factor, heads = factors.owner[state], factors.counts[state, slot, sources[move]]
    cls, kind, per_axis = (
        factors.cls[factor, slot],
        factors.kind[factor, slot],
        factors.slots_per_axis,
    )
    by_axis = factors.counts.reshape(len(factors.counts), -1, per_axis * factors.counts.shape[2])
    at, to = (space.column(kind, cls, end[move]) for end in (sources, targets))
    moving = heads if together else np.ones_like(heads)
    shift = rank_shifts(space.axes, kind, by_axis[state, slot // per_axis], at, to, moving)
    shift *= factors.stride[factor, slot]
    term = cls * len(moves) + move
    if not together:
        return _Events(state, slot, term, heads, shift)
    if per_axis > 1:
        shift = _shifts_together(space, factors, state, slot, move, sources, targets)
    household = (state * space.heads.shape[1] + factors.part[factor, slot]) * len(moves) + move
    _, first, group = np.unique(household, return_index=True, return_inverse=True)
    shift = np.bincount(group, shift, len(first)).astype(np.int64)
    return _Events(state[first], slot[first], term[first], np.ones_like(heads[first]), shift)


def _shifts_together(
    space: Space,
    factors: Factors,
    state: Ints,
    slot: Ints,
    move: Ints,
    sources: Ints,
    targets: Ints,
) -> Ints:
    """Classes that share an axis move one after another, as a rank is no sum over classes."""
    per_axis, factor = factors.slots_per_axis, factors.owner[state]
    by_axis = factors.counts.reshape(len(factors.counts), -1, per_axis * factors.counts.shape[2])
    key = (state * by_axis.shape[1] + slot // per_axis) * len(sources) + move
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    people, shift = by_axis[state[first], slot[first] // per_axis], np.zeros(len(state), np.int64)
    for member in range(per_axis):
        (e,) = np.nonzero(slot % per_axis == member)
        kind, cls, rows = (
            factors.kind[factor[e], slot[e]],
            factors.cls[factor[e], slot[e]],
            people[group[e]],
        )
        at, to = (space.column(kind, cls, end[move[e]]) for end in (sources, targets))
        shift[e] = rank_shifts(
            space.axes, kind, rows, at, to, factors.counts[state[e], slot[e], sources[move[e]]]
        )
        people[group[e]] = rows
    return shift * factors.stride[factor, slot]


def _status_changes(
    space: Space, factors: Factors, term: int, status: int, source: int, target: int
) -> _Events:
    """The edges that change a household's status. They belong to the first slot of its part."""
    assert factors.status is not None
    leads = factors.filled & (np.diff(factors.part, axis=1, prepend=-1) > 0)
    step = prod(space.levels[status + 1 :])
    at_source = factors.status // step % space.levels[status] == source
    state, slot = np.nonzero(at_source & leads[factors.owner])
    shift = (target - source) * step * factors.status_stride[factors.owner[state], slot]
    return _Events(state, slot, np.full(len(state), term), np.ones(len(state), np.int16), shift)


def _edges(space: Space, factors: Factors, kinds: Sequence[_Events]) -> Edges:
    state, slot, term, heads, shift = kinds[0]
    if len(kinds) > 1:
        columns = [np.concatenate(column) for column in zip(*kinds, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        state, slot, term, heads, shift = (column[order] for column in columns)
    factor = factors.owner[state]
    source, length = state - factors.start[factor], np.diff(factors.start)[factor]
    target = source + shift
    leaving = np.flatnonzero((target < 0) | (target >= length))
    first = space.offsets[factors.block] + factors.first_state
    arriving = first[factor[leaving]] + target[leaving]
    target[leaving] = length[leaving]
    wide = np.searchsorted(state, factors.start), source, target, state, slot, term
    types = (np.uint32,) * 4 + (np.uint16, np.uint32)
    return Edges._make([*map(np.astype, wide, types), heads, leaving, arriving])


def _terms(factors: Factors, flows: Edges, infections: Edges, channel: Ints) -> Terms:
    has_two = np.diff(factors.start)[::2] > 1
    backwards, keys, terms = np.zeros(len(has_two), bool), [], []
    if not has_two.any():
        return Terms(np.zeros(0, np.uint32), np.zeros(0, np.uint32), backwards)
    kinds = (infections, infections.source), (flows, flows.target), (infections, infections.target)
    for kind, (edges, changed) in enumerate(kinds):
        (edge,) = np.nonzero(has_two[factors.owner[edges.state] // 2])
        factor, source, state = factors.owner[edges.state[edge]], edges.source[edge], changed[edge]
        backwards[factor[(state < source) & (factor % 2 == 0)] // 2] = True
        keys.append(3 * (factors.start[factor] + state) + kind)
        terms.append((source, edge, channel[edge] if edges is infections else 0 * edge))
    key = np.concatenate(keys)
    start = 3 * np.append(0, np.bincount(key, minlength=3 * len(factors.owner)).cumsum())
    in_order = np.hstack(terms).T[key.argsort(kind="stable")]
    return Terms(start.astype(np.uint32), in_order.astype(np.uint32).ravel(), backwards)


def _output_tables(factors: Factors, susceptible: Sequence[int]) -> OutputTables:
    # Slots whose people are not counted need no table, and a group has many.
    slots = (factors.counted * np.arange(1, factors.counted.shape[1] + 1)).max(axis=1)
    people = (factors.counts * factors.counted_by_state[:, :, None])[:, : slots.max()]
    ill = (
        np.delete(factors.counts, susceptible, axis=2).any(axis=2)
        & factors.of_households[factors.owner]
    )
    touched = np.bitwise_or.reduce(ill << factors.part[factors.owner], axis=1)
    return OutputTables(
        slots.astype(np.uint16),
        factors.cls.astype(np.uint16),
        for_lanes(people, np.int16),
        touched,
        for_lanes(np.bitwise_count(touched), np.int16),
        np.bitwise_or.reduceat(touched, factors.start[:-1]),
        weighted=np.zeros((factors.cls.shape[1], 0, 0)),
        observed=np.zeros((0, 0)),
    )
