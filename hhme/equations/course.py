"""The course of one case through its compartments, while its housemates are susceptible."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.describe.households import Households
from hhme.errors import concerning

if TYPE_CHECKING:
    from hhme.equations.parameters import Parameters


def entry_weights(given: "Parameters", variant: int = 0) -> Floats:
    """By class and compartment: where a variant's infections lead, with their susceptibilities.

    They are those of someone who is as everyone starts, if the variant can infect such a person.
    """
    transitions = given.transitions
    own = [i for i, each in enumerate(transitions.variants) if each == variant]
    sources = [transitions.infections[i][0] for i in own]
    origin = first if (first := transitions.infections[0][0]) in sources else sources[0]
    weights = np.zeros((len(given.classes), len(given.disease.compartments)))
    for i in own:
        source, target = transitions.infections[i]
        if source == origin:
            weights[:, target] += given.relative_susceptibility[:, i]
    return weights


def entry_chances(given: "Parameters", variant: int = 0) -> Floats:
    """The same as chances, of active compartments. A class that nothing infects has them too."""
    weights, first = entry_weights(given, variant), given.transitions.variants.index(variant)
    weights[:, given.transitions.infections[first][1]] += ~weights.any(axis=1)
    return weights.take(given.case_places, axis=1) / weights.sum(axis=1, keepdims=True)


def whole_infectivity(given: "Parameters") -> Floats:
    """By variant and class: infectivity summed over a case's course, or infinity if it has no end.

    Where rates depend on the household, it is the mean over the households of the class's people.
    """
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
    active = given.case_places
    escape = 1e-14 * np.eye(len(active)) - case_generators(given, heads, case)
    found = []
    for variant, tau in enumerate(given.infectivity_by_variant):
        ahead = np.linalg.solve(escape, tau.take(active, axis=1)[case, :, None])[:, :, 0]
        whole = (entry_chances(given, variant)[case] * ahead).sum(axis=1)
        whole[whole > 1e11 * tau.max()] = np.inf
        found.append(np.bincount(case, weight * whole, len(classes)))
    return np.array(found)


def case_generators(given: "Parameters", heads: Ints, case: Ints) -> Floats:
    """For each household and its case's class: that case's generator on the active compartments,
    while the rest are well and no dated flow acts."""
    rates = given.undated_rates.take(case, axis=0)
    active, flows = given.case_places, given.transitions.flows
    moves = np.zeros((len(flows), len(active), len(active)))
    for i, (source, target) in enumerate(flows):
        if source in active:
            moves[i, active.index(source), active.index(source)] = -1
            if target in active:
                moves[i, active.index(source), active.index(target)] = 1
            if i in given.scaled_flows and rates[:, i].any():
                rates[:, i] *= _scale(given, i, heads, case)
    return (rates @ moves.reshape(-1, len(active) ** 2)).reshape(-1, *moves.shape[1:])


def _scale(given: "Parameters", term: int, heads: Ints, case: Ints) -> Floats:
    """Of a distinct flow, in households where only the case has been infected."""
    flow, rows = given.distinct_flows[term], np.arange(len(case))
    origin, source = given.transitions.infections[0][0], given.transitions.flows[term][0]
    counts = np.zeros((*heads.shape, len(given.disease.compartments)), np.int64)
    counts[:, :, origin] = heads
    counts[rows, case, origin] -= 1
    counts[rows, case, source] += 1
    assert flow.scale is not None
    with concerning("disease", "flows", given.disease.flows.index(flow)):
        homes = Households(counts, given.classes, given.disease)
        return homes.evaluate(flow.scale, f"the scale of {flow.label}")
