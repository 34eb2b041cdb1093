"""Where infections lead, read from the flows that act on each class."""

import datetime
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

import hhme

_Edge = tuple[str, str]


class _Course(NamedTuple):
    """What the compartments mean for one class."""

    cases: set[str]
    outcomes: list[str]  # reported compartments in which an infection can end, at home or not
    past: set[str]  # the outcomes' stages, and where flows lead from them short of a relapse


def infected(disease: hhme.Disease) -> set[str]:
    """The compartments that infection may lead to, up to any return to susceptibility.

    Flows count whatever their rates, so that a sweep can take a rate to zero.
    """
    edges = [(f.source, f.target) for f in disease.flows if f.target not in disease.susceptible]
    return _reachable((infection.target for infection in disease.infections), edges)


def cases(disease: hhme.Disease, kinds: Collection[int]) -> set[str]:
    """The compartments of active cases, for any of the classes at positions `kinds`."""
    return set.union(*(_course(disease, kind).cases for kind in kinds))


def past_infection(disease: hhme.Disease, kinds: Collection[int]) -> set[str]:
    """The compartments in which an infection is over, for all of those classes."""
    return set.intersection(*(_course(disease, kind).past for kind in kinds))


def recovery_of(disease: hhme.Disease, kinds: Collection[int]) -> str:
    """R, if it means recovered, or else the only outcome that leaves those classes at home."""
    if "R" in disease.reported:
        first = disease.members("R")[0]
        if first in infected(disease) - {*cases(disease, kinds), *disease.away}:
            return "R"
    outcomes = dict.fromkeys(name for kind in kinds for name in _course(disease, kind).outcomes)
    return _the_only([name for name in outcomes if disease.members(name)[0] not in disease.away])


def recovery_from(disease: hhme.Disease, sources: Iterable[str]) -> str:
    """With variants: the only outcome at home that the cases in `sources` would reach."""
    edges = [(f.source, f.target) for f in disease.flows if f.source in disease.cases]
    reached = _reachable(sources, edges) - {*disease.cases, *disease.away}
    outcomes = [name for name, members in disease.reported.items() if members[0] in reached]
    return _the_only(outcomes)


def _the_only(outcomes: Sequence[str]) -> str:
    if len(outcomes) != 1:
        raise hhme.InputError(
            "say with returns_to which compartment people come back into"
            + (f": infections can end in {' or '.join(outcomes)}" if outcomes else "")
        )
    return outcomes[0]


def _course(disease: hhme.Disease, kind: int) -> _Course:
    susceptible = set(disease.susceptible)
    flows = [f for f in disease.flows if _of(f.rate, kind) and f.source not in susceptible]
    edges, lasting = [(flow.source, flow.target) for flow in flows], _lasting(flows)
    active = _reachable(disease.infectious, [(target, source) for source, target in lasting])
    ends = set(susceptible)
    for members in disease.reported.values():
        onward = {target for source, target in lasting if source in members} - set(members)
        declared = set(members) & set(disease.recovered or ())
        if declared or (members[0] not in active and onward <= susceptible):
            ends.update(members)
    routes = [each for each in disease.infections if _of(each.susceptibility, kind)]
    # A class that nothing infects may still start with cases.
    entries = (each.target for each in routes or disease.infections)
    reached = ends & _reachable(entries, [edge for edge in edges if edge[0] not in ends])
    return _Course(
        active,
        [name for name, members in disease.reported.items() if reached.intersection(members)],
        _reachable(reached, [edge for edge in edges if edge[1] not in active]),
    )


def _lasting(flows: Sequence[hhme.Flow]) -> list[_Edge]:
    """The ways on that are open both on day 0 and in the end, if need be by different flows.

    People rest in the source of any other flow, or of a campaign, for part of the time.
    """
    flows = [flow for flow in flows if flow.coverage is None]
    first = {(flow.source, flow.target) for flow in flows if _from_the_outset(flow.start)}
    return [(f.source, f.target) for f in flows if f.end is None and (f.source, f.target) in first]


def _from_the_outset(start: hhme.Day | None) -> bool:
    return start is None or (not isinstance(start, datetime.date | str) and start <= 0)


def _of(per_class: object, kind: int) -> float:
    """One class's value. A list of the wrong length is left for the model to refuse."""
    values = np.ravel(np.asarray(per_class, np.float64))
    return float(values[min(kind, len(values) - 1)])


def _reachable(names: Iterable[str], edges: Sequence[_Edge]) -> set[str]:
    found = set(names)
    while new := {target for source, target in edges if source in found} - found:
        found |= new
    return found
