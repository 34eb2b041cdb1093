"""What each compartment means for outbreaks, read from the flows that act on each class."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, read_only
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


class _Graph(NamedTuple):
    """All that roles depend on in a disease, but for which flows act."""

    compartments: tuple[str, ...]
    susceptible: tuple[str, ...]
    infectious: tuple[str, ...]
    entries: frozenset[str]
    recovered: tuple[str, ...] | None
    stages: tuple[tuple[str, ...], ...]
    flows: tuple[tuple[str, str], ...]


def roles_of(
    disease: Disease, flows: Sequence[Flow], infectious: Bools
) -> Callable[[Bools], Roles]:
    """A function of which `flows` act, by class and flow. `infectious` is by compartment too."""
    graph = _Graph(
        tuple(disease.compartments),
        disease.susceptible,
        disease.infectious,
        frozenset(infection.target for infection in disease.infections),
        None if disease.recovered is None else tuple(disease.recovered),
        tuple(map(tuple, disease.stages.values())),
        tuple((flow.source, flow.target) for flow in flows),
    )
    infects = _rows(infectious)
    return lambda acting: _roles(graph, _rows(acting), infects)


def _rows(mask: Bools) -> tuple[bytes, ...]:
    return tuple(map(bytes, mask.tolist()))


@lru_cache(64)
def _roles(graph: _Graph, acting: tuple[bytes, ...], infectious: tuple[bytes, ...]) -> Roles:
    masks = [
        [
            [name in role for name in graph.compartments]
            for role in _of_one_class(
                graph, list(compress(graph.flows, acts)), set(compress(graph.compartments, infects))
            )
        ]
        for acts, infects in zip(acting, infectious, strict=True)
    ]
    return Roles(*read_only(np.swapaxes(masks, 0, 1)))


def _of_one_class(
    disease: _Graph, flows: list[tuple[str, str]], infectious: set[str]
) -> tuple[set[str], ...]:
    susceptible, entries = set(disease.susceptible), set(disease.entries)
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
        resting = ends.union(*(group for group in disease.stages if ends & set(group)))
    else:
        resting = set(disease.recovered)
    return (
        cases,
        entries | (reached - reachable(susceptible, flows)),
        reachable(entries, flows) - (reachable(disease.susceptible[:1], flows) - reached),
        (reachable(resting, backwards) & reached) - resting - cases,
    )
