"""The course of one case through its compartments, while its housemates are susceptible."""

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.describe.households import Households
from hhme.equations.coefficients import Equations
from hhme.equations.parameters import Parameters
from hhme.errors import concerning


def entry_weights(given: Parameters, variant: int = 0) -> Floats:
    """By class and compartment: where a variant's infections lead, with their susceptibilities.

    They are those of someone who is as everyone starts, if the variant can infect such a person.
    """
    source, target = np.transpose(given.transitions.infections)
    own = np.equal(given.transitions.variants, variant)
    chosen = own & (
        source == source[own][0] if source[0] not in source[own] else source == source[0]
    )
    return given.relative_susceptibility * chosen @ np.eye(len(given.disease.compartments))[target]


def entry_chances(given: Parameters, variant: int = 0) -> Floats:
    """The same as chances. A class that nothing can infect still has index cases."""
    weights, first = entry_weights(given, variant), given.transitions.variants.index(variant)
    weights[weights.sum(axis=1) == 0, given.transitions.infections[first][1]] = 1
    return weights / weights.sum(axis=1, keepdims=True)


def whole_infectivity(equations: Equations) -> Floats:
    """By variant and class: infectivity summed over a case's course, or infinity if it has no end.

    Where rates depend on the household, it is the mean over the households of the class's people.
    """
    given = equations.parameters
    population, classes = given.population, np.arange(len(given.classes))
    heads, case, weight = np.eye(len(classes), dtype=np.int64), classes, np.ones(len(classes))
    if given.scaled_flows:
        home, case = np.nonzero(population.compositions)
        heads = population.compositions[home].astype(np.int64)
        weight = (
            population.shares[home]
            * heads[np.arange(len(case)), case]
            / population.class_means[case]
        )
    active = given.mask(given.disease.cases)
    escape = (
        1e-14 * np.eye(active.sum())
        - case_generators(equations, heads, case)[:, active][:, :, active]
    )
    found = []
    for variant, tau in enumerate(given.infectivity_by_variant):
        ahead = np.linalg.solve(escape, tau[case][:, active, None])[:, :, 0]
        whole = (entry_chances(given, variant)[case][:, active] * ahead).sum(axis=1)
        whole[whole > 1e11 * tau.max()] = np.inf
        found.append(np.bincount(case, weight * whole, len(classes)))
    return np.array(found)


def case_generators(equations: Equations, heads: Ints, case: Ints) -> Floats:
    """For each household and its case's class: that case's generator while the rest are well."""
    given, rows = equations.parameters, np.arange(len(case))
    compartments, origin = len(given.disease.compartments), given.transitions.infections[0][0]
    walk = np.zeros((len(case), compartments, compartments))
    for i, (source, target) in enumerate(given.transitions.flows):
        rate, flow = equations.rates.flows[case, i], given.distinct_flows[i]
        if flow.scale is not None and rate.any():
            counts = np.zeros((*heads.shape, compartments), np.int64)
            counts[:, :, origin] = heads
            counts[rows, case, origin] -= 1
            counts[rows, case, source] += 1
            homes = Households(counts, given.classes, given.disease)
            with concerning("disease", "flows", given.disease.flows.index(flow)):
                rate = rate * homes.evaluate(flow.scale, f"the scale of {flow.label}")
        walk[:, source, target] += rate
        walk[:, source, source] -= rate
    return walk
