"""Runge-Kutta stages, fused with the right-hand side so that each piece is visited once.

The outside force is linear in `H`, so a stage's force follows from the shedding of the earlier
stages' slopes before the stage's own `H` exists. That `H` then never leaves the cache.
"""

from typing import Any, NamedTuple

from hhme.arrays import Floats, Ints
from hhme.kernels.apply import apply_to_tile, set_forces
from hhme.kernels.decorators import inlined, kernel
from hhme.kernels.lanes import (
    FIVE,
    LANES,
    THREE,
    Address,
    Vectors,
    load,
    load_several,
    number,
    onwards,
    store,
    store_several,
    without_unrolling,
)
from hhme.kernels.layout import OutputTables, Scratch, Tables
from hhme.kernels.measure import add_marginals, add_readings, add_shedding, add_sizes, add_touched
from hhme.kernels.piece import Piece, piece_of, store_first
from hhme.kernels.sets import add_to_entry, entry
from hhme.kernels.tableau import ERROR, LAST, WEIGHTS

# After the seven slopes, `Step.shed` has the shedding of H before and after the step.
OLD, NEW = 7, 8

# A step moves less memory if it overwrites slopes with what later stages need of them:
#
#   vector      before stage 4    after it                at the end
#   START       H
#   SLOPE       slope 0
#   FIFTH       slope 1           H of stage 5
#   END         slope 2           the new H so far        the new H
#   END_SLOPE   slope 3           its error so far        slope 6
START, SLOPE, FIFTH, END, END_SLOPE = range(5)
VECTORS = 5

# The rows of `Tally.readings`, of `Tally.sizes` and of the marginals.
_OF_SHARES, _OF_ERROR, _OF_SLOPE = range(3)


class Step(NamedTuple):
    """What the batches of a model share during a step."""

    vectors: Floats
    places: Ints  # of the vectors above, which `advance` exchanges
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


Arrays = tuple[tuple[Any, ...], ...]


def arrays_of(t: Tables, o: OutputTables, work: Scratch, step: Step, tally: Tally) -> Arrays:
    """Without the fields' names, which Numba would spend a tenth of a small step in checking."""
    return t[:], o[:], work[:], step[:], tally[:]


@kernel
def stages_of_one(arrays: Arrays, days: Floats, first: int, last: int) -> None:
    """Compute the slopes `first` to `last`. The final one also gives the new `H` and its error.

    Each needs the earlier ones' shedding in `step.shed`, which a lone batch uses as its tally's.
    """
    without_unrolling()
    _stages(arrays, days, first, last, 1)


@kernel
def stages_of_many(arrays: Arrays, days: Floats, first: int, last: int) -> None:
    """The same with a parameter set in each lane, which has its own length of step."""
    without_unrolling()
    _stages(arrays, days, first, last, LANES)


@inlined
def _stages(arrays: Arrays, days: Floats, first: int, last: int, sets: int) -> None:
    without_unrolling()
    t, o, work = Tables(*arrays[0]), OutputTables(*arrays[1]), Scratch(*arrays[2])
    step, tally = Step(*arrays[3]), Tally(*arrays[4])
    pieces, length = len(t.offset) - 1, entry(days, 0, sets)
    if first == 1:
        for row in range(3):
            _clear(tally.readings[row])
        for row in range(2):
            _clear(tally.sizes[row])
    for stage in range(first, last + 1):
        _outside_force(step, stage, length, tally.force, sets)
        _clear(tally.shed[stage])
        _clear(tally.shed[NEW])
        for n in range(pieces):
            # A stage starts where the last one ended, which is still in the cache.
            piece = n if stage & 1 else pieces - 1 - n
            _stage(t, o, piece_of(t, piece, sets), work, step, tally, stage, length)


@inlined
def _clear(values: Floats) -> None:
    without_unrolling()
    for n in range(len(values)):
        values[n] = 0.0


