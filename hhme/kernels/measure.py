"""Means over households. Each is a sum over the two factors' marginals, or nearly so.

`work` has room for the marginals of three vectors, which the last stage of a step reads together.
"""

from hhme.arrays import Floats, Ints
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import (
    FIVE,
    LANES,
    ONE,
    Address,
    Several,
    Vectors,
    added_up,
    count_bits,
    keep,
    load,
    load_several,
    magnitude,
    number,
    one_of,
    onwards,
    spread,
    store,
    store_several,
    totals,
)
from hhme.kernels.layout import OutputTables, Scratch, Tables
from hhme.kernels.piece import Piece, copy, piece_of, piece_shape
from hhme.kernels.sets import add_to_entry, add_total, entry


@inlined
def _in_row(row: Address, j: int, p: Piece) -> Vectors:
    """With zeros in place of what lies past the row's end."""
    return keep(load(row, j), p.pitch - j) if p.sets == 1 else load(row, j)


@inlined
def add_marginals(
    p: Piece, first: int, stop: int, tile: Address, work: Scratch, which: int
) -> None:
    """Take those rows into the row and column sums, which the piece's first row starts."""
    rows = onwards(work.row_sums, which * work.row_sums.shape[1])
    columns = onwards(work.column_sums, which * work.column_sums.shape[1])
    for j in range(0, 0 if first else p.pitch, LANES):
        store(columns, j, 0.0)
    i = first
    while i + len(FIVE) <= stop:
        _add_rows(p, onwards(tile, (i - first) * p.pitch), onwards(rows, i * p.sets), columns, FIVE)
        i += len(FIVE)
    while i < stop:
        _add_rows(p, onwards(tile, (i - first) * p.pitch), onwards(rows, i * p.sets), columns, ONE)
        i += 1
    if p.sets == 1:
        store(rows, stop, 0.0)  # the zeros that `_weigh` needs


@inlined
def _add_rows(p: Piece, x: Address, rows: Address, columns: Address, several: Several) -> None:
    """Add `several` rows of `x` to the sums of the `columns`, and put their own in `rows`."""
    last = (p.pitch - 1) & -LANES
    along = load_several(x, last, p.pitch, several)
    if p.sets == 1:
        along = keep(along, p.pitch - last)
    store(columns, last, load(columns, last) + added_up(along))
    for j in range(0, last, LANES):
        values = load_several(x, j, p.pitch, several)
        store(columns, j, load(columns, j) + added_up(values))
        along += values
    if p.sets > 1:
        store_several(rows, 0, LANES, along)
    else:
        store(rows, 0, totals(along))


@inlined
def _whole_numbers(table: Ints, n: int, sets: int) -> Vectors:
    """A table of the structure is the same for all sets. `n` is a place among their doubles."""
    # The shift divides by LANES, without allowing for a negative number.
    return load(table, n) if sets == 1 else spread(float(number(table, n >> 3)))


@inlined
def _weigh(weights: Floats, at: int, sums: Floats, doubles: int, several: Several) -> Vectors:
    """Weigh `several` marginals by a table from `at` on. Zeros follow each, to a whole vector."""
    found = load(weights, at) * load_several(sums, 0, sums.shape[1], several)
    for n in range(LANES, doubles, LANES):
        found += load(weights, at + n) * load_several(sums, n, sums.shape[1], several)
    return found


@inlined
def _count(
    table: Ints, at: int, sums: Floats, doubles: int, several: Several, sets: int
) -> Vectors:
    """As `_weigh`, for a table of the structure."""
    found = _whole_numbers(table, at, sets) * load_several(sums, 0, sums.shape[1], several)
    for n in range(LANES, doubles, LANES):
        found += _whole_numbers(table, at + n, sets) * load_several(sums, n, sums.shape[1], several)
    return found


@inlined
def _add_each(out: Floats, n: int, found: Vectors, several: Several, sets: int) -> None:
    for which in range(len(several)):
        add_total(out[which], n, one_of(found, which), sets)


@inlined
def _factor(t: Tables, p: Piece, factor: int, work: Scratch) -> tuple[Floats, int, int]:
    """Its marginals; and in doubles, its place among the listed states and its length."""
    first = number(t.start, factor) * p.sets
    if factor & 1:
        return work.column_sums, first, p.pitch
    return work.row_sums, first, p.rows * p.sets


@inlined
def add_shedding(t: Tables, p: Piece, work: Scratch, which: int, out: Floats) -> None:
    """Add the piece's infectivity towards other households, from its marginals."""
    for factor in range(2 * p.number, 2 * p.number + 2):
        sums, first, doubles = _factor(t, p, factor, work)
        for channel in range(t.n_channels[factor]):
            shed = _weigh(t.shed[channel], first, sums[which:], doubles, ONE)
            add_total(out, t.force[factor, channel], shed, p.sets)


