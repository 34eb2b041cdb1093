"""Solves with `shift - Q_int`, by one forward substitution where no event goes backwards."""

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.kernels.decorators import kernel
from hhme.kernels.layout import Scratch, Tables
from hhme.kernels.piece import piece_shape


@kernel
def _row_exits(
    t: Tables, piece: int, i: int, first: int, beta: float, work: Scratch
) -> tuple[Floats, int]:
    """The exit rates of row `i`, whose infections start at edge `first`; and where they stop.

    Leaves in `work.forces` what the row adds to the force on each inner channel.
    """
    outer, inner = 2 * piece, 2 * piece + 1
    top, left, width = t.start[outer], t.start[inner], piece_shape(t, piece)[1]
    exits, leave, rate = work.column_sums[:width], t.leave[left:], t.leave[top + i]
    for j in range(width):
        exits[j] = rate + leave[j]
    stop = first
    while stop < t.infection_start[inner] and t.infection_source[stop] == i:
        cross, home = t.cross[t.infection_channel[stop], left:], t.infection_home[stop]
        weight = t.infection_weight[stop]
        for j in range(width):
            exits[j] += beta * (home + weight * cross[j])
        stop += 1
    for channel in range(t.n_channels[inner]):
        work.forces[channel] = t.cross[channel, top + i] if len(t.cross) else 0.0
    for e in range(t.infection_start[inner], t.infection_start[inner + 1]):
        rate = t.infection_weight[e] * work.forces[t.infection_channel[e]] + t.infection_home[e]
        exits[t.infection_source[e]] += beta * rate
    return exits, stop


@kernel
def exit_rates(t: Tables, work: Scratch, beta: float, out: Floats) -> None:
    """Minus the diagonal of `Q_int`."""
    for piece in range(len(t.offset) - 1):
        rows, width = piece_shape(t, piece)
        edge = t.infection_start[2 * piece]
        for i in range(rows):
            exits, edge = _row_exits(t, piece, i, edge, beta, work)
            row = out[t.offset[piece] + i * width :]
            for j in range(width):
                row[j] = exits[j]


@kernel
def flag_states(t: Tables, flag: int, out: Bools) -> None:
    for piece in range(len(t.offset) - 1):
        rows, width = piece_shape(t, piece)
        by_row, by_column = t.flags[t.start[2 * piece] :], t.flags[t.start[2 * piece + 1] :]
        for i in range(rows):
            row = out[t.offset[piece] + i * width :]
            for j in range(width):
                row[j] = (by_row[i] | by_column[j]) & flag != 0


@kernel
def substitute(t: Tables, work: Scratch, shift: float, beta: float, live: int, x: Floats) -> None:
    """Replace `x` by `x (shift - Q_int)^-1` on the states with the flag `live`.

    Any other state keeps its entry plus all that flows into it, and passes nothing on.
    """
    for piece in range(len(t.offset) - 1):
        values, outer, inner = x[t.offset[piece] : t.offset[piece + 1]], 2 * piece, 2 * piece + 1
        rows, width = piece_shape(t, piece)
        by_column, passed = t.flags[t.start[inner] :], work.shares
        flow, infection = t.flow_start[outer], t.infection_start[outer]
        for i in range(rows):
            row, flags = values[i * width :], t.flags[t.start[outer] + i]
            scale, stop = _row_exits(t, piece, i, infection, beta, work)
            for j in range(width):
                scale[j] = 1.0 / (shift + scale[j]) if (flags | by_column[j]) & live else np.nan
            _substitute_row(t, inner, beta, scale, work, row)
            while flow < t.flow_start[inner] and t.flow_source[flow] == i:
                gain, rate = values[t.flow_target[flow] * width :], t.flow_rate[flow]
                for j in range(width):
                    gain[j] += rate * passed[j]
                flow += 1
            for e in range(infection, stop):
                gain, home = values[t.infection_target[e] * width :], t.infection_home[e]
                cross = t.cross[t.infection_channel[e], t.start[inner] :]
                weight = t.infection_weight[e]
                for j in range(width):
                    gain[j] += beta * (home + weight * cross[j]) * passed[j]
            infection = stop


@kernel
def _substitute_row(
    t: Tables, inner: int, beta: float, scale: Floats, work: Scratch, row: Floats
) -> None:
    """Solve along one row; `scale` is NaN for states that are not live. Leaves in `work.shares`
    what each state passes on per unit rate."""
    flow, flows_end = t.flow_start[inner], t.flow_start[inner + 1]
    edge, edges_end = t.infection_start[inner], t.infection_start[inner + 1]
    width = len(scale)
    for j in range(width):
        passed = 0.0
        if row[j] != 0.0 and scale[j] == scale[j]:
            passed = row[j] = row[j] * scale[j]
        work.shares[j] = passed
        while flow < flows_end and t.flow_source[flow] == j:
            if t.flow_target[flow] < width:
                row[t.flow_target[flow]] += t.flow_rate[flow] * passed
            flow += 1
        while edge < edges_end and t.infection_source[edge] == j:
            if t.infection_target[edge] < width:
                rate = t.infection_weight[edge] * work.forces[t.infection_channel[edge]]
                row[t.infection_target[edge]] += beta * (rate + t.infection_home[edge]) * passed
            edge += 1
