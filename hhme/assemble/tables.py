"""The tables from which kernels apply the generator, with no matrix stored.

A piece's shares form a matrix whose rows and columns are the states of its two factors. A flow
acts within one factor. An infection does too, at a rate that is a sum of one term from each factor
and the outside force. So tables grow with the sum of the factors' sizes, not with their product.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.assemble.dynamics import Dynamics, Moves
from hhme.assemble.factors import Factors, factorise
from hhme.assemble.functions import StateValues, evaluate_functions
from hhme.assemble.marks import ACTIVE, ANY, UNSETTLED
from hhme.assemble.pressure import home_pressures
from hhme.enumerate.ranks import rank_shifts
from hhme.enumerate.space import Piece, Space


class Tables(NamedTuple):
    """What applying the generator needs. Edges are sorted by factor and then by source.

    An edge that leaves its piece points one past the piece's end.
    """

    offset: Ints  # by piece, and one more: its place in the vector of shares
    start: Ints  # by factor, and one more: its place in the list of factor states
    n_axes: Ints  # by factor
    cls: Ints  # by factor and slot
    marks: Ints  # by listed state
    leave: Floats  # by listed state: the total rate of its flows
    cross: Floats  # by the other factor's slot and listed state: the force that it puts on them
    shed: Floats  # by slot and listed state: infectivity towards other households
    flow_start: Ints
    flow_source: Ints
    flow_target: Ints
    flow_rate: Floats
    infection_start: Ints
    infection_source: Ints
    infection_target: Ints
    infection_slot: Ints
    infection_weight: Floats  # people at risk, times their relative susceptibility
    infection_home: Floats  # the force from their own factor


class Gauges(NamedTuple):
    """What the readings need: a sparse list of terms, sorted by factor."""

    start: Ints
    state: Ints
    reading: Ints
    weight: Floats
    touched: Ints  # by listed state: a bit for each counted part that is not wholly susceptible
    ever_infected: Ints  # by listed state: how many people


class Edges(NamedTuple):
    """Events out of listed states. `target` is an index in the product of the factor's axes."""

    state: Ints
    slot: Ints
    target: Ints
    rate: Floats


def build_tables(
    space: Space, dynamics: Dynamics, pieces: Sequence[Piece], offset: int = 0
) -> tuple[Tables, Gauges]:
    factors = factorise(space, pieces, dynamics.separable)
    values = evaluate_functions(dynamics, factors)
    own, cross = home_pressures(space, dynamics, factors)
    flows = list_edges(space, factors, dynamics.flows, values.flow_scales)
    infections = list_edges(space, factors, dynamics.infections, {})
    owner, local, length = factors.owner, factors.local, np.diff(factors.start)

    def packed(edges: Edges) -> tuple[Ints, Ints, Ints]:
        factor = owner[edges.state]
        target = edges.target - factors.first_state[factor]
        target = np.where((target < 0) | (target > length[factor]), length[factor], target)
        start = np.searchsorted(edges.state, factors.start)
        return start, local[edges.state].astype(np.uint32), target.astype(np.uint32)

    occupied = factors.counts.any(axis=1)
    active = occupied @ dynamics.mask(dynamics.disease.cases)
    unsettled = occupied @ dynamics.mask(dynamics.roles.unsettled)
    shed = np.einsum("nsj,nsj->ns", factors.counts, dynamics.infectivity[factors.cls[owner]])
    shed *= factors.counted[owner] * values.outside_scale
    tables = Tables(
        offset + np.concatenate(([0], (length[::2] * length[1::2]).cumsum())),
        factors.start,
        factors.n_axes,
        factors.cls,
        (ANY + ACTIVE * active + UNSETTLED * unsettled).astype(np.uint8),
        np.bincount(flows.state, flows.rate, len(owner)).astype(np.float64),
        np.ascontiguousarray(cross.T if factors.n_axes[::2].any() else cross.T[:0]),
        np.ascontiguousarray(shed.T),
        *packed(flows),
        flows.rate,
        *packed(infections),
        infections.slot.astype(np.uint16),
        infections.rate,
        own[infections.state, infections.slot],
    )
    return tables, _gauges(dynamics, factors, values)


def list_edges(space: Space, factors: Factors, moves: Moves, scales: dict[int, Floats]) -> Edges:
    """Every event of `moves` that has a positive rate, in order of state."""
    state, slot, move = np.nonzero(factors.counts[:, :, moves.source])
    factor = factors.owner[state]
    cls = factors.cls[factor, slot]
    rate = factors.counts[state, slot, moves.source[move]] * moves.rate[cls, move]
    for scaled, scale in scales.items():
        chosen = move == scaled
        rate[chosen] *= scale[state[chosen], slot[chosen]]
    if not rate.all():
        state, slot, move, factor, cls, rate = (
            column[rate > 0] for column in (state, slot, move, factor, cls, rate)
        )
    people = factors.counts[state, slot]
    shift = rank_shifts(space.axes, cls, people, moves.source[move], moves.target[move])
    source = state - factors.start[factor] + factors.first_state[factor]
    return Edges(state, slot, source + shift * factors.stride[factor, slot], rate)


def _gauges(dynamics: Dynamics, factors: Factors, values: StateValues) -> Gauges:
    owner, counted = factors.owner, factors.counted[factors.owner]
    people = factors.counts * counted[:, :, None]
    terms = [people]
    for i in dynamics.scaled_flows:
        at_risk = people[:, :, dynamics.flows.source[i]] * values.flow_scales.get(i, 0.0)
        terms.append(at_risk[:, :, None])
    by_class = np.concatenate(terms, axis=2)
    state, slot, column = np.nonzero(by_class)
    reading = factors.cls[owner[state], slot] * by_class.shape[2] + column
    weight = by_class[state, slot, column].astype(np.float64)
    if dynamics.observables:
        seen, observable = np.nonzero(values.observed)
        order = np.argsort(np.concatenate((state, seen)), kind="stable")
        first = len(dynamics.classes) * by_class.shape[2]
        state = np.concatenate((state, seen))[order]
        reading = np.concatenate((reading, first + observable))[order]
        weight = np.concatenate((weight, values.observed[seen, observable]))[order]
    touched = people[:, :, ~dynamics.mask(dynamics.disease.susceptible)].any(axis=2)
    ever = people[:, :, dynamics.mask(dynamics.roles.ever_infected)].sum(axis=(1, 2))
    return Gauges(
        np.searchsorted(state, factors.start),
        factors.local[state].astype(np.uint32),
        reading.astype(np.uint32),
        weight,
        np.bitwise_or.reduce(touched << factors.part[owner], axis=1),
        ever.astype(np.uint16),
    )
