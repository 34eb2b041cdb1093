"""What percolation can represent: one outbreak, under conditions that never change."""

from typing import Any

import numpy as np

import hhme
from hhme_ibm.events.description import Description


def check_scope(description: Description, imports: Any = 0.0, scenario: str | None = None) -> None:
    """Raise `InputError`, naming everything that has no place in a graph without time."""
    disease, space = description.disease, description.standing.space
    reasons = [
        f"{policy.label} acts only for a time"
        for policy in description.policies
        if any(c.start is not None or c.end is not None for c in policy.controls())
        or policy.regroupings(space)
    ]
    if callable(imports) or any(map(np.any, getattr(imports, "rates", [imports]))):
        reasons.append("imports never let the outbreak end")
    for flow in disease.flows:
        if flow.start is not None or flow.end is not None:
            reasons.append(f"{flow.label} has dates")
        elif flow.scale is not None:
            reasons.append(f"{flow.label} depends on the state of the household")
        elif {flow.source, flow.target} & set(disease.susceptible):
            reasons.append(f"{flow.label} changes who is susceptible")
    if disease.outside_scales:
        reasons.append("transmission between households depends on their state")
    if disease.away:
        reasons.append(f"people in {', '.join(disease.away)} leave home")
    if endless := _endless(description):
        reasons.append(f"cases in {', '.join(endless)} never end")
    if reasons:
        subject = "this model" if scenario is None else f"the scenario {scenario!r}"
        raise hhme.InputError(
            f"percolation cannot represent {subject}: {'; '.join(dict.fromkeys(reasons))}. "
            "The validator 'simulation' has none of these limits"
        )


def _endless(description: Description) -> list[str]:
    """The compartments that some class can reach, and from which it never stops being a case."""
    disease, flows = description.disease, len(description.disease.flows)
    stuck = np.zeros(len(disease.compartments), bool)
    for rates in description.rate[description.model.population.class_means > 0]:
        reached, ending = description.among(disease.susceptible), ~description.among(disease.cases)
        source, target = description.source[rates > 0], description.target[rates > 0]
        is_flow = np.flatnonzero(rates > 0) < flows
        for _ in disease.compartments:
            reached[target[reached[source]]] = True
            ending[source[is_flow & ending[target]]] = True
        stuck |= reached & ~ending
    return [name for name, is_stuck in zip(disease.compartments, stuck, strict=True) if is_stuck]
