"""Means over households. Each is a sum over the two factors' marginals, or nearly so."""

from hhme.arrays import Floats, Ints
from hhme.assemble.apply import piece_shape
from hhme.assemble.kernel import Scratch, kernel
from hhme.assemble.marks import ACTIVE
from hhme.assemble.tables import Gauges, Tables


@kernel
def take_marginals(t: Tables, piece: int, values: Floats, work: Scratch) -> None:
    rows, width = piece_shape(t, piece)
    columns = work.column_sums
    for j in range(width):
        columns[j] = 0.0
    for i in range(rows):
        row, total = values[i * width :], 0.0
        for j in range(width):
            columns[j] += row[j]
            total += row[j]
        work.row_sums[i] = total


@kernel
def add_shedding(t: Tables, piece: int, work: Scratch, by_class: Floats) -> None:
    """Add the piece's infectivity towards other households, from its marginals."""
    for factor, sums in ((2 * piece, work.row_sums), (2 * piece + 1, work.column_sums)):
        for slot in range(t.n_axes[factor]):
            shed, total = t.shed[slot, t.start[factor] : t.start[factor + 1]], 0.0
            for n in range(len(shed)):
                total += shed[n] * sums[n]
            by_class[t.cls[factor, slot]] += total


@kernel
def add_readings(
    t: Tables, g: Gauges, piece: int, values: Floats, work: Scratch, readings: Floats
) -> None:
    """Add the piece's readings, from its marginals."""
    for factor, sums in ((2 * piece, work.row_sums), (2 * piece + 1, work.column_sums)):
        for e in range(g.start[factor], g.start[factor + 1]):
            readings[g.reading[e]] += g.weight[e] * sums[g.state[e]]
    rows, width = piece_shape(t, piece)
    by_row, by_column = g.touched[t.start[2 * piece] :], g.touched[t.start[2 * piece + 1] :]
    columns_touch, total = 0, 0.0
    for j in range(width):
        columns_touch |= by_column[j]
    for i in range(rows):
        total += _bits(by_row[i]) * work.row_sums[i]
        if columns_touch & ~by_row[i]:
            row = values[i * width :]
            for j in range(width):
                total += _bits(by_column[j] & ~by_row[i]) * row[j]
    readings[len(readings) - 1] += total


@kernel
def _bits(mask: int) -> int:
    count, rest = 0, int(mask)
    while rest:
        rest &= rest - 1
        count += 1
    return count


@kernel
def add_sizes(t: Tables, piece: int, values: Floats, sizes: Floats) -> None:
    """Add the 1-norms of `values` over states with an active case, and over all states."""
    rows, width = piece_shape(t, piece)
    by_row, by_column = t.marks[t.start[2 * piece] :], t.marks[t.start[2 * piece + 1] :]
    active = whole = 0.0
    for i in range(rows):
        row, mark = values[i * width :], by_row[i]
        for j in range(width):
            whole += abs(row[j])
            active += abs(row[j]) if (mark | by_column[j]) & ACTIVE else 0.0
    sizes[0] += active
    sizes[1] += whole


@kernel
def shedding(t: Tables, work: Scratch, values: Floats, by_class: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        take_marginals(t, piece, values[t.offset[piece] :], work)
        add_shedding(t, piece, work, by_class)


@kernel
def read(t: Tables, g: Gauges, work: Scratch, values: Floats, readings: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        take_marginals(t, piece, values[t.offset[piece] :], work)
        add_readings(t, g, piece, values[t.offset[piece] :], work, readings)


@kernel
def norms(t: Tables, values: Floats, sizes: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        add_sizes(t, piece, values[t.offset[piece] :], sizes)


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
