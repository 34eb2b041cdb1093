"""The right-hand side `H Q`, from the tables.

Each state of a factor gathers the terms of its slope, for several vectors along the other factor at
once. For the outer factor those vectors lie in a row. For the inner one they lie in a column, so a
lone set's rows are transposed, a strip at a time. Vectors past the end of a row or of the piece
compute on whatever lies there, and nothing reads their results.
"""

from typing import NamedTuple

from hhme.arrays import Floats
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import (
    EIGHT,
    FIVE,
    LANES,
    TWO,
    Address,
    Several,
    Vectors,
    load,
    load_several,
    number,
    onwards,
    spread,
    store,
    store_several,
    transposed,
    zeros,
)
from hhme.kernels.layout import STRIP, Scratch, Tables
from hhme.kernels.piece import Piece, copy, piece_of
from hhme.kernels.sets import add_to_entry, entry


class _Sweep(NamedTuple):
    """Some states of one factor, and where their shares and slopes lie."""

    factor: int
    first: int
    stop: int
    shares: Address
    slopes: Address
    own: int  # from one of its states to the next
    apart: int  # from one vector along the other factor to the next
    adding: bool  # to the slopes that are there


@kernel
def apply(
    t: Tables, work: Scratch, shares: Floats, beta: float, force: Floats, out: Floats
) -> None:
    """Put `shares` times the generator in `out`, for that outside `force`."""
    for piece in range(len(t.offset) - 1):
        p, x = piece_of(t, piece, 1), onwards(work.shares, 0)
        copy(onwards(shares, p.offset), x, p.rows * p.pitch)
        set_forces(t, p, spread(beta), force, work)
        for first in range(0, p.rows, p.tile):
            stop = min(first + p.tile, p.rows)
            apply_to_tile(t, p, first, stop, spread(beta), x, work)
            copy(work.change, onwards(out, p.offset + first * p.pitch), (stop - first) * p.pitch)


@inlined
def set_forces(t: Tables, p: Piece, beta: Vectors, force: Floats, work: Scratch) -> None:
    """On each channel of each factor: from outside, plus that from each state of the other."""
    for side in range(2):
        factor, doubles = 2 * p.number + side, p.rows * p.sets if side else p.pitch
        places, across = t.force[factor], number(t.start, factor ^ 1) * p.sets
        for channel in range(number(t.n_channels, factor)):
            outside = entry(force, number(places, channel), p.sets)
            out = onwards(work.forces, (2 * channel + side) * work.forces.shape[1])
            if p.rows == 1:
                store(out, 0, outside)
                continue
            cross = onwards(t.cross, channel * t.cross.shape[1] + across)
            for n in range(0, doubles, LANES):
                store(out, n, outside + beta * load(cross, n))


@inlined
def apply_to_tile(
    t: Tables, p: Piece, first: int, stop: int, beta: Vectors, x: Address, work: Scratch
) -> None:
    """Put those rows of the piece `x` times the generator at the start of `work.change`."""
    if p.rows == 1:
        _single_row(t, p, beta, x, work)
        return
    outer, out = 2 * p.number, onwards(work.change, -first * p.pitch)
    sweep = _Sweep(outer, first, stop, x, out, p.pitch, LANES, False)
    _sweep(t, sweep, 0, p.pitch, beta, work, p.sets)
    if p.sets > 1:
        sweep = _Sweep(outer + 1, 0, p.width, x, out, LANES, p.pitch, True)
        _sweep(t, sweep, first * LANES, stop * LANES, beta, work, p.sets)
    else:
        for top in range(first, stop, STRIP):
            _inner_by_strip(t, p, top, min(stop - top, STRIP), beta, x, out, work)


@inlined
def _inner_by_strip(
    t: Tables, p: Piece, top: int, rows: int, beta: Vectors, x: Address, out: Address, work: Scratch
) -> None:
    """Add the inner factor's terms to `rows` rows from `top`: transpose, gather, transpose back."""
    shares, slopes = onwards(work.strips, 0), onwards(work.strips, work.strips.shape[1])
    own = STRIP if rows > len(TWO) * LANES else len(TWO) * LANES
    for i in range(0, rows, LANES):
        for j in range(0, p.width, LANES):
            square = load_several(x, (top + i) * p.pitch + j, p.pitch, EIGHT)
            store_several(shares, j * own + i, own, transposed(square))
    inner, from_row_0 = 2 * p.number + 1, (onwards(shares, -top), onwards(slopes, -top))
    sweep = _Sweep(inner, 0, p.width, from_row_0[0], from_row_0[1], own, LANES, False)
    _sweep(t, sweep, top, top + rows, beta, work, p.sets)
    # Columns past the last get added to the start of the next row, so they must be zero.
    for n in range(p.width * own, ((p.width + LANES - 1) & -LANES) * own, LANES):
        store(slopes, n, 0.0)
    for i in range(0, rows, LANES):
        for j in range(0, p.width, LANES):
            at, square = (top + i) * p.pitch + j, load_several(slopes, j * own + i, own, EIGHT)
            total = load_several(out, at, p.pitch, EIGHT) + transposed(square)
            store_several(out, at, p.pitch, total)


