"""Solves with `shift - Q_int`: one forward substitution, or several where events go backwards."""

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.layout import Scratch, Tables
from hhme.kernels.piece import piece_shape
from hhme.kernels.state_flags import ACTIVE

_LEAST_SWEEPS = 20


@inlined
def _row_exits(
    t: Tables, piece: int, i: int, first: int, beta: float, work: Scratch
) -> tuple[Floats, int]:
    """The exit rates of row `i`, whose infections start at edge `first`; and where they stop.

    Leaves in `work.forces` what the row adds to the force on each inner channel.
    """
    outer, inner = 2 * piece, 2 * piece + 1
    top, left, width = t.start[outer], t.start[inner], piece_shape(t, piece)[1]
    exits, leave, rate = work.column_sums[0, :width], t.leave[left:], t.leave[top + i]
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
        work.forces[channel, 0] = t.cross[channel, top + i] if len(t.cross) else 0.0
    for e in range(t.infection_start[inner], t.infection_start[inner + 1]):
        rate = t.infection_weight[e] * work.forces[t.infection_channel[e], 0] + t.infection_home[e]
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
    """Replace `x` by `x (shift - Q_int)^-1` on the states with the flag `live`, given no cycles.

    Any other state keeps its entry plus all that flows into it, and passes nothing on.
    """
    for piece in range(len(t.offset) - 1):
        values = x[t.offset[piece] : t.offset[piece + 1]]
        _substitute_piece(t, work, piece, shift, beta, live, values, values)


@kernel
def sweep(
    t: Tables,
    work: Scratch,
    shift: float,
    beta: float,
    live: int,
    most: int,
    tolerance: float,
    x: Floats,
    residual: Floats,
) -> None:
    """Gauss-Seidel sweeps on each piece, which add to `x` and leave its new `residual`.

    That is set to 0 once it has fallen by `tolerance`, on the active states as well as on all.
    A piece is given up as soon as it seems to need more than `most` sweeps.
    """
    for piece in range(len(t.offset) - 1):
        first, stop = t.offset[piece], t.offset[piece + 1]
        found, back, term = x[first:stop], residual[first:stop], work.change
        whole, active = _norms(t, piece, back)
        for done in range(1, most + 1 if whole != 0 else 0):
            for n in range(len(back)):
                term[n], back[n] = back[n], 0.0
            _substitute_piece(t, work, piece, shift, beta, live, term, back)
            for n in range(len(back)):
                found[n] += term[n]
            left, active_left = _norms(t, piece, back)
            active = max(active, active_left)
            if left <= tolerance * whole and active_left <= tolerance * active:
                for n in range(len(back)):
                    back[n] = 0.0
                break
            if done >= _LEAST_SWEEPS and not left <= whole * tolerance ** (done / most):
                break


@inlined
def _norms(t: Tables, piece: int, values: Floats) -> tuple[float, float]:
    """The 1-norms over all states of a piece, and over the active ones."""
    rows, width = piece_shape(t, piece)
    by_row, by_column = t.flags[t.start[2 * piece] :], t.flags[t.start[2 * piece + 1] :]
    whole = active = 0.0
    for i in range(rows):
        row, flags = values[i * width :], by_row[i]
        for j in range(width):
            whole += abs(row[j])
            active += abs(row[j]) if (flags | by_column[j]) & ACTIVE else 0.0
    return whole, active


@inlined
def _substitute_piece(
    t: Tables,
    work: Scratch,
    piece: int,
    shift: float,
    beta: float,
    live: int,
    values: Floats,
    back: Floats,
) -> None:
    """Solve for `values` in place. What flows to an earlier state is added to `back`."""
    outer, inner = 2 * piece, 2 * piece + 1
    rows, width = piece_shape(t, piece)
    by_column, passed = t.flags[t.start[inner] :], work.shares
    flow, infection = t.flow_start[outer], t.infection_start[outer]
    for i in range(rows):
        flags = t.flags[t.start[outer] + i]
        scale, stop = _row_exits(t, piece, i, infection, beta, work)
        for j in range(width):
            scale[j] = 1.0 / (shift + scale[j]) if (flags | by_column[j]) & live else np.nan
        _substitute_row(t, inner, beta, scale, work, values[i * width :], back[i * width :])
        while flow < t.flow_start[inner] and t.flow_source[flow] == i:
            target, rate = t.flow_target[flow], t.flow_rate[flow]
            gain = values[target * width :] if target > i else back[target * width :]
            for j in range(width):
                gain[j] += rate * passed[j]
            flow += 1
        for e in range(infection, stop):
            target, home, weight = t.infection_target[e], t.infection_home[e], t.infection_weight[e]
            gain = values[target * width :] if target > i else back[target * width :]
            cross = t.cross[t.infection_channel[e], t.start[inner] :]
            for j in range(width):
                gain[j] += beta * (home + weight * cross[j]) * passed[j]
        infection = stop


@inlined
def _substitute_row(
    t: Tables, inner: int, beta: float, scale: Floats, work: Scratch, row: Floats, back: Floats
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
            target = t.flow_target[flow]
            if target < j:
                back[target] += t.flow_rate[flow] * passed
            elif target < width:
                row[target] += t.flow_rate[flow] * passed
            flow += 1
        while edge < edges_end and t.infection_source[edge] == j:
            target = t.infection_target[edge]
            rate = t.infection_weight[edge] * work.forces[t.infection_channel[edge], 0]
            rate = beta * (rate + t.infection_home[edge])
            if target < j:
                back[target] += rate * passed
            elif target < width:
                row[target] += rate * passed
            edge += 1
