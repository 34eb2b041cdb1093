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
    flows. At the nodes it is exact, so each one's share of all infections is interpolated.
    """
    given, within = solution.parameters, solution.within_steps
    sources = given.disease.susceptible
    if len(sources) == 1:
        return {}
    from scipy.interpolate import CubicSpline

    shares, done = np.empty((*within.infections.shape, len(sources))), 0
    for stretch, trace in zip(solution.stretches, solution.traces, strict=True):
        alone = Solution(solution.readings, solution.roles, [stretch], [trace])
        nodes = Sample(alone, *trace)
        rates = np.stack([-nodes.infections_into(given.mask([name])) for name in sources], axis=2)
        # Before there is any infection, the people at risk stand in for it.
        leaves = np.array(
            [[i.source == name for name in sources] for i in given.disease.infections]
        )
        people = nodes.people[:, :, [source for source, _ in given.transitions.infections]]
        at_risk = np.maximum(people, 0) * given.relative_susceptibility @ leaves
        rates = np.maximum(rates, 0) * (at_risk > 0)
        rates = np.where(rates.any(axis=2, keepdims=True), rates, at_risk)
        rates /= np.maximum(rates.sum(axis=2, keepdims=True), 1e-300)
        rows = slice(done, done := done + len(alone.within_steps.days))
        shares[rows] = CubicSpline(trace.days, rates)(within.days[rows])
    totals = np.maximum(integrate(shares * within.infections[:, :, None]), 0)
    return dict(zip(sources, np.moveaxis(totals, 2, 0), strict=True))