@inlined
def _outside_force(step: Step, stage: int, days: Vectors, force: Floats, sets: int) -> None:
    without_unrolling()
    for a in range(len(force)):
        force[a] = step.imports[stage, a]
    for b in range(len(force) // sets):
        shedding = entry(step.shed[OLD], b, sets)
        for earlier in range(stage):
            shedding += days * WEIGHTS[stage, earlier] * entry(step.shed[earlier], b, sets)
        for a in range(len(force) // sets):
            add_to_entry(force, a, entry(step.coupling[stage, a], b, sets) * shedding, sets)


@inlined
def _stage(
    t: Tables,
    o: OutputTables,
    p: Piece,
    work: Scratch,
    step: Step,
    tally: Tally,
    stage: int,
    days: Vectors,
) -> None:
    """One stage of one piece, a tile at a time: its `H`, its slope, and what is kept of that."""
    beta, v = entry(step.beta, stage, p.sets), _vectors(step, p)
    x = onwards(work.shares, 0) if stage < 5 else v[FIFTH] if stage == 5 else v[END]
    change, error, ready = onwards(work.change, 0), onwards(work.error, 0), 0
    set_forces(t, p, beta, tally.force, work)
    for first in range(0, p.rows, p.tile):
        stop = min(first + p.tile, p.rows)
        # A tile gathers from its own rows and earlier ones, unless an edge leads backwards.
        needed = p.rows if t.backwards[p.number] else stop
        _shares(v, ready * p.pitch, (needed - ready) * p.pitch, stage, days, x)
        apply_to_tile(t, p, first, stop, beta, x, work)
        ready, at, doubles = needed, first * p.pitch, (stop - first) * p.pitch
        here, whole = _onwards(v, at), doubles & -LANES
        _keep(here, 0, whole, LANES, stage, days, change, error)
        if p.sets == 1:  # its tile may end within a vector
            _keep(here, whole, doubles, doubles - whole, stage, days, change, error)
        for row in range(_OF_SHARES if stage == LAST else _OF_SLOPE, _OF_SLOPE + 1):
            tile = change if row == _OF_SLOPE else error if row == _OF_ERROR else onwards(x, at)
            add_marginals(p, first, stop, tile, work, row)
            if stage == LAST:
                add_touched(t, o, p, first, stop, tile, tally.readings[row])
            if row < _OF_SLOPE:
                add_sizes(t, p, first, stop, tile, tally.sizes[row])
    add_shedding(t, p, work, _OF_SLOPE, tally.shed[stage])
    if stage == LAST:
        add_shedding(t, p, work, _OF_SHARES, tally.shed[NEW])
        add_readings(t, o, p, work, THREE, tally.readings)


@inlined
def _vectors(step: Step, p: Piece) -> tuple[Address, ...]:
    """The piece in each of the step's vectors, in the order of their names."""
    x, row, places = onwards(step.vectors, p.offset), step.vectors.shape[1], step.places
    return (
        onwards(x, row * number(places, START)),
        onwards(x, row * number(places, SLOPE)),
        onwards(x, row * number(places, FIFTH)),
        onwards(x, row * number(places, END)),
        onwards(x, row * number(places, END_SLOPE)),
    )


@inlined
def _shares(
    v: tuple[Address, ...], at: int, doubles: int, stage: int, days: Vectors, x: Address
) -> None:
    """Put the stage's `H` into working memory, unless an earlier stage has kept it."""
    old, k0, k1, k2, k3 = _onwards(v, at)
    w0, w1, w2, w3, _ = _times(days, WEIGHTS[stage])
    out, places = onwards(x, at), range(0, doubles, len(FIVE) * LANES)
    if stage == 1:
        for n in places:
            store_several(out, n, LANES, _five(old, n) + w0 * _five(k0, n))
    elif stage == 2:
        for n in places:
            store_several(out, n, LANES, _five(old, n) + w0 * _five(k0, n) + w1 * _five(k1, n))
    elif stage == 3:
        for n in places:
            shares = _five(old, n) + w0 * _five(k0, n) + w1 * _five(k1, n)
            store_several(out, n, LANES, shares + w2 * _five(k2, n))
    elif stage == 4:
        for n in places:
            shares = _five(old, n) + w0 * _five(k0, n) + w1 * _five(k1, n)
            store_several(out, n, LANES, shares + w2 * _five(k2, n) + w3 * _five(k3, n))


@inlined
def _five(values: Address, n: int) -> Vectors:
    return load_several(values, n, LANES, FIVE)


@inlined
def _onwards(v: tuple[Address, ...], n: int) -> tuple[Address, ...]:
    return onwards(v[0], n), onwards(v[1], n), onwards(v[2], n), onwards(v[3], n), onwards(v[4], n)


@inlined
def _times(days: Vectors, w: Floats) -> tuple[Vectors, ...]:
    return days * w[0], days * w[1], days * w[2], days * w[3], days * w[4]


@inlined
def _keep(
    v: tuple[Address, ...],
    first: int,
    stop: int,
    lanes: int,
    stage: int,
    days: Vectors,
    change: Address,
    errors: Address,
) -> None:
    """Keep what later stages need of a tile of slopes, for that many `lanes` of each vector.

    The last stage leaves a tile of errors. Neither they nor the new `H` weigh slope 1.
    """
    start, slope, fifth, end, end_slope = v
    if stage < 4:
        own = fifth if stage == 1 else end if stage == 2 else end_slope
        for n in range(first, stop, LANES):
            store_first(own, n, load(change, n), lanes)
    elif stage == 4:
        a, b, e = _times(days, WEIGHTS[5]), _times(days, WEIGHTS[6]), _times(days, ERROR)
        for n in range(first, stop, LANES):
            old, k0, k1 = load(start, n), load(slope, n), load(fifth, n)
            k2, k3, k4 = load(end, n), load(end_slope, n), load(change, n)
            store_first(
                fifth, n, old + a[0] * k0 + a[1] * k1 + a[2] * k2 + a[3] * k3 + a[4] * k4, lanes
            )
            store_first(end, n, old + b[0] * k0 + b[2] * k2 + b[3] * k3 + b[4] * k4, lanes)
            store_first(end_slope, n, e[0] * k0 + e[2] * k2 + e[3] * k3 + e[4] * k4, lanes)
    elif stage == 5:
        to_end, to_error = days * WEIGHTS[6, 5], days * ERROR[5]
        for n in range(first, stop, LANES):
            k = load(change, n)
            store_first(end, n, load(end, n) + to_end * k, lanes)
            store_first(end_slope, n, load(end_slope, n) + to_error * k, lanes)
    else:
        to_error = days * ERROR[6]
        for n in range(first, stop, LANES):
            k = load(change, n)
            store(errors, n, load(end_slope, n) + to_error * k)
            store_first(end_slope, n, k, lanes)


@kernel
def advance(places: Ints, shed: Floats) -> None:
    """Make the end of the last step the start of the next."""
    places[START], places[END] = places[END], places[START]
    places[SLOPE], places[END_SLOPE] = places[END_SLOPE], places[SLOPE]
    for b in range(shed.shape[1]):
        shed[0, b], shed[OLD, b] = shed[LAST, b], shed[NEW, b]
