"""The right-hand side `H Q`, from the tables.

Events of the outer factor move whole rows, four columns at a time. Events of the inner factor move
whole columns, so they act on a transposed strip of four rows. Lanes past the end of a row or of
the piece compute on whatever lies there, and nothing reads their results.
"""

from hhme.arrays import Floats
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import LANES, load, store, transpose
from hhme.kernels.layout import Scratch, Tables
from hhme.kernels.piece import length, padded, piece_shape, read_piece, write_piece

# A strip holds, for each column, four rows' shares and then their changes.
_COLUMN = 2 * LANES


@inlined
def apply_piece(t: Tables, piece: int, beta: float, force: Floats, work: Scratch) -> None:
    """Put `work.shares` times the generator into `work.change`, whose rows are `padded`."""
    rows, width = piece_shape(t, piece)
    if rows == 1:
        _single_row(t, 2 * piece + 1, beta, force, work.shares, work.change)
        return
    for i in range(0, rows, LANES):
        _fill_strip(t, piece, i, work.shares, work.strip)
        _inner_events(t, 2 * piece + 1, t.start[2 * piece] + i, beta, force, work)
        _empty_strip(work.strip, i, width, work.change)
    _outer_events(t, 2 * piece, width, beta, force, work.shares, work.change)


@inlined
def _fill_strip(t: Tables, piece: int, i: int, x: Floats, strip: Floats) -> None:
    """Take rows `i` to `i + 3`, with what all flows take out of them."""
    width, left = length(t, 2 * piece + 1), t.start[2 * piece + 1]
    by_row = 0.0 - load(t.leave, t.start[2 * piece] + i)
    for j in range(0, width, LANES):
        at = i * width + j
        tile = load(x, at), load(x, at + width), load(x, at + 2 * width), load(x, at + 3 * width)
        for k, column in enumerate(transpose(*tile)):
            store(strip, _COLUMN * (j + k), column)
            # The mask tells the compiler that the index is not negative.
            leave = t.leave[(left + j + k) & 0x7FFFFFFFFFFFFFFF]
            store(strip, _COLUMN * (j + k) + LANES, (by_row - leave) * column)


@inlined
def _empty_strip(strip: Floats, i: int, width: int, out: Floats) -> None:
    for j in range(0, width, LANES):
        at = _COLUMN * j + LANES
        first, second = load(strip, at), load(strip, at + _COLUMN)
        third, fourth = load(strip, at + 2 * _COLUMN), load(strip, at + 3 * _COLUMN)
        for k, row in enumerate(transpose(first, second, third, fourth)):
            store(out, (i + k) * padded(width) + j, row)


@inlined
def _inner_events(
    t: Tables, factor: int, top: int, beta: float, force: Floats, work: Scratch
) -> None:
    strip, forces = work.strip, work.forces
    for e in range(t.flow_start[factor], t.flow_start[factor + 1]):
        at, gain = _COLUMN * t.flow_source[e], _COLUMN * t.flow_target[e] + LANES
        store(strip, gain, load(strip, gain) + t.flow_rate[e] * load(strip, at))
    for channel in range(t.n_channels[factor]):
        store(
            forces,
            LANES * channel,
            force[t.force[factor, channel]] + beta * load(t.cross[channel], top),
        )
    for e in range(t.infection_start[factor], t.infection_start[factor + 1]):
        at, gain = _COLUMN * t.infection_source[e], _COLUMN * t.infection_target[e] + LANES
        rate = t.infection_weight[e] * load(forces, LANES * t.infection_channel[e])
        flux = (rate + beta * t.infection_home[e]) * load(strip, at)
        store(strip, at + LANES, load(strip, at + LANES) - flux)
        store(strip, gain, load(strip, gain) + flux)


@inlined
def _outer_events(
    t: Tables, factor: int, width: int, beta: float, force: Floats, x: Floats, out: Floats
) -> None:
    pitch, left = padded(width), t.start[factor + 1]
    for e in range(t.flow_start[factor], t.flow_start[factor + 1]):
        at, gain, rate = t.flow_source[e] * width, t.flow_target[e] * pitch, t.flow_rate[e]
        for j in range(0, width, LANES):
            store(out, gain + j, load(out, gain + j) + rate * load(x, at + j))
    for e in range(t.infection_start[factor], t.infection_start[factor + 1]):
        channel, weight, source = (
            t.infection_channel[e],
            t.infection_weight[e],
            t.infection_source[e],
        )
        loss, gain, cross = source * pitch, t.infection_target[e] * pitch, t.cross[channel]
        base = weight * force[t.force[factor, channel]] + beta * t.infection_home[e]
        for j in range(0, width, LANES):
            flux = (base + weight * beta * load(cross, left + j)) * load(x, source * width + j)
            store(out, loss + j, load(out, loss + j) - flux)
            store(out, gain + j, load(out, gain + j) + flux)


@inlined
def _single_row(t: Tables, factor: int, beta: float, force: Floats, x: Floats, out: Floats) -> None:
    left, place = t.start[factor], t.force[factor]
    for j in range(0, length(t, factor), LANES):
        store(out, j, (0.0 - load(t.leave, left + j)) * load(x, j))
    for e in range(t.flow_start[factor], t.flow_start[factor + 1]):
        out[t.flow_target[e]] += t.flow_rate[e] * x[t.flow_source[e]]
    for e in range(t.infection_start[factor], t.infection_start[factor + 1]):
        rate = t.infection_weight[e] * force[place[t.infection_channel[e]]]
        flux = (rate + beta * t.infection_home[e]) * x[t.infection_source[e]]
        out[t.infection_source[e]] -= flux
        out[t.infection_target[e]] += flux


@kernel
def apply(
    t: Tables, work: Scratch, shares: Floats, beta: float, force: Floats, out: Floats
) -> None:
    for piece in range(len(t.offset) - 1):
        read_piece(t, piece, shares, work)
        apply_piece(t, piece, beta, force, work)
        write_piece(t, piece, work, out)
