"""Where infections come from: by place, by variant and by the compartment that people leave."""

from collections.abc import Callable

import numpy as np

from hhme.arrays import Floats
from hhme.project.solution import Sample, Solution


def reproduction_numbers(sample: Sample, course: Floats) -> tuple[Floats, Floats]:
    """R_t at home and outside, or NaN while nobody is infectious.

    `course` is the infectivity of one case over its whole course, by variant and class.
    """
    given = sample.solution.parameters
    means = given.population.class_means
    inverse = np.divide(1, course, out=np.zeros_like(course), where=course > 0)
    weights = np.einsum("vaj,va,a->aj", given.infectivity_by_variant, inverse, means)
    cases = np.einsum("taj,aj->t", sample.people, weights)
    outside, imported = sample.from_outside
    rates = np.maximum([sample.infections - outside - imported, outside], 0) @ means
    # Far below this, the solver follows the last cases no longer.
    home, away = np.divide(rates, cases, out=np.full_like(rates, np.nan), where=cases > 1e-150)
    return home, away


def by_variant(sample: Sample) -> dict[str, Floats]:
    """Infections per person and day, by day and class."""
    given = sample.solution.parameters
    found = {}
    for name, cases in zip(given.disease.variants, given.cases_by_variant, strict=False):
        own, others = (
            given.mask(i.target for i in given.disease.infections if (i.variant == name) == same)
            for same in (True, False)
        )
        found[name] = sample.infections_into((cases & ~others) | own)
    return found


def by_source(solution: Solution, integrate: Callable[[Floats], Floats]) -> dict[str, Floats]:
    """Infections since day 0 by the compartment that people left, where there are several.

    Between nodes, the balance of a susceptible compartment is swamped by the error of its large
    flows. At the nodes it is exact, and gives the risk to each compartment's people relative to
    all. That changes slowly, so it is interpolated.
    """
    given, within = solution.parameters, solution.within_steps
    sources = given.disease.susceptible
    if len(sources) == 1:
        return {}
    from scipy.interpolate import CubicSpline

    leaves = np.array([[i.source == name for name in sources] for i in given.disease.infections])

    def shares(amounts: Floats) -> Floats:
        amounts = np.maximum(amounts, 0)
        return amounts / np.maximum(amounts.sum(axis=2, keepdims=True), 1e-300)

    def at_risk(sample: Sample) -> Floats:
        people = sample.people[:, :, [source for source, _ in given.transitions.infections]]
        return shares(people * given.relative_susceptibility @ leaves)

    weights, done = at_risk(within), 0
    for stretch, trace in zip(solution.stretches, solution.traces, strict=True):
        alone = Solution(solution.readings, solution.roles, [stretch], [trace])
        nodes = Sample(alone, *trace)
        rates = np.stack([-nodes.infections_into(given.mask([name])) for name in sources], axis=2)
        # Infections far fewer than the moves by flows are lost in the rounding of those.
        clear = rates.sum(axis=2, keepdims=True) > 1e-12 * nodes.flows.sum(axis=2, keepdims=True)
        rates, known = shares(rates), clear & (at_risk(nodes) > 1e-12)
        risk = np.divide(rates, at_risk(nodes), out=np.ones_like(rates), where=known)
        rows = slice(done, done := done + len(alone.within_steps.days))
        weights[rows] *= CubicSpline(trace.days, risk)(within.days[rows])
    totals = np.maximum(integrate(shares(weights) * within.infections[:, :, None]), 0)
    return dict(zip(sources, np.moveaxis(totals, 2, 0), strict=True))
