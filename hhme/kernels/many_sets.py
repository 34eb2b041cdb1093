"""Runge-Kutta stages for several parameter sets at once, with one set in each lane.

This is `stages.run_stages` with the set as one more, last, axis on every array of doubles. Each
event is then one multiply-add at full width, and an index is read once for all sets. Nothing passes
between lanes, and each has its own length of step.
"""

from hhme.arrays import Floats
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import count_bits, magnitude
from hhme.kernels.lanes import load_sets as load
from hhme.kernels.lanes import spread_sets as spread
from hhme.kernels.lanes import store_sets as store
from hhme.kernels.layout import OutputTables, Scratch, Tables
from hhme.kernels.piece import length, piece_shape
from hhme.kernels.stages import ERROR, LAST, NEW, OLD, WEIGHTS, Step, Tally


@kernel
def run_stages(
    t: Tables,
    o: OutputTables,
    work: Scratch,
    step: Step,
    tally: Tally,
    days: Floats,
    first: int,
    last: int,
) -> None:
    """Compute the slopes `first` to `last`. The final one also gives the new `H` and its error."""
    vectors, places, shed = step.vectors, step.places, step.shed
    for number in range(first, last + 1):
        _outside_force(step, number, days, tally.force)
        for b in range(shed.shape[1]):
            store(shed[number], b, 0.0)
            store(shed[NEW], b, 0.0)
        for piece in range(len(t.offset) - 1):
            at = t.offset[piece]
            x = vectors[places[NEW], at:] if number == LAST else work.shares
            slope = vectors[places[number], at:]
            _combine(t, piece, step, number, days, x, slope)
            _events(t, piece, step.beta[number], tally.force, x, slope)
            _margins(t, piece, slope, work)
            _add_shedding(t, piece, work, shed[number])
            if number == LAST:
                _finish(t, o, piece, step, days, work, tally)


@inlined
def _outside_force(step: Step, number: int, days: Floats, force: Floats) -> None:
    for a in range(len(force)):
        store(force, a, load(step.imports[number], a))
    for b in range(len(force)):
        shedding = load(step.shed[OLD], b)
        for earlier in range(number):
            shedding += load(days, 0) * WEIGHTS[number, earlier] * load(step.shed[earlier], b)
        for a in range(len(force)):
            store(force, a, load(force, a) + load(step.coupling[number, a], b) * shedding)


@inlined
def _combine(
    t: Tables, piece: int, step: Step, number: int, days: Floats, x: Floats, slope: Floats
) -> None:
    """Put the stage's `H` in `x`, and what all flows take out of it in `slope`."""
    vectors, places, at, w = step.vectors, step.places, t.offset[piece], WEIGHTS[number]
    rows, width = piece_shape(t, piece)
    top, left = t.start[2 * piece], t.start[2 * piece + 1]
    # Slopes that a stage does not use have weight 0; the first stands in, being in cache anyway.
    old, k0 = vectors[places[OLD], at:], vectors[places[0], at:]
    k1, k2 = vectors[places[1 if w[1] else 0], at:], vectors[places[2 if w[2] else 0], at:]
    k3, k4 = vectors[places[3], at:], vectors[places[4 if w[4] else 0], at:]
    k5, h = vectors[places[5 if w[5] else 0], at:], load(days, 0)
    w0, w1, w2, w3, w4, w5 = h * w[0], h * w[1], h * w[2], h * w[3], h * w[4], h * w[5]
    for i in range(rows):
        by_row = 0.0 - load(t.leave, top + i)
        for j in range(width):
            n = i * width + j
            change = w0 * load(k0, n) + w1 * load(k1, n) + w2 * load(k2, n)
            if number > 3:
                change += w3 * load(k3, n) + w4 * load(k4, n) + w5 * load(k5, n)
            share = load(old, n) + change
            store(x, n, share)
            store(slope, n, (by_row - load(t.leave, left + j)) * share)


@inlined
def _events(t: Tables, piece: int, beta: Floats, force: Floats, x: Floats, out: Floats) -> None:
    rows, width = piece_shape(t, piece)
    _factor_events(t, 2 * piece, width, width, 1, beta, force, x, out)
    _factor_events(t, 2 * piece + 1, 1, rows, width, beta, force, x, out)


@inlined
def _factor_events(
    t: Tables,
    factor: int,
    own: int,
    count: int,
    other: int,
    beta: Floats,
    force: Floats,
    x: Floats,
    out: Floats,
) -> None:
    """The factor's states lie `own` apart, and the `count` of the other factor `other` apart."""
    for e in range(t.flow_start[factor], t.flow_start[factor + 1]):
        at, gain, rate = t.flow_source[e] * own, t.flow_target[e] * own, load(t.flow_rate, e)
        for n in range(count):
            store(
                out, gain + n * other, load(out, gain + n * other) + rate * load(x, at + n * other)
            )
    first = t.start[factor ^ 1]
    for e in range(t.infection_start[factor], t.infection_start[factor + 1]):
        at, gain = t.infection_source[e] * own, t.infection_target[e] * own
        channel, weight = t.infection_channel[e], load(t.infection_weight, e)
        rate = weight * load(force, t.force[factor, channel]) + load(beta, 0) * load(
            t.infection_home, e
        )
        if not len(t.cross):
            flux = rate * load(x, at)
            store(out, at, load(out, at) - flux)
            store(out, gain, load(out, gain) + flux)
            continue
        cross, weight = t.cross[channel], weight * load(beta, 0)
        for n in range(count):
            flux = (rate + weight * load(cross, first + n)) * load(x, at + n * other)
            store(out, at + n * other, load(out, at + n * other) - flux)
            store(out, gain + n * other, load(out, gain + n * other) + flux)


