"""Where infections lead, read from a disease's flows."""

import hhme


def infected(disease: hhme.Disease) -> set[str]:
    """The compartments that infection leads to, up to any return to susceptibility."""
    found: set[str] = set()
    new = {infection.target for infection in disease.infections}
    while new:
        found |= new
        new = {flow.target for flow in disease.flows if flow.source in new}
        new -= {*found, *disease.susceptible}
    return found


def outcomes(disease: hhme.Disease) -> list[str]:
    """The reported compartments in which an infection can end, at home or not."""
    reached, found = infected(disease), []
    for name, members in disease.reported.items():
        if members[0] not in reached:
            continue
        onward = {flow.target for flow in disease.flows if flow.source in members} - set(members)
        declared = set(members) & set(disease.recovered or ())
        if declared or (members[0] not in disease.cases and onward <= set(disease.susceptible)):
            found.append(name)
        else:
            found += [target for target in disease.susceptible if target in onward]
    return list(dict.fromkeys(found))


def recovery_of(disease: hhme.Disease) -> str:
    """R, if it means recovered, or else the only outcome that leaves people at home."""
    if "R" in disease.reported:
        first = disease.members("R")[0]
        if first in infected(disease) - {*disease.cases, *disease.away}:
            return "R"
    at_home = [name for name in outcomes(disease) if disease.members(name)[0] not in disease.away]
    if len(at_home) != 1:
        raise hhme.InputError(
            "say with returns_to which compartment people come back into"
            + (f": infections can end in {' or '.join(at_home)}" if at_home else "")
        )
    return at_home[0]
