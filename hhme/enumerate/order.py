"""Which compartments each class can reach, and the order in which states are ranked."""

from collections.abc import Sequence

from hhme.describe import checks
from hhme.describe.disease import Disease
from hhme.describe.graph import forward_order, reachable


def ranked_compartments(disease: Disease) -> list[int]:
    """Their positions, such that every event leads forward unless it closes a cycle."""
    edges = [(i.source, i.target) for i in disease.infections]
    edges += [(flow.source, flow.target) for flow in disease.flows]
    origin = disease.susceptible[0]
    others = [name for name in disease.compartments if name != origin]
    return list(map(disease.compartments.index, forward_order([origin, *others], edges)))


def compartment_order(disease: Disease, classes: Sequence[str]) -> tuple[tuple[int, ...], ...]:
    """For each class, the positions of the compartments that its people can be in, ranked."""
    infections = [(infection.source, infection.target) for infection in disease.infections]
    flows = [(flow.source, flow.target) for flow in disease.flows]
    rates = [checks.by_class(flow.rate, classes, f"{flow.label}: rate") for flow in disease.flows]
    ranked = ranked_compartments(disease)
    # Nothing leads into these, so they can only be meant for a user's own start.
    unfed = set(disease.compartments) - {target for _, target in infections + flows}

    def held(cls: int) -> tuple[int, ...]:
        open_flows = [flow for flow, rate in zip(flows, rates, strict=True) if rate[cls] > 0]
        found = reachable({*disease.susceptible, *unfed}, infections + open_flows)
        return tuple(j for j in ranked if disease.compartments[j] in found)

    return tuple(map(held, range(len(classes))))
