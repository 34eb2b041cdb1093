"""Users' functions of a household's state, evaluated on the listed states."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.assemble.factors import Factors
from hhme.assemble.pattern import Pattern
from hhme.describe.households import Households
from hhme.equations.parameters import Parameters
from hhme.equations.readings import Readings
from hhme.errors import concerning
from hhme.kernels.layout import OutputTables, for_lanes


class StateValues(NamedTuple):
    flow_scales: Floats | float  # by edge
    outside_scales: Floats  # by scale, listed state and slot
    outputs: OutputTables

    def same_rates(self, other: "StateValues") -> bool:
        return all(map(np.array_equal, self[:2], other[:2]))


def evaluate_functions(pattern: Pattern, readings: Readings) -> StateValues:
    """Each function sees one part of a block at a time: a household, not its guests."""
    parameters, factors, edges = readings.parameters, pattern.factors, pattern.flows
    disease, shape = parameters.disease, factors.counts.shape[:2]
    outside = np.ones((len(disease.outside_scales), *shape))
    scaled = bool(parameters.scaled_flows or disease.statuses)
    if not (scaled or disease.outside_scales or readings.observables):
        return StateValues(1.0, outside, pattern.outputs)

    changes = [(i, flow) for i, status in enumerate(disease.statuses) for flow in status.flows]
    by_edge, first_change = (
        np.ones(len(edges.term)),
        parameters.by_distinct_flow(parameters.flow_rates).size,
    )
    change_scales = np.ones((len(changes), *shape))
    scales = np.zeros((*shape, len(parameters.scaled_flows)))
    observed, counted = np.zeros((shape[0], len(readings.observables))), factors.counted_by_state
    for homes, row, state, slot in _households(factors, parameters):
        for column, term in enumerate(parameters.scaled_flows):
            flow = parameters.distinct_flows[term]
            assert flow.scale is not None
            with concerning("disease", "flows", disease.flows.index(flow)):
                values = homes.evaluate(flow.scale, f"the scale of {flow.label}")
            scales[state, slot, column] = values[row]
        for column, (i, flow) in enumerate(changes):
            if flow.scale is not None:
                with concerning("disease", "statuses", i):
                    values = homes.evaluate(flow.scale, f"the scale of {flow.label}")
                change_scales[column, state, slot] = values[row]
        for i, rule in enumerate(disease.outside_scales):
            with concerning("disease", "outside_scales", i):
                outside[i, state, slot] = homes.evaluate(rule.scale, "an outside scale")[row]
        first = np.flatnonzero(np.diff(row, prepend=-1))
        for column, (name, function) in enumerate(readings.observables.items()):
            with concerning("observe", name):
                values = homes.evaluate(function, f"observable {name!r}")
            observed[state[first], column] += (
                values * factors.of_households[factors.owner[state[first]], slot[first]]
            )

    flow_of, change = (
        edges.term % max(len(parameters.distinct_flows), 1),
        edges.term >= first_change,
    )
    by_edge[change] = change_scales[
        edges.term[change] - first_change, edges.state[change], edges.slot[change]
    ]
    for column, term in enumerate(parameters.scaled_flows):
        chosen = (flow_of == term) & ~change
        by_edge[chosen] = scales[edges.state[chosen], edges.slot[chosen], column]
        source = parameters.transitions.flows[term][0]
        scales[:, :, column] *= counted * factors.counts[:, :, source]
    outputs = pattern.outputs._replace(weighted=for_lanes(scales), observed=for_lanes(observed))
    return StateValues(by_edge if scaled else 1.0, outside, outputs)


def _households(
    factors: Factors, parameters: Parameters
) -> Iterator[tuple[Households, Ints, Ints, Ints]]:
    """For each part, its states; and for each of its slots in those, the row, state and slot."""
    for part in range(factors.part.max() + 1):
        in_part = (factors.filled & (factors.part == part))[factors.owner]
        states = np.flatnonzero(in_part.any(axis=1))
        row, slot = np.nonzero(in_part[states])
        state = states[row]
        counts = np.zeros((len(states), len(parameters.classes), factors.counts.shape[2]), np.int32)
        counts[row, factors.cls[factors.owner[state], slot]] = factors.counts[state, slot]
        counts.flags.writeable = False
        if len(states):
            disease, statuses = parameters.disease, None
            if factors.status is not None:
                combined = factors.status[states, in_part[states].argmax(axis=1)]
                levels = [len(status.levels) for status in disease.statuses]
                statuses = np.transpose(np.unravel_index(combined, levels))
            yield Households(counts, parameters.classes, disease, statuses), row, state, slot
