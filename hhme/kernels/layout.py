"""The arrays that kernels read, and their working memory."""

from math import prod
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.kernels.lanes import LANES

STRIP = 5 * LANES
"""The most doubles that kernels take at a time, and so the most by which they overrun a row."""


class Tables(NamedTuple):
    """The generator of one batch. Edges are sorted by factor and then by source.

    An edge that leaves its piece points one past the piece's end. An infection's rate is
    `weight * (force + beta * cross) + beta * home`, for the outside force on its channel.
    """

    offset: Ints  # by piece, and one more: its place in the vector of shares
    start: Ints  # by factor, and one more: its place among the listed states
    n_channels: Ints  # by factor
    force: Ints  # by factor and channel: its place in the vectors of forces and of shedding
    flow_start: Ints
    flow_source: Ints
    flow_target: Ints
    infection_start: Ints
    infection_source: Ints
    infection_target: Ints
    infection_channel: Ints
    term_start: Ints  # this and the next two are the `Terms` of the pattern
    terms: Ints
    backwards: Bools
    # The rest depends on the coefficients.
    flow_rate: Floats
    leave: Floats  # by listed state: the total rate of its flows
    infection_weight: Floats  # people at risk, times their relative susceptibility
    infection_home: Floats  # the same, times the force from their own factor
    cross: Floats  # by the other factor's channel and listed state: the force that it puts on them
    shed: Floats  # by channel and listed state: infectivity towards other households
    flags: Ints  # by listed state
    active: Ints  # by listed state: 1 if it has the flag ACTIVE


class OutputTables(NamedTuple):
    """What the readings need, for counted parts only. Listed states are on the last axis."""

    n_axes: Ints  # by factor
    cls: Ints  # by factor and slot
    people: Ints  # by slot and compartment
    touched: Ints  # a bit for each part that is not wholly susceptible
    n_touched: Ints
    touchable: Ints  # by factor: the bits that any of its states has
    # The rest depends on users' functions.
    weighted: Floats  # by slot and scaled flow: people in its source, times its scale
    observed: Floats  # by observable


class Scratch(NamedTuple):
    """Room for one piece at a time, and for the lanes that run past its ends.

    It may hold anything when a kernel starts, and none of that reaches a result.
    """

    shares: Floats  # of a whole piece
    change: Floats  # of a tile, like the next
    error: Floats
    strips: Floats  # a transposed tile of shares, and one of their slopes
    row_sums: Floats  # of three vectors, like the next
    column_sums: Floats
    forces: Floats  # by channel and factor, and by the states of the other factor

    @classmethod
    def sized_for(cls, factor_lengths: Ints, channels: int, sets: int = 1) -> "Scratch":
        """For pieces whose outer and inner factors have those lengths, in turn."""
        rows, pitch = factor_lengths[::2], factor_lengths[1::2] * sets
        # Only pieces with two factors are overrun by whole rows, or need strips and forces.
        piece = (np.where(rows > 1, rows + LANES, 1) * pitch).max()
        longest = np.maximum(rows * sets, pitch).max(where=rows > 1, initial=0)
        sizes = (
            *[(piece,)] * 3,
            (2, STRIP * (pitch.max(where=rows > 1, initial=0) + LANES)),
            (3, rows.max() * sets),
            (3, pitch.max()),
            (2 * channels, longest),
        )
        return cls(*(_with_spare(*shape, spare=STRIP) for shape in sizes))

    def vectors(self, count: int, doubles: int) -> Floats:
        """Whole vectors to work on in place, with room to read a few rows past their ends."""
        return _with_spare(count, doubles, spare=self.strips.shape[1])


def _with_spare(*shape: int, spare: int) -> Floats:
    """Rows have an odd number of cache lines, so that they do not compete for the same ones."""
    shape = (*shape[:-1], ((shape[-1] + spare) // LANES + 1 | 1) * LANES)
    return aligned_zeros(prod(shape)).reshape(shape)


def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line, so that fewer vector loads straddle two."""
    room = np.zeros(size + 8)
    return room[-room.ctypes.data // 8 % 8 :][:size]


def zeros_by_set(*shape: int) -> Floats:
    """With one more axis, which has a lane for each parameter set."""
    return aligned_zeros(prod(shape) * LANES).reshape(*shape, LANES)


def for_lanes(by_state: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """The same table with the state as its last axis, and zeros for lanes that run past its end."""
    table: np.ndarray = np.zeros((*by_state.shape[1:], len(by_state) + LANES), dtype)
    table[..., :-LANES] = by_state.transpose(*range(1, by_state.ndim), 0)
    return table