@inlined
def add_readings(
    t: Tables, o: OutputTables, p: Piece, work: Scratch, several: Several, out: Floats
) -> None:
    """What follows from `several` marginals, to as many rows of `out`. See also `add_touched`."""
    compartments, weighted, sets = o.people.shape[1], o.weighted.shape[1], p.sets
    last = out.shape[1] // sets - 1
    for factor in range(2 * p.number, 2 * p.number + 2):
        sums, first, doubles = _factor(t, p, factor, work)
        for slot in range(o.n_axes[factor]):
            at = o.cls[factor, slot] * (compartments + weighted)
            for n in range(compartments):
                found = _count(o.people[slot, n], first, sums, doubles, several, sets)
                _add_each(out, at + n, found, several, sets)
            for n in range(weighted):
                found = _weigh(o.weighted[slot, n], first, sums, doubles, several)
                _add_each(out, at + compartments + n, found, several, sets)
        if factor & 1:
            for n in range(len(o.observed)):
                found = _weigh(o.observed[n], first, sums, doubles, several)
                _add_each(out, last - len(o.observed) + n, found, several, sets)
        else:
            found = _count(o.n_touched, first, sums, doubles, several, sets)
            _add_each(out, last, found, several, sets)


@inlined
def add_touched(
    t: Tables, o: OutputTables, p: Piece, first: int, stop: int, tile: Address, readings: Floats
) -> None:
    """The part of the last reading that no marginal tells: households touched by columns alone."""
    top, left, sets = t.start[2 * p.number], number(t.start, 2 * p.number + 1), p.sets
    touchable, last = o.touchable[2 * p.number + 1], len(readings) // sets - 1
    for i in range(first, stop):
        new = touchable & ~o.touched[top + i]  # the parts that this row leaves to its columns
        row, found = onwards(tile, (i - first) * p.pitch), spread(0.0)
        if new == touchable:
            for j in range(0, p.pitch, LANES):
                found += _whole_numbers(o.n_touched, left * sets + j, sets) * _in_row(row, j, p)
            add_total(readings, last, found, sets)
        elif new:
            for j in range(p.width):
                found += float(count_bits(o.touched[left + j] & new)) * entry(row, j, sets)
            add_to_entry(readings, last, found, sets)


@inlined
def add_sizes(t: Tables, p: Piece, first: int, stop: int, tile: Address, sizes: Floats) -> None:
    """Add the 1-norms over states with an active case, and over all."""
    top, left = number(t.start, 2 * p.number), number(t.start, 2 * p.number + 1) * p.sets
    active = whole = spread(0.0)
    for i in range(first, stop):
        row, along = onwards(tile, (i - first) * p.pitch), spread(0.0)
        if number(t.active, top + i):
            for j in range(0, p.pitch, LANES):
                along += magnitude(_in_row(row, j, p))
            active += along
        else:
            for j in range(0, p.pitch, LANES):
                size = magnitude(_in_row(row, j, p))
                active += _whole_numbers(t.active, left + j, p.sets) * size
                along += size
        whole += along
    add_total(sizes, 0, active, p.sets)
    add_total(sizes, 1, whole, p.sets)


@kernel
def shedding(t: Tables, work: Scratch, values: Floats, out: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        p = piece_of(t, piece, 1)
        copy(onwards(values, p.offset), work.shares, p.rows * p.pitch)
        add_marginals(p, 0, p.rows, work.shares, work, 0)
        add_shedding(t, p, work, 0, out)


@kernel
def read(t: Tables, o: OutputTables, work: Scratch, values: Floats, readings: Floats) -> None:
    """Add the readings of `values` to the one row of `readings`."""
    for piece in range(len(t.offset) - 1):
        p = piece_of(t, piece, 1)
        copy(onwards(values, p.offset), work.shares, p.rows * p.pitch)
        add_marginals(p, 0, p.rows, work.shares, work, 0)
        add_touched(t, o, p, 0, p.rows, work.shares, readings[0])
        add_readings(t, o, p, work, ONE, readings)


@kernel
def norms(t: Tables, work: Scratch, values: Floats, sizes: Floats) -> None:
    for piece in range(len(t.offset) - 1):
        p = piece_of(t, piece, 1)
        copy(onwards(values, p.offset), work.shares, p.rows * p.pitch)
        add_sizes(t, p, 0, p.rows, work.shares, sizes)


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
