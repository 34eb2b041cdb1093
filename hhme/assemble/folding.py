"""Folding coefficients into a pattern, which gives the tables that kernels read.

Each function gives some fields of `Tables`, so that a change of coefficients renews only those.
"""

from typing import Any

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.factors import Factors
from hhme.assemble.functions import StateValues
from hhme.assemble.pattern import Pattern
from hhme.describe.roles import Roles
from hhme.equations.coefficients import Rates, crowding
from hhme.equations.readings import Readings
from hhme.kernels.layout import OutputTables, Tables, for_lanes
from hhme.kernels.state_flags import ACTIVE, ANY, PASSING

Fields = dict[str, Any]


def tables_of(pattern: Pattern, folded: Fields) -> Tables:
    """The pattern, with all the fields that depend on coefficients."""
    flows, infections = pattern.flows, pattern.infections
    return Tables(
        pattern.offset,
        pattern.factors.start.astype(np.uint32),
        (pattern.factors.n_slots * pattern.force.shape[1] // pattern.factors.cls.shape[1]).astype(
            np.uint16
        ),
        pattern.force,
        *(flows.start, flows.source, flows.target),
        *(infections.start, infections.source, infections.target, pattern.channel),
        *pattern.terms,
        **folded,
    )


def fold_flows(pattern: Pattern, values: StateValues, rates: Rates) -> Fields:
    edges = pattern.flows
    rate = (
        np.append(rates.flows, rates.status_flows).take(edges.term)
        * edges.heads
        * values.flow_scales
    )
    leave = np.bincount(edges.state, rate, len(pattern.factors.owner))
    return {"flow_rate": rate, "leave": for_lanes(leave)}


def fold_infections(pattern: Pattern, values: StateValues, rates: Rates) -> Fields:
    factors, edges, status = pattern.factors, pattern.infections, pattern.factors.status
    outward, inward, within = rates.status_factors
    load = _by_variant(factors, rates.infectivity * ~rates.away)
    load /= _crowding(factors, rates)[:, :, None]
    # Cases stand in the first slot of each axis.
    load, cases = load[:, :: factors.slots_per_axis], np.s_[:, None, :: factors.slots_per_axis]

    def force_on(victims: np.ndarray) -> Floats:
        """From each listed state, on the channels of the factor that `victims` pairs with its."""
        same = factors.part[victims][:, :, None] == factors.part[cases]
        weight = rates.contacts[factors.cls[victims][:, :, None], factors.cls[cases]]
        weight = weight * np.where(same, 1.0, factors.guest_scale[:, None, None])
        weight = weight.take(factors.owner, 0)
        if status is not None:
            visit = inward[status][:, :, None] * outward[status][cases]
            weight *= np.where(same[factors.owner], within[status][:, :, None], visit)
        return np.einsum("nvs,nsk->nvk", weight, load).reshape(len(load), -1)

    own = np.arange(len(factors.block))
    weight = rates.relative_susceptibility.take(edges.term) * edges.heads
    return {
        "infection_weight": weight
        if status is None
        else weight * inward[status[edges.state, edges.slot]],
        "infection_home": weight * force_on(own)[edges.state, pattern.channel],
        "cross": for_lanes(force_on(own ^ 1) if factors.n_slots[::2].any() else load[:, :0, 0]),
    }


def _by_variant(factors: Factors, infectivity: Floats) -> Floats:
    """By listed state, slot and variant."""
    return np.stack([factors.total(tau) for tau in infectivity], axis=2)


def _crowding(factors: Factors, rates: Rates) -> Floats:
    """D^d, by listed state and infector's slot. Only a whole block's state tells who is away."""
    exponent = np.where(np.isnan(factors.exponent), rates.density_exponent, factors.exponent)
    if rates.denominator == "others":
        others = factors.heads.sum(axis=1, keepdims=True) - 1
    else:
        others = np.take_along_axis(factors.heads, factors.cls, axis=1)
    owner = factors.owner
    if not rates.away.any():
        return crowding(others, exponent[:, None]).take(owner, axis=0)
    away = factors.counts[:, :, rates.away].sum(axis=2)
    if rates.denominator == "others":
        away = away.sum(axis=1, keepdims=True)
    else:
        same_class = factors.cls[:, :, None] == factors.cls[:, None, :]
        away = np.einsum("nvs,ns->nv", same_class[owner], away)
    return crowding(others[owner] - away, exponent[owner, None])


def fold_shedding(pattern: Pattern, values: StateValues, rates: Rates) -> Fields:
    factors = pattern.factors
    scale = factors.counted_by_state * values.outside_scales[rates.scales_on].prod(axis=0)
    if factors.status is not None:
        scale *= rates.status_factors[0][factors.status]
    shed = _by_variant(factors, rates.infectivity) * scale[:, :, None]
    return {"shed": for_lanes(shed.reshape(len(shed), -1))}


def output_tables(
    pattern: Pattern, values: StateValues, rates: Rates, readings: Readings, tables: Tables
) -> OutputTables:
    """With the weighted counts of `Readings` that depend on coefficients."""
    if not readings.has_shedding:
        return values.outputs
    factors, weighted = pattern.factors, [values.outputs.weighted]
    if factors.status is not None:
        sources = [source for source, _ in readings.transitions.infections]
        inward = rates.status_factors[1][factors.status] * factors.counted_by_state
        weighted.append(for_lanes(factors.counts[:, :, sources] * inward[:, :, None]))
    weighted.append(tables.shed.reshape(factors.cls.shape[1], len(rates.infectivity), -1))
    return values.outputs._replace(weighted=np.concatenate(weighted, axis=1))


def fold_roles(pattern: Pattern, roles: Roles) -> Fields:
    factors = pattern.factors
    active = factors.total(roles.cases).sum(axis=1) > 0
    passing = roles.passing.any() and factors.total(roles.passing).any(axis=1)
    flags = (ANY + ACTIVE * active + PASSING * passing).astype(np.uint8)
    return {"flags": flags, "active": for_lanes(active, np.int16)}
