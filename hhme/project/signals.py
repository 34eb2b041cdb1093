"""The things that a trigger can watch, by name."""

from collections.abc import Sequence
from functools import partial

from hhme.arrays import Floats
from hhme.describe.disease import Disease
from hhme.describe.outcome import Outcome
from hhme.errors import unknown_name
from hhme.project.solution import Solution, Solutions
from hhme.project.triggers import Signal


def signal_named(
    name: str, disease: Disease, classes: Sequence[str], outcomes: Sequence[Outcome]
) -> Signal:
    signals = {each: Signal(partial(_prevalence, each)) for each in disease.reported}
    signals["infections"] = Signal(_incidence)
    if outcomes:
        from hhme.project.outcomes import Watch, pathways

        for each, pathway in pathways(outcomes, classes).items():
            identity = [pathway.origin, pathway.probability.tolist(), pathway.delays]
            signals[each] = Signal(Watch(pathway, occupancy=False), True, repr(identity))
            if pathway.stay is not None:
                signals[f"{each}.occupancy"] = Signal(
                    Watch(pathway, occupancy=True), True, repr([identity, pathway.stay])
                )
    if name not in signals:
        raise unknown_name("thing to watch", name, signals)
    return signals[name]


def of_everyone(solution: Solution, by_class: Floats) -> Floats:
    population = solution.parameters.population
    return population.class_means @ by_class / population.mean_size


def _prevalence(compartment: str, solution: Solution, days: Floats) -> Floats:
    inside = solution.parameters.mask(solution.parameters.disease.members(compartment))
    return of_everyone(solution, Solutions([solution]).at(days).people_in(inside))


def _incidence(solution: Solution, days: Floats) -> Floats:
    return of_everyone(solution, Solutions([solution]).at(days).infections)
