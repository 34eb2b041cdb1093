"""Means over households. Each is a sum over the two factors' marginals, or nearly so.

The marginals are those that `transfer` last left in `work`.
"""

from hhme.arrays import Floats, Ints
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import LANES, count_bits, keep, load, magnitude, spread, total
from hhme.kernels.layout import OutputTables, Scratch, Tables
from hhme.kernels.piece import length, piece_shape, read_piece
from hhme.kernels.state_flags import ACTIVE


@inlined
def _dot(weights: Floats | Ints, first: int, values: Floats, at: int, count: int) -> float:
    last = (count - 1) & -LANES
    sums = load(weights, first + last) * keep(load(values, at + last), count - last)
    for n in range(0, last, LANES):
        sums += load(weights, first + n) * load(values, at + n)
    return float(total(sums))


@inlined
def add_shedding(t: Tables, piece: int, work: Scratch, out: Floats) -> None:
    """Add the piece's infectivity towards other households, from its marginals."""
    for factor in range(2 * piece, 2 * piece + 2):
        sums, first = work.column_sums if factor & 1 else work.row_sums, t.start[factor]
        for channel in range(t.n_channels[factor]):
            shed = _dot(t.shed[channel], first, sums, 0, length(t, factor))
            out[t.force[factor, channel]] += shed


@inlined
def add_readings(
    t: Tables,
    o: OutputTables,
    piece: int,
    pitch: int,
    values: Floats,
    work: Scratch,
    readings: Floats,
) -> None:
    """`values` is the piece in working memory, with its rows `pitch` apart."""
    rows, width = piece_shape(t, piece)
    compartments, scaled = o.people.shape[1], o.weighted.shape[1]
    for factor in range(2 * piece, 2 * piece + 2):
        sums, first = work.column_sums if factor & 1 else work.row_sums, t.start[factor]
        count = length(t, factor)
        for slot in range(o.n_axes[factor]):
            at = o.cls[factor, slot] * (compartments + scaled)
            for n in range(compartments):
                readings[at + n] += _dot(o.people[slot, n], first, sums, 0, count)
            for n in range(scaled):
                readings[at + compartments + n] += _dot(o.weighted[slot, n], first, sums, 0, count)
    top, left, last = t.start[2 * piece], t.start[2 * piece + 1], len(readings) - 1
    for n in range(len(o.observed)):
        readings[last - len(o.observed) + n] += _dot(
            o.observed[n], left, work.column_sums, 0, width
        )

    touched = _dot(o.n_touched, top, work.row_sums, 0, rows)
    for i in range(rows):
        new = o.touchable[2 * piece + 1] & ~o.touched[top + i]
        if new and new == o.touchable[2 * piece + 1]:
            touched += _dot(o.n_touched, left, values, i * pitch, width)
        elif new:
            for j in range(width):
                touched += count_bits(o.touched[left + j] & new) * values[i * pitch + j]
    readings[last] += touched


@inlined
def add_sizes(t: Tables, piece: int, values: Floats, sizes: Floats) -> None:
    """Add the 1-norms of unpadded `values` over states with an active case, and over all."""
    rows, width = piece_shape(t, piece)
    top, left = t.start[2 * piece], t.start[2 * piece + 1]
    active = whole = spread(0.0)
    for i in range(rows):
        by_row = 1.0 if t.flags[top + i] & ACTIVE else 0.0
        for j in range(0, width, LANES):
            four = magnitude(keep(load(values, i * width + j), width - j))
            active += four * (by_row + (1.0 - by_row) * load(t.active, left + j))
            whole += four
    sizes[0] += total(active)
    sizes[1] += total(whole)


@kernel
def shedding(t: Tables, work: Scratch, values: Floats, out: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        read_piece(t, piece, values, work)
        add_shedding(t, piece, work, out)


@kernel
def read(t: Tables, o: OutputTables, work: Scratch, values: Floats, readings: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        width = piece_shape(t, piece)[1]
        read_piece(t, piece, values, work)
        add_readings(t, o, piece, width, work.shares, work, readings)


@kernel
def norms(t: Tables, work: Scratch, values: Floats, sizes: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        read_piece(t, piece, values, work)
        add_sizes(t, piece, work.shares, sizes)


@kernel
def count_outbreaks(t: Tables, infected: Ints, people: Ints, values: Floats, table: Floats) -> None:
    """Add each state's share at [its piece's `people`, the `infected` of its row and column]."""
    for piece in range(len(t.offset) - 1):
        rows, width = piece_shape(t, piece)
        by_row = infected[t.start[2 * piece] :]
        by_column = infected[t.start[2 * piece + 1] :]
        for i in range(rows):
            row, out = values[t.offset[piece] + i * width :], table[people[piece], by_row[i] :]
            for j in range(width):
                out[by_column[j]] += row[j]


@kernel
def worst_reading(readings: Floats, floor: float) -> float:
    """The largest error in row 1, relative to its value in row 0 plus `floor`."""
    worst = 0.0
    for n in range(readings.shape[1]):
        worst = max(worst, abs(readings[1, n]) / (abs(readings[0, n]) + floor))
    return worst
