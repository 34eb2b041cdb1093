"""Which state space a model has, and which smaller one it could have."""

import json
from dataclasses import replace

from hhme.enumerate.grouped_space import GroupedSpace
from hhme.enumerate.space import Space
from hhme.equations.case_groups import check_groups, why_full_states
from hhme.equations.parameters import Parameters
from hhme.errors import InputError

_LEAST_SAVING = 5


def space_of(given: Parameters) -> Space:
    if (groups := given.case_groups) is None:
        return Space(given.population, given.disease)
    return GroupedSpace(given.population, given.disease, groups).with_class_means


def advice_on_groups(given: Parameters, states: int) -> str:
    """A sentence on the `home_groups` that would save the most of those states, or nothing."""
    if given.mixing.home_groups or why_full_states(given):
        return ""
    cases = [flow.source not in given.disease.yet_to_be_infected for flow in given.disease.flows]
    alike: dict[bytes, list[str]] = {}
    for name, infectivity, rates in zip(
        given.classes, given.infectivity, given.flow_rates[:, cases], strict=True
    ):
        alike.setdefault(infectivity.tobytes() + rates.tobytes(), []).append(name)
    groups = list(alike.values())
    if len(groups) == 1 and len(given.classes) > 3:
        # Classes are mostly age bands, of which the first quarter are the children.
        young = round(len(given.classes) / 4)
        groups = [groups[0][:young], groups[0][young:]]
    named = {f"group{number}": own for number, own in enumerate(groups, 1)}
    grouped = replace(given, mixing=given.mixing.with_home_groups(named))
    try:
        check_groups(grouped)
    except InputError:
        return ""
    if (fewer := space_of(grouped).n_states) * _LEAST_SAVING > states:
        return ""
    listing = ", ".join(
        f"{name} = {json.dumps(own, ensure_ascii=False)}" for name, own in named.items()
    )
    key = f"home_groups = {{ {listing} }}"
    return f"With {key} under [mixing], the households would have {fewer:,} states."
