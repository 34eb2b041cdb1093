"""The things that a trigger can watch, by name."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from hhme.arrays import Floats
from hhme.describe.disease import Disease
from hhme.describe.outcome import Outcome
from hhme.errors import unknown_name
from hhme.project.solution import Solution
from hhme.project.triggers import Signal

if TYPE_CHECKING:
    from hhme.project.outcomes import Pathway


def signal_named(
    name: str, disease: Disease, classes: Sequence[str], outcomes: Sequence[Outcome]
) -> Signal:
    signals = {each: Signal(partial(_prevalence, each)) for each in disease.reported}
    signals["infections"] = Signal(_incidence)
    if outcomes:
        from hhme.project.outcomes import pathways

        for each, pathway in pathways(outcomes, classes).items():
            identity = [pathway.origin, pathway.probability.tolist(), pathway.delays]
            signals[each] = Signal(partial(_outcome, pathway, False), True, repr(identity))
            if pathway.stay is not None:
                signals[f"{each}.occupancy"] = Signal(
                    partial(_outcome, pathway, True), True, repr([identity, pathway.stay])
                )
    if name not in signals:
        raise unknown_name("thing to watch", name, signals)
    return signals[name]


def of_everyone(solution: Solution, by_class: Floats) -> Floats:
    population = solution.parameters.population
    return by_class @ population.class_means / population.mean_size


def _prevalence(compartment: str, solution: Solution, days: Floats) -> Floats:
    inside = solution.parameters.mask(solution.parameters.disease.members(compartment))
    return of_everyone(solution, solution.at(days).people @ inside)


def _incidence(solution: Solution, days: Floats) -> Floats:
    return of_everyone(solution, solution.at(days).infections)


def _outcome(pathway: "Pathway", occupancy: bool, solution: Solution, days: Floats) -> Floats:
    from hhme.project.outcomes import events_of

    events = events_of(solution, pathway.origin)
    if occupancy:
        return of_everyone(solution, pathway.occupancy(events, days))
    return of_everyone(solution, pathway.rates_and_totals(events, days)[0])
