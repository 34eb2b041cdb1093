"""What percolation can represent: one outbreak, under conditions that never change."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import hhme
from hhme.plugin.validators import ModelDescription


def check_scope(
    description: ModelDescription, imports: Any = 0.0, scenario: str | None = None
) -> None:
    """Raise `InputError`, naming everything that has no place in a graph without time."""
    disease, space = description.disease, description.standing.space
    reasons = [
        f"{policy.label} acts only for a time"
        for policy in description.policies
        if any(c.start is not None or c.end is not None for c in policy.controls())
        or policy.regroupings(space)
    ]
    reasons += [
        f"{control.label} changes over time"
        for control in description.controls
        if not control.standing and control.start is None and control.end is None
    ]
    by_variant = imports.values() if isinstance(imports, Mapping) else [imports]
    if any(callable(own) or any(map(np.any, getattr(own, "rates", [own]))) for own in by_variant):
        reasons.append("imports never let the outbreak end")
    present = description.model.population.class_means > 0
    for flow, rates in zip(disease.flows, description.rate[present].T, strict=False):
        dated = flow.start is not None or flow.end is not None
        if not rates.any() or isinstance(flow.coverage, float | tuple):
            continue
        if dated or flow.coverage is not None:
            reasons.append(f"{flow.label} has dates")
        elif flow.scale is not None:
            reasons.append(f"{flow.label} depends on the state of the household")
        elif {flow.source, flow.target} & set(disease.susceptible):
            reasons.append(f"{flow.label} changes who is susceptible")
    if disease.outside_scales:
        reasons.append("transmission between households depends on their state")
    reasons += [f"households have the status {status.name!r}" for status in disease.statuses]
    if len(disease.variants) > 1:
        reasons.append("which variant reaches a person first depends on time")
    reached = description.reachable(description.among(disease.susceptible)) & present[:, None]
    if away := _names(description, reached & description.among(disease.away)):
        reasons.append(f"people in {away} leave home")
    flows = np.arange(len(description.source)) < len(disease.flows)
    flows &= ~description.is_campaign
    ending = description.reachable(~description.is_case, flows, backwards=True)
    if endless := _names(description, reached & ~ending):
        reasons.append(f"cases in {endless} never end")
    if reasons:
        subject = "this model" if scenario is None else f"the scenario {scenario!r}"
        raise hhme.InputError(
            f"percolation cannot represent {subject}: {'; '.join(dict.fromkeys(reasons))}. "
            "The validator 'simulation' has none of these limits"
        )


def _names(description: ModelDescription, chosen: np.ndarray) -> str:
    """The compartments that are `chosen` in any class, as a list in words."""
    return ", ".join(np.array(description.disease.compartments)[chosen.any(axis=0)])
