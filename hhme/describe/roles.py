"""What each compartment means for outbreaks, read from the disease's graph."""

from dataclasses import dataclass

from hhme.describe.disease import Disease
from hhme.describe.graph import reachable


@dataclass(frozen=True)
class Roles:
    infected: frozenset[str]
    """Reached from an infection before any return to susceptibility."""
    ever_infected: frozenset[str]
    """Counted in an outbreak's size: also susceptible compartments that only infection leads to."""
    unsettled: frozenset[str]
    """An outbreak is over when nobody is left in these."""

    @classmethod
    def of(cls, disease: Disease) -> "Roles":
        susceptible = set(disease.susceptible)
        entries = {infection.target for infection in disease.infections}
        flows = [(flow.source, flow.target) for flow in disease.flows]
        onward = [flow for flow in flows if not susceptible & set(flow)]
        infected = reachable(entries, onward)
        never = reachable([disease.susceptible[0]], flows) - infected
        if disease.recovered is None:
            passing = {source for source, _ in onward}
        else:
            backwards = [(target, source) for source, target in onward]
            passing = reachable(disease.recovered, backwards) - set(disease.recovered)
        return cls(
            frozenset(infected),
            frozenset(reachable(entries, flows) - never),
            frozenset({*disease.cases, *(passing & infected)}),
        )
