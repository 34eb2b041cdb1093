"""Where infections lead, read from a disease's flows."""

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

import hhme


def infected(disease: hhme.Disease) -> set[str]:
    """The compartments that infection may lead to, up to any return to susceptibility.

    Flows count whatever their rates, so that a sweep can take a rate to zero.
    """
    entries = (infection.target for infection in disease.infections)
    return _onward(entries, disease.flows, lambda name: name not in disease.susceptible) - set(
        disease.susceptible
    )


def past_infection(disease: hhme.Disease, kinds: Collection[int]) -> set[str]:
    """The compartments in which an infection is over, for each of the classes `kinds`."""
    return set.intersection(
        *(
            _onward(
                disease.members(_outcomes(disease, kind)),
                _flows_of(disease, kind),
                lambda name: name not in disease.cases,
            )
            - set(disease.cases)
            for kind in kinds
        )
    )


def recovery_of(disease: hhme.Disease, kinds: Collection[int]) -> str:
    """R, if it means recovered, or else the only outcome that leaves those classes at home."""
    if "R" in disease.reported:
        first = disease.members("R")[0]
        if first in infected(disease) - {*disease.cases, *disease.away}:
            return "R"
    outcomes = dict.fromkeys(name for kind in kinds for name in _outcomes(disease, kind))
    at_home = [name for name in outcomes if disease.members(name)[0] not in disease.away]
    if len(at_home) != 1:
        raise hhme.InputError(
            "say with returns_to which compartment people come back into"
            + (f": infections can end in {' or '.join(at_home)}" if at_home else "")
        )
    return at_home[0]


def _outcomes(disease: hhme.Disease, kind: int) -> list[str]:
    """The reported compartments in which an infection of one class can end, at home or not.

    A flow whose rate is zero for the class is no way on. Nor is one that acts only on some dates,
    because people rest in its source at other times.
    """
    flows, susceptible = _flows_of(disease, kind), set(disease.susceptible)
    lasting = [flow for flow in flows if flow.start is None and flow.end is None]
    ends = set(susceptible)
    for members in disease.reported.values():
        onward = {flow.target for flow in lasting if flow.source in members} - set(members)
        declared = set(members) & set(disease.recovered or ())
        if declared or (members[0] not in disease.cases and onward <= susceptible):
            ends.update(members)
    entries = [each.target for each in disease.infections if _of(each.susceptibility, kind)]
    # A class that nothing infects may still start with cases.
    entries = entries or [each.target for each in disease.infections]
    reached = _onward(entries, flows, lambda name: name not in ends) & ends
    return [name for name, members in disease.reported.items() if reached.intersection(members)]


def _flows_of(disease: hhme.Disease, kind: int) -> list[hhme.Flow]:
    return [flow for flow in disease.flows if _of(flow.rate, kind)]


def _of(per_class: object, kind: int) -> float:
    """One class's value. A list of the wrong length is left for the model to refuse."""
    values = np.ravel(np.asarray(per_class, np.float64))
    return float(values[min(kind, len(values) - 1)])


def _onward(
    names: Iterable[str], flows: Sequence[hhme.Flow], passable: Callable[[str], bool]
) -> set[str]:
    """`names`, and all that flows lead to from them through compartments that are `passable`."""
    found = set(names)
    while new := {f.target for f in flows if f.source in found and passable(f.source)} - found:
        found |= new
    return found