@inlined
def _sweep(
    t: Tables, sweep: _Sweep, begin: int, end: int, beta: Vectors, work: Scratch, sets: int
) -> None:
    """From `begin` to `end` along the other factor, counted in doubles.

    It goes backwards, so that what runs past the end of a row is overwritten with the next row.
    """
    # Whole strips reach as far as `along`. They leave at most two vectors, or run past the end.
    along = begin + (end - begin + STRIP - 1 - len(TWO) * LANES) // STRIP * STRIP
    if along < end:
        _gather(t, sweep, along, beta, work, TWO, sets)
    while along > begin:
        along -= STRIP
        _gather(t, sweep, along, beta, work, FIVE, sets)


@inlined
def _gather(
    t: Tables, sweep: _Sweep, along: int, beta: Vectors, work: Scratch, several: Several, sets: int
) -> None:
    """The slope of each state of the sweep, in `several` vectors from `along`. See `Terms`."""
    factor, first, stop, shares, slopes, own, apart, adding = sweep
    listed, row, at = number(t.start, factor), work.forces.shape[1], along * (apart // LANES)
    leave, starts = onwards(t.leave, listed * sets), onwards(t.term_start, 3 * listed)
    forces = onwards(work.forces, (factor & 1) * row + along)
    shares, slopes = onwards(shares, at), onwards(slopes, at)
    for state in range(first, stop):
        n, flows = number(starts, 3 * state), number(starts, 3 * state + 1)
        # Its exit rates are summed before its shares are loaded, which spares registers.
        exits, varying = entry(leave, state, sets), zeros(several)
        while n < flows:
            e, channel = number(t.terms, n + 1), number(t.terms, n + 2)
            force = load_several(forces, 2 * row * channel, LANES, several)
            varying += entry(t.infection_weight, e, sets) * force
            exits += beta * entry(t.infection_home, e, sets)
            n += 3
        slope = load_several(slopes, state * own, apart, several) if adding else zeros(several)
        slope -= (exits + varying) * load_several(shares, state * own, apart, several)
        infections, end = number(starts, 3 * state + 2), number(starts, 3 * state + 3)
        while n < infections:
            source = load_several(shares, number(t.terms, n) * own, apart, several)
            slope += entry(t.flow_rate, number(t.terms, n + 1), sets) * source
            n += 3
        while n < end:
            e, channel = number(t.terms, n + 1), number(t.terms, n + 2)
            force = load_several(forces, 2 * row * channel, LANES, several)
            home = beta * entry(t.infection_home, e, sets)
            source = load_several(shares, number(t.terms, n) * own, apart, several)
            slope += (entry(t.infection_weight, e, sets) * force + home) * source
            n += 3
        store_several(slopes, state * own, apart, slope)


@inlined
def _single_row(t: Tables, p: Piece, beta: Vectors, x: Address, work: Scratch) -> None:
    """A piece with one factor. Each edge moves its own flux, which needs no list of terms."""
    factor, sets, out, row = 2 * p.number + 1, p.sets, work.change, work.forces.shape[1]
    leave = onwards(t.leave, number(t.start, factor) * sets)
    for j in range(0, p.pitch, LANES):
        store(out, j, (0.0 - load(leave, j)) * load(x, j))
    for e in range(number(t.flow_start, factor), number(t.flow_start, factor + 1)):
        flux = entry(t.flow_rate, e, sets) * entry(x, number(t.flow_source, e), sets)
        add_to_entry(out, number(t.flow_target, e), flux, sets)
    for e in range(number(t.infection_start, factor), number(t.infection_start, factor + 1)):
        source, channel = number(t.infection_source, e), number(t.infection_channel, e)
        force = entry(onwards(work.forces, (2 * channel + 1) * row), 0, sets)
        rate = entry(t.infection_weight, e, sets) * force + beta * entry(t.infection_home, e, sets)
        flux = rate * entry(x, source, sets)
        add_to_entry(out, source, 0.0 - flux, sets)
        add_to_entry(out, number(t.infection_target, e), flux, sets)
