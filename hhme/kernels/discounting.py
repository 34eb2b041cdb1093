"""Solves with `shift - Q_int` from the last state back, with another system in each lane."""

from typing import NamedTuple

from hhme.arrays import Floats
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import spread
from hhme.kernels.layout import Tables
from hhme.kernels.piece import piece_shape
from hhme.kernels.sets import entry, set_entry
from hhme.kernels.state_flags import ACTIVE


class Lanes(NamedTuple):
    """What differs between the lanes, which are the last axis. The first six are as in `Tables`."""

    flow_rate: Floats
    leave: Floats
    infection_weight: Floats
    infection_home: Floats
    cross: Floats
    shed: Floats
    beta: Floats
    shift: Floats
    counted: Floats  # by force: the weight of its shedding


@kernel
def discounted_shedding(t: Tables, lanes: Lanes, out: Floats) -> None:
    """For each state, all that it will shed while it stays active, discounted at the shift.

    That is its own shedding plus each event's rate times its target's value, over the shift plus
    all those rates. Events that lead to an earlier state must have no rate.
    """
    shift = entry(lanes.shift, 0)
    for piece in range(len(t.offset) - 1):
        outer, inner, values = 2 * piece, 2 * piece + 1, out[t.offset[piece] :]
        rows, width = piece_shape(t, piece)
        top, left = t.start[outer], t.start[inner]
        row_ends = next_row = _ends(t, outer)
        for i in range(rows - 1, -1, -1):
            row_ends, ends = next_row, _ends(t, inner)
            for j in range(width - 1, -1, -1):
                down, leave_row, next_row = _terms(
                    t, lanes, outer, i, left + j, row_ends, values, j, width
                )
                along, leave_column, ends = _terms(
                    t, lanes, inner, j, top + i, ends, values, i * width, 1
                )
                if (t.flags[top + i] | t.flags[left + j]) & ACTIVE:
                    scale = 1.0 / (shift + leave_row + leave_column)
                    set_entry(values, i * width + j, (down + along) * scale)
                else:
                    set_entry(values, i * width + j, spread(0.0))


@inlined
def _ends(t: Tables, factor: int) -> tuple[int, int]:
    """Where the factor's flows and infections stop. Adding 0 makes them signed integers."""
    return t.flow_start[factor + 1] + 0, t.infection_start[factor + 1] + 0


@inlined
def _terms(
    t: Tables,
    lanes: Lanes,
    factor: int,
    state: int,
    other: int,
    ends: tuple[int, int],
    values: Floats,
    first: int,
    stride: int,
) -> tuple[Floats, Floats, tuple[int, int]]:
    """What a factor's `state` adds to the numerator and denominator, and where its edges begin.

    Its edges stop at `ends`, and `other` is the listed state of the other factor. The values of the
    factor's states lie `stride` apart from `first`.
    """
    listed, (flow, edge), gain = t.start[factor] + state, ends, spread(0.0)
    leave = entry(lanes.leave, listed)
    for channel in range(t.n_channels[factor]):
        gain += entry(lanes.counted, t.force[factor, channel]) * entry(lanes.shed[channel], listed)
    while flow > t.flow_start[factor] and t.flow_source[flow - 1] == state:
        flow -= 1
        if t.flow_target[flow] > state:
            gain += entry(lanes.flow_rate, flow) * entry(
                values, first + stride * t.flow_target[flow]
            )
    while edge > t.infection_start[factor] and t.infection_source[edge - 1] == state:
        edge -= 1
        rate = entry(lanes.infection_home, edge)
        if len(lanes.cross):
            cross = entry(lanes.cross[t.infection_channel[edge]], other)
            rate += entry(lanes.infection_weight, edge) * cross
        rate = rate * entry(lanes.beta, 0)
        leave += rate
        if t.infection_target[edge] > state:
            gain += rate * entry(values, first + stride * t.infection_target[edge])
    return gain, leave, (flow, edge)
