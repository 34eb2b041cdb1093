"""Users' functions of a household's state, evaluated on the listed states."""

from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.dynamics import Dynamics
from hhme.assemble.factors import Factors
from hhme.describe.households import Households


class StateValues(NamedTuple):
    flow_scales: dict[int, Floats]  # for each scaled flow that acts, by listed state and slot
    outside_scale: Floats | float  # by listed state and slot
    observed: Floats  # by listed state and observable, summed over the counted parts


def evaluate_functions(dynamics: Dynamics, factors: Factors) -> StateValues:
    """Each function sees one part of a block at a time: a household, not its guests."""
    disease, shape = dynamics.disease, factors.counts.shape[:2]
    flows = {i: np.zeros(shape) for i in dynamics.scaled_flows if dynamics.flows_on[i]}
    scales = [s for s, on in zip(disease.outside_scales, dynamics.scales_on, strict=True) if on]
    observed = np.zeros((shape[0], len(dynamics.observables)))
    if not (flows or scales or dynamics.observables):
        return StateValues(flows, 1.0, observed)

    outside, owner = np.ones(shape), factors.owner
    for part in range(factors.part.max() + 1):
        in_part = (factors.filled & (factors.part == part))[owner]
        states = np.flatnonzero(in_part.any(axis=1))
        row, slot = np.nonzero(in_part[states])
        state = states[row]
        counts = np.zeros((len(states), len(dynamics.classes), factors.counts.shape[2]), np.int32)
        counts[row, factors.cls[owner[state], slot]] = factors.counts[state, slot]
        counts.flags.writeable = False
        homes = Households(counts, dynamics.classes, disease)
        if not len(homes):
            continue
        for i, values in flows.items():
            flow = disease.flows[i]
            assert flow.scale is not None
            values[state, slot] = homes.evaluate(flow.scale, f"the scale of {flow.label}")[row]
        for scale in scales:
            outside[state, slot] *= homes.evaluate(scale.scale, "an outside scale")[row]
        counted = (in_part & factors.counted[owner])[states].any(axis=1)
        for column, (name, function) in enumerate(dynamics.observables):
            observed[states, column] += counted * homes.evaluate(function, f"observable {name!r}")
    return StateValues(flows, outside, observed)
