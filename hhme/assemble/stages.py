"""Runge-Kutta stages, fused with the right-hand side so that each piece is visited once.

The outside force is linear in `H`, so a stage's force follows from the shedding of the earlier
stages' slopes before the stage's own `H` exists. That `H` then never leaves the cache.
"""

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.assemble.apply import apply_piece
from hhme.assemble.kernel import Scratch, kernel
from hhme.assemble.measure import add_readings, add_shedding, add_sizes, take_marginals
from hhme.assemble.tables import Gauges, Tables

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


@kernel
def stage(
    t: Tables,
    g: Gauges,
    work: Scratch,
    vectors: Floats,
    places: Ints,
    number: int,
    step: float,
    beta: float,
    force: Floats,
    shed: Floats,
    readings: Floats,
    sizes: Floats,
) -> None:
    """Compute slope `number`, and add its shedding to `shed[number]`.

    The last stage also stores the new `H` and adds its shedding, the readings of it and of its
    slope, and the sizes of it and of the error.
    """
    for piece in range(len(t.offset) - 1):
        first, stop = t.offset[piece], t.offset[piece + 1]
        shares = vectors[places[NEW], first:stop] if number == LAST else work.shares[: stop - first]
        _combine(vectors, places, number, step, first, shares)
        apply_piece(t, piece, shares, beta, force, work)
        slope, change = vectors[places[number], first:stop], work.change
        for n in range(len(slope)):
            slope[n] = change[n]
        take_marginals(t, piece, change, work)
        add_shedding(t, piece, work, shed[number])
        if number == LAST:
            add_readings(t, g, piece, change, work, readings[2])
            take_marginals(t, piece, shares, work)
            add_shedding(t, piece, work, shed[NEW])
            add_readings(t, g, piece, shares, work, readings[0])
            add_sizes(t, piece, shares, sizes[0])
            _estimate_error(vectors, places, step, first, change[: stop - first])
            add_sizes(t, piece, change, sizes[1])
            take_marginals(t, piece, change, work)
            add_readings(t, g, piece, change, work, readings[1])


@kernel
def _combine(
    vectors: Floats, places: Ints, number: int, step: float, first: int, out: Floats
) -> None:
    # Slopes that a stage does not use have weight 0; the first stands in, being in cache anyway.
    w, old = WEIGHTS[number], vectors[places[OLD], first:]
    k0 = vectors[places[0], first:]
    k1 = vectors[places[1 if w[1] else 0], first:]
    k2 = vectors[places[2 if w[2] else 0], first:]
    k3 = vectors[places[3 if w[3] else 0], first:]
    k4 = vectors[places[4 if w[4] else 0], first:]
    k5 = vectors[places[5 if w[5] else 0], first:]
    w0, w1, w2, w3, w4, w5 = w[0], w[1], w[2], w[3], w[4], w[5]
    for n in range(len(out)):
        slope = w0 * k0[n] + w1 * k1[n] + w2 * k2[n] + w3 * k3[n] + w4 * k4[n] + w5 * k5[n]
        out[n] = old[n] + step * slope


@kernel
def _estimate_error(vectors: Floats, places: Ints, step: float, first: int, last: Floats) -> None:
    """Replace the last slope by the difference between the two orders."""
    k0, k2 = vectors[places[0], first:], vectors[places[2], first:]
    k3, k4 = vectors[places[3], first:], vectors[places[4], first:]
    k5, e = vectors[places[5], first:], ERROR
    for n in range(len(last)):
        earlier = e[0] * k0[n] + e[2] * k2[n] + e[3] * k3[n] + e[4] * k4[n] + e[5] * k5[n]
        last[n] = step * (earlier + e[6] * last[n])


@kernel
def stage_force(
    number: int, step: float, shed: Floats, coupling: Floats, imports: Floats, force: Floats
) -> None:
    """The outside force of infection at stage `number`."""
    for a in range(len(force)):
        force[a] = imports[number, a]
    for b in range(len(force)):
        shedding = shed[OLD, b]
        for earlier in range(number):
            shedding += step * WEIGHTS[number, earlier] * shed[earlier, b]
        for a in range(len(force)):
            force[a] += coupling[a, b] * shedding


@kernel
def all_stages(
    t: Tables,
    g: Gauges,
    work: Scratch,
    vectors: Floats,
    places: Ints,
    step: float,
    beta: float,
    coupling: Floats,
    imports: Floats,
    force: Floats,
    shed: Floats,
    readings: Floats,
    sizes: Floats,
) -> None:
    """A whole step in one call, for a model that is a single batch."""
    for number in range(1, LAST + 1):
        stage_force(number, step, shed, coupling, imports, force)
        stage(t, g, work, vectors, places, number, step, beta, force, shed, readings, sizes)
