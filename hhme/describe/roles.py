"""What each compartment means for outbreaks, read from the flows that act on each class."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools
from hhme.describe.disease import Disease
from hhme.describe.graph import reachable
from hhme.describe.processes import Flow


class Roles(NamedTuple):
    """Each is a mask by class and compartment."""

    cases: Bools
    """Active cases: people who are infectious, or may become so."""
    infected: Bools
    """Where infection leads, and then on until a compartment that the uninfected also reach."""
    ever_infected: Bools
    """Counted in an outbreak's size: also susceptible compartments that only infection leads to."""
    passing: Bools
    """No longer a case, but still on the way to where outbreaks leave people."""


def roles_of(disease: Disease, flows: Sequence[Flow], acting: Bools, infectious: Bools) -> Roles:
    """`acting` is by class and flow, and `infectious` by class and compartment."""
    known: dict[bytes, list[list[bool]]] = {}
    keys = [row.tobytes() for row in np.hstack((acting, infectious))]
    for key, acts, infects in zip(keys, acting, infectious, strict=True):
        if key not in known:
            edges = [(f.source, f.target) for f, on in zip(flows, acts, strict=True) if on]
            own = {name for name, yes in zip(disease.compartments, infects, strict=True) if yes}
            roles = _of_one_class(disease, edges, own)
            known[key] = [[name in role for name in disease.compartments] for role in roles]
    return Roles(*np.array([known[key] for key in keys]).swapaxes(0, 1))


def _of_one_class(
    disease: Disease, flows: list[tuple[str, str]], infectious: set[str]
) -> tuple[set[str], ...]:
    susceptible = set(disease.susceptible)
    entries = {infection.target for infection in disease.infections}
    onward = [flow for flow in flows if not susceptible & set(flow)]
    backwards = [(target, source) for source, target in onward]
    # A stage in which only other classes infect is part of a case too, if this class leaves it.
    stages = set(disease.infectious) & {source for source, _ in flows}
    cases = reachable(infectious | stages, backwards)
    reached = reachable(entries, onward)
    if disease.recovered is None:
        # People come to rest where every flow that leads on also leads back, if any does.
        ahead = {name: reachable([name], onward) for name in reached}
        ends = {name for name in reached if all(name in ahead[other] for other in ahead[name])}
        resting = ends.union(*(group for group in disease.stages.values() if ends & set(group)))
    else:
        resting = set(disease.recovered)
    return (
        cases,
        entries | (reached - reachable(susceptible, flows)),
        reachable(entries, flows) - (reachable(disease.susceptible[:1], flows) - reached),
        (reachable(resting, backwards) & reached) - resting - cases,
    )