@inlined
def _margins(t: Tables, piece: int, values: Floats, work: Scratch) -> None:
    rows, width = piece_shape(t, piece)
    for j in range(width):
        store(work.column_sums, j, 0.0)
    for i in range(rows):
        total = spread(0.0)
        for j in range(width):
            value = load(values, i * width + j)
            store(work.column_sums, j, load(work.column_sums, j) + value)
            total += value
        store(work.row_sums, i, total)


@inlined
def _add_dot(weights: Floats, first: int, values: Floats, count: int, out: Floats, at: int) -> None:
    total = load(out, at)
    for n in range(count):
        total += load(weights, first + n) * load(values, n)
    store(out, at, total)


@inlined
def _add_shedding(t: Tables, piece: int, work: Scratch, out: Floats) -> None:
    for factor in range(2 * piece, 2 * piece + 2):
        sums, first = work.column_sums if factor & 1 else work.row_sums, t.start[factor]
        for channel in range(t.n_channels[factor]):
            _add_dot(t.shed[channel], first, sums, length(t, factor), out, t.force[factor, channel])


@inlined
def _finish(
    t: Tables, o: OutputTables, piece: int, step: Step, days: Floats, work: Scratch, tally: Tally
) -> None:
    """The readings of the last slope, whose margins are in `work`, the new `H` and its error."""
    vectors, places, at, e = step.vectors, step.places, t.offset[piece], ERROR
    k0, k2, k3 = vectors[places[0], at:], vectors[places[2], at:], vectors[places[3], at:]
    k4, k5, k6 = vectors[places[4], at:], vectors[places[5], at:], vectors[places[6], at:]
    for n in range(t.offset[piece + 1] - at):
        error = e[0] * load(k0, n) + e[2] * load(k2, n) + e[3] * load(k3, n)
        error += e[4] * load(k4, n) + e[5] * load(k5, n) + e[6] * load(k6, n)
        store(work.shares, n, load(days, 0) * error)
    for row in range(2, -1, -1):
        values = k6 if row == 2 else work.shares if row == 1 else vectors[places[NEW], at:]
        if row < 2:
            _margins(t, piece, values, work)
            _add_sizes(t, piece, values, tally.sizes[row])
        _add_readings(t, o, piece, values, work, tally.readings[row])
    _add_shedding(t, piece, work, step.shed[NEW])


@inlined
def _add_readings(
    t: Tables, o: OutputTables, piece: int, values: Floats, work: Scratch, readings: Floats
) -> None:
    rows, width = piece_shape(t, piece)
    compartments, weighted = o.people.shape[1], o.weighted.shape[1]
    for factor in range(2 * piece, 2 * piece + 2):
        sums, first = work.column_sums if factor & 1 else work.row_sums, t.start[factor]
        count = length(t, factor)
        for slot in range(o.n_axes[factor]):
            at = o.cls[factor, slot] * (compartments + weighted)
            for j in range(compartments):
                total, people = load(readings, at + j), o.people[slot, j, first:]
                for n in range(count):
                    total += float(people[n]) * load(sums, n)
                store(readings, at + j, total)
            for j in range(weighted):
                _add_dot(o.weighted[slot, j], first, sums, count, readings, at + compartments + j)
    top, left, last = t.start[2 * piece], t.start[2 * piece + 1], len(readings) - 1
    for j in range(len(o.observed)):
        _add_dot(o.observed[j], left, work.column_sums, width, readings, last - len(o.observed) + j)
    touched = load(readings, last)
    for i in range(rows):
        touched += float(o.n_touched[top + i]) * load(work.row_sums, i)
        new = o.touchable[2 * piece + 1] & ~o.touched[top + i]
        if new:
            for j in range(width):
                touched += float(count_bits(o.touched[left + j] & new)) * load(
                    values, i * width + j
                )
    store(readings, last, touched)


@inlined
def _add_sizes(t: Tables, piece: int, values: Floats, sizes: Floats) -> None:
    """Add the 1-norms over states with an active case, and over all."""
    rows, width = piece_shape(t, piece)
    by_row, by_column = t.active[t.start[2 * piece] :], t.active[t.start[2 * piece + 1] :]
    for i in range(rows):
        active = whole = spread(0.0)
        for j in range(width):
            size = magnitude(load(values, i * width + j))
            whole += size
            if not by_row[i]:
                active += float(by_column[j]) * size
        store(sizes, 0, load(sizes, 0) + (whole if by_row[i] else active))
        store(sizes, 1, load(sizes, 1) + whole)
