"""The tables from which kernels apply the generator, with no matrix stored.

A piece's shares form a matrix whose rows and columns are the states of its two factors. A flow
acts within one factor. An infection does too, at a rate that is a sum of one term from each factor
and the outside force. So tables grow with the sum of the factors' sizes, not with their product.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.assemble.dynamics import Dynamics, Moves
from hhme.assemble.factors import Factors, factorise
from hhme.assemble.functions import StateValues, evaluate_functions
from hhme.assemble.lanes import LANES
from hhme.assemble.marks import ACTIVE, ANY, UNSETTLED
from hhme.assemble.pressure import home_pressures
from hhme.enumerate.ranking import rank_shifts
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
    """What the readings need, for counted parts only. The last axis is the listed state."""

    people: Ints  # by slot and compartment
    at_risk: Floats  # by slot and scaled flow: people in its source, times its scale
    observed: Floats  # by observable
    active: Ints  # 1 if it holds an active case
    ever_infected: Ints
    touched: Ints  # a bit for each part that is not wholly susceptible
    n_touched: Ints
    touchable: Ints  # by factor: the bits that any of its states has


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
        start = np.searchsorted(edges.state, factors.start).astype(np.uint32)
        return start, local[edges.state].astype(np.uint32), target.astype(np.uint32)

    occupied = factors.counts.any(axis=1)
    active = occupied @ dynamics.mask(dynamics.disease.cases)
    unsettled = occupied @ dynamics.mask(dynamics.roles.unsettled)
    shed = np.einsum("nsj,nsj->ns", factors.counts, dynamics.infectivity[factors.cls[owner]])
    shed *= factors.counted[owner] * values.outside_scale
    tables = Tables(
        offset + np.concatenate(([0], (length[::2] * length[1::2]).cumsum())),
        factors.start.astype(np.uint32),
        factors.n_axes.astype(np.uint16),
        factors.cls.astype(np.uint16),
        (ANY + ACTIVE * active + UNSETTLED * unsettled).astype(np.uint8),
        _for_lanes(np.bincount(flows.state, flows.rate, len(owner))),
        _for_lanes(cross if factors.n_axes[::2].any() else cross[:, :0]),
        _for_lanes(shed),
        *packed(flows),
        flows.rate,
        *packed(infections),
        infections.slot.astype(np.uint16),
        infections.rate,
        own[infections.state, infections.slot],
    )
    return tables, _gauges(dynamics, factors, values, active)


def list_edges(space: Space, factors: Factors, moves: Moves, scales: dict[int, Floats]) -> Edges:
    """Every event of `moves` that has a positive rate, in order of state."""
    state, slot, move = np.nonzero(factors.counts[:, :, moves.source])
    factor = factors.owner[state]
    cls = factors.cls[factor, slot]
    rate = factors.counts[state, slot, moves.source[move]] * moves.rate[cls, move]
    for scaled, scale in scales.items():
        chosen = move == scaled
        rate[chosen] *= scale[state[chosen], slot[chosen]]
    if not (acts := rate > 0).all():
        state, slot, move = state[acts], slot[acts], move[acts]
        factor, cls, rate = factor[acts], cls[acts], rate[acts]
    people = factors.counts[state, slot]
    shift = rank_shifts(space.axes, cls, people, moves.source[move], moves.target[move])
    source = state - factors.start[factor] + factors.first_state[factor]
    return Edges(state, slot, source + shift * factors.stride[factor, slot], rate)


def _gauges(dynamics: Dynamics, factors: Factors, values: StateValues, active: Bools) -> Gauges:
    people = factors.counts * factors.counted[factors.owner][:, :, None]
    at_risk = np.zeros((*people.shape[:2], len(dynamics.scaled_flows)))
    for column, i in enumerate(dynamics.scaled_flows):
        at_risk[:, :, column] = people[:, :, dynamics.flows.source[i]] * values.flow_scales.get(
            i, 0
        )
    ill = people @ ~dynamics.mask(dynamics.disease.susceptible) > 0
    touched = np.bitwise_or.reduce(ill << factors.part[factors.owner], axis=1)
    ever = (people @ dynamics.mask(dynamics.roles.ever_infected)).sum(axis=1)
    return Gauges(
        _for_lanes(people, np.int16),
        _for_lanes(at_risk),
        _for_lanes(values.observed),
        _for_lanes(active, np.int16),
        ever.astype(np.uint16),
        touched,
        _for_lanes(np.bitwise_count(touched), np.int16),
        np.bitwise_or.reduceat(touched, factors.start[:-1]),
    )


def _for_lanes(by_state: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """With the state as the last axis, and room for lanes that run past its end."""
    table: np.ndarray = np.zeros((*by_state.shape[1:], len(by_state) + LANES), dtype)
    table[..., :-LANES] = by_state.transpose(*range(1, by_state.ndim), 0)
    return table
