"""Means over households. Each is a sum over the two factors' marginals, or nearly so.

The marginals are those that `transfer` last left in `work`.
"""

from hhme.arrays import Floats, Ints
from hhme.assemble.kernel import Scratch, inlined, kernel
from hhme.assemble.lanes import LANES, count_bits, keep, load, magnitude, spread, total
from hhme.assemble.marks import ACTIVE
from hhme.assemble.piece import length, piece_shape, read_piece
from hhme.assemble.tables import Gauges, Tables


@inlined
def _dot(weights: Floats | Ints, first: int, values: Floats, at: int, count: int) -> float:
    last = (count - 1) & -LANES
    sums = load(weights, first + last) * keep(load(values, at + last), count - last)
    for n in range(0, last, LANES):
        sums += load(weights, first + n) * load(values, at + n)
    return float(total(sums))


@inlined
def add_shedding(t: Tables, piece: int, work: Scratch, by_class: Floats) -> None:
    """Add the piece's infectivity towards other households, from its marginals."""
    for factor in range(2 * piece, 2 * piece + 2):
        sums, first = work.column_sums if factor & 1 else work.row_sums, t.start[factor]
        for slot in range(t.n_axes[factor]):
            shed = _dot(t.shed[slot], first, sums, 0, length(t, factor))
            by_class[t.cls[factor, slot]] += shed


@inlined
def add_readings(
    t: Tables, g: Gauges, piece: int, pitch: int, values: Floats, work: Scratch, readings: Floats
) -> None:
    """`values` is the piece in working memory, with its rows `pitch` apart."""
    rows, width = piece_shape(t, piece)
    compartments, scaled = g.people.shape[1], g.at_risk.shape[1]
    for factor in range(2 * piece, 2 * piece + 2):
        sums, first = work.column_sums if factor & 1 else work.row_sums, t.start[factor]
        count = length(t, factor)
        for slot in range(t.n_axes[factor]):
            at = t.cls[factor, slot] * (compartments + scaled)
            for n in range(compartments):
                readings[at + n] += _dot(g.people[slot, n], first, sums, 0, count)
            for n in range(scaled):
                readings[at + compartments + n] += _dot(g.at_risk[slot, n], first, sums, 0, count)
    top, left, last = t.start[2 * piece], t.start[2 * piece + 1], len(readings) - 1
    for n in range(len(g.observed)):
        readings[last - len(g.observed) + n] += _dot(
            g.observed[n], left, work.column_sums, 0, width
        )

    touched = _dot(g.n_touched, top, work.row_sums, 0, rows)
    for i in range(rows):
        new = g.touchable[2 * piece + 1] & ~g.touched[top + i]
        if new and new == g.touchable[2 * piece + 1]:
            touched += _dot(g.n_touched, left, values, i * pitch, width)
        elif new:
            for j in range(width):
                touched += count_bits(g.touched[left + j] & new) * values[i * pitch + j]
    readings[last] += touched


@inlined
def add_sizes(t: Tables, g: Gauges, piece: int, values: Floats, sizes: Floats) -> None:
    """Add the 1-norms of unpadded `values` over states with an active case, and over all."""
    rows, width = piece_shape(t, piece)
    top, left = t.start[2 * piece], t.start[2 * piece + 1]
    active = whole = spread(0.0)
    for i in range(rows):
        by_row = 1.0 if t.marks[top + i] & ACTIVE else 0.0
        for j in range(0, width, LANES):
            four = magnitude(keep(load(values, i * width + j), width - j))
            active += four * (by_row + (1.0 - by_row) * load(g.active, left + j))
            whole += four
    sizes[0] += total(active)
    sizes[1] += total(whole)


@kernel
def shedding(t: Tables, work: Scratch, values: Floats, by_class: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        read_piece(t, piece, values, work)
        add_shedding(t, piece, work, by_class)


@kernel
def read(t: Tables, g: Gauges, work: Scratch, values: Floats, readings: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        width = piece_shape(t, piece)[1]
        read_piece(t, piece, values, work)
        add_readings(t, g, piece, width, work.shares, work, readings)


@kernel
def norms(t: Tables, g: Gauges, work: Scratch, values: Floats, sizes: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        read_piece(t, piece, values, work)
        add_sizes(t, g, piece, work.shares, sizes)


@kernel
def count_outbreaks(t: Tables, g: Gauges, people: Ints, values: Floats, table: Floats) -> None:
    """Add each state's share at [its piece's `people`, its people ever infected]."""
    for piece in range(len(t.offset) - 1):
        rows, width = piece_shape(t, piece)
        by_row = g.ever_infected[t.start[2 * piece] :]
        by_column = g.ever_infected[t.start[2 * piece + 1] :]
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
