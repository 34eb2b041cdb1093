"""Runge-Kutta stages, fused with the right-hand side so that each piece is visited once.

The outside force is linear in `H`, so a stage's force follows from the shedding of the earlier
stages' slopes before the stage's own `H` exists. That `H` then never leaves the cache.
"""

from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.kernels.apply import apply_piece
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import LANES, load, store
from hhme.kernels.layout import OutputTables, Scratch, Tables
from hhme.kernels.measure import add_readings, add_shedding, add_sizes
from hhme.kernels.piece import padded, piece_shape, transfer, write_piece

# RK5(4)7S of Dormand and Prince (1980). Fast progression, not accuracy, limits most steps here,
# and this pair is stable much further along the negative axis than their better-known one.
WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [2 / 9, 0, 0, 0, 0, 0],
        [1 / 12, 1 / 4, 0, 0, 0, 0],
        [55 / 324, -25 / 108, 50 / 81, 0, 0, 0],
        [83 / 330, -13 / 22, 61 / 66, 9 / 110, 0, 0],
        [-19 / 28, 9 / 4, 1 / 7, -27 / 7, 22 / 7, 0],
        [19 / 200, 0, 3 / 5, -243 / 400, 33 / 40, 7 / 80],
    ]
)
FOURTH_ORDER = np.array([431 / 5000, 0, 333 / 500, -7857 / 10000, 957 / 1000, 193 / 2000, -1 / 50])
ERROR = np.append(WEIGHTS[-1], 0) - FOURTH_ORDER
TIMES = WEIGHTS.sum(axis=1)
LAST = 6

# After the seven slopes, `places` says which vectors hold H before and after the step.
OLD, NEW = 7, 8
# The last slope takes the place of the second, which nothing needs by then.
PLACES = np.array([0, 1, 2, 3, 4, 5, 1, 6, 7])


class Step(NamedTuple):
    """What the batches of a model share during a step."""

    vectors: Floats  # slopes and H, with spare columns for lanes to overrun
    places: Ints
    shed: Floats  # by slope, then OLD and NEW; and by force
    beta: Floats  # by stage, like the next two
    coupling: Floats
    imports: Floats


class Tally(NamedTuple):
    """What one batch contributes to a step."""

    force: Floats
    shed: Floats
    readings: Floats  # of the new H, its error and its slope
    sizes: Floats  # of the new H and its error


@kernel
def run_stages(
    t: Tables,
    o: OutputTables,
    work: Scratch,
    step: Step,
    tally: Tally,
    days: float,
    first: int,
    last: int,
) -> None:
    """Compute the slopes `first` to `last`. The final one also gives the new `H` and its error.

    Each needs the earlier ones' shedding in `step.shed`, which a lone batch uses as its tally's.
    """
    vectors, places, shed = step.vectors, step.places, tally.shed
    for number in range(first, last + 1):
        _outside_force(step, number, days, tally.force)
        for b in range(shed.shape[1]):
            shed[number, b] = shed[NEW, b] = 0.0
        for piece in range(len(t.offset) - 1):
            rows, width = piece_shape(t, piece)
            at, shares = t.offset[piece], work.shares[: rows * width]
            _combine(vectors, places, number, days, at, shares)
            apply_piece(t, piece, step.beta[number], tally.force, work)
            write_piece(t, piece, work, vectors[places[number]])
            add_shedding(t, piece, work, shed[number])
            if number == LAST:
                add_readings(t, o, piece, padded(width), work.change, work, tally.readings[2])
                transfer(rows, width, width, shares, vectors[places[NEW], at:], work)
                add_shedding(t, piece, work, shed[NEW])
                add_readings(t, o, piece, width, shares, work, tally.readings[0])
                add_sizes(t, piece, shares, tally.sizes[0])
                _estimate_error(vectors, places, days, at, shares)
                transfer(rows, width, width, shares, work.change, work)
                add_readings(t, o, piece, width, shares, work, tally.readings[1])
                add_sizes(t, piece, shares, tally.sizes[1])


@inlined
def _outside_force(step: Step, number: int, days: float, force: Floats) -> None:
    for a in range(len(force)):
        force[a] = step.imports[number, a]
    for b in range(len(force)):
        shedding = step.shed[OLD, b]
        for earlier in range(number):
            shedding += days * WEIGHTS[number, earlier] * step.shed[earlier, b]
        for a in range(len(force)):
            force[a] += step.coupling[number, a, b] * shedding


@inlined
def _combine(
    vectors: Floats, places: Ints, number: int, days: float, first: int, out: Floats
) -> None:
    # Slopes that a stage does not use have weight 0; the first stands in, being in cache anyway.
    w, old, k0 = WEIGHTS[number], vectors[places[OLD], first:], vectors[places[0], first:]
    k1, k2 = vectors[places[1 if w[1] else 0], first:], vectors[places[2 if w[2] else 0], first:]
    w0, w1, w2 = days * w[0], days * w[1], days * w[2]
    if number <= 3:
        for n in range(0, len(out), LANES):
            store(out, n, load(old, n) + w0 * load(k0, n) + w1 * load(k1, n) + w2 * load(k2, n))
        return
    k3, w3, w4, w5 = vectors[places[3], first:], days * w[3], days * w[4], days * w[5]
    k4, k5 = vectors[places[4 if w4 else 0], first:], vectors[places[5 if w5 else 0], first:]
    for n in range(0, len(out), LANES):
        change = w0 * load(k0, n) + w1 * load(k1, n) + w2 * load(k2, n)
        change = change + w3 * load(k3, n) + w4 * load(k4, n) + w5 * load(k5, n)
        store(out, n, load(old, n) + change)


@inlined
def _estimate_error(vectors: Floats, places: Ints, days: float, first: int, out: Floats) -> None:
    """The difference between the two orders."""
    k0, k2 = vectors[places[0], first:], vectors[places[2], first:]
    k3, k4 = vectors[places[3], first:], vectors[places[4], first:]
    k5, k6, e = vectors[places[5], first:], vectors[places[6], first:], ERROR
    for n in range(0, len(out), LANES):
        error = e[0] * load(k0, n) + e[2] * load(k2, n) + e[3] * load(k3, n)
        error += e[4] * load(k4, n) + e[5] * load(k5, n) + e[6] * load(k6, n)
        store(out, n, days * error)


@kernel
def advance(places: Ints, shed: Floats) -> None:
    """Make the end of the last step the start of the next."""
    places[0], places[1], places[LAST] = places[LAST], places[0], places[0]
    places[OLD], places[NEW] = places[NEW], places[OLD]
    for b in range(shed.shape[1]):
        shed[0, b], shed[OLD, b] = shed[LAST, b], shed[NEW, b]
