"""Where infections come from: by place, by variant and by the compartment that people leave."""

from collections.abc import Callable, Sequence

import numpy as np

from hhme.arrays import Floats
from hhme.project.solution import Sample, weighted_sum


def reproduction_numbers(sample: Sample, courses: Sequence[Floats]) -> tuple[Floats, Floats]:
    """R_t at home and outside, or NaN while nobody is infectious.

    `courses` has, for each run, the infectivity of one case over its whole course, by variant and
    class. Each run must have as many days in the sample.
    """
    runs, course = sample.solutions.runs, np.array(courses)[..., None]
    means = sample.solutions.parameters.population.class_means
    tau = np.array([run.parameters.infectivity_by_variant for run in runs])
    relative = np.divide(tau, course, out=np.zeros_like(tau), where=course > 0)
    by_run = weighted_sum(np.ones(tau.shape[1]), relative.swapaxes(0, 1))
    weights = by_run.T.repeat(len(sample.days) // len(runs), axis=-1)
    cases = weighted_sum(means, weighted_sum(weights, sample.people))
    outside, imported = sample.from_outside
    by_place = np.maximum([sample.infections - outside - imported, outside], 0)
    rates = weighted_sum(means, by_place.swapaxes(0, 1))
    # Far below this, the solver follows the last cases no longer.
    home, away = np.divide(rates, cases, out=np.full_like(rates, np.nan), where=cases > 1e-150)
    return home, away


def by_variant(sample: Sample) -> dict[str, Floats]:
    """Infections per person and day, by class and day."""
    given = sample.solutions.parameters
    found = {}
    for number, name in enumerate(given.disease.variants):
        own, others = (
            given.mask(i.target for i in given.disease.infections if (i.variant == name) == same)
            for same in (True, False)
        )
        found[name] = sample.infections_into((given.cases_by_variant[number] & ~others) | own)
    return found


def by_source(within: Sample, integrate: Callable[[Floats], Floats]) -> dict[str, Floats]:
    """Infections since day 0 by the compartment that people left, where there are several.

    Between nodes, the balance of a susceptible compartment is swamped by the error of its large
    flows. At the nodes it is exact, and gives the risk to each compartment's people relative to
    all. That changes slowly, so it is interpolated.
    """
    solutions, given = within.solutions, within.solutions.parameters
    sources = given.disease.susceptible
    if len(sources) == 1:
        return {}
    from scipy.interpolate import CubicSpline

    leaves = np.array([[i.source == name for name in sources] for i in given.disease.infections])

    def shares(amounts: Floats) -> Floats:
        amounts = np.maximum(amounts, 0)
        return amounts / np.maximum(sum(amounts), 1e-300)

    def at_risk(sample: Sample) -> Floats:
        people = sample.people[[source for source, _ in given.transitions.infections]]
        people *= sample.parameter("relative_susceptibility")
        return shares(weighted_sum(leaves[..., None, None], people))

    nodes = solutions.at_nodes()
    rates = np.array([-nodes.infections_into(given.mask([name])) for name in sources])
    # Infections far fewer than the moves by flows are lost in the rounding of those.
    clear, exposed = sum(rates) > 1e-12 * sum(nodes.flows), at_risk(nodes)
    known = clear & (exposed > 1e-12)
    risk = np.divide(shares(rates), exposed, out=np.ones_like(rates), where=known)
    weights, numbers = at_risk(within), np.arange(1, len(solutions.traces))
    node_cuts, cuts = nodes.stretch.searchsorted(numbers), within.stretch.searchsorted(numbers)
    for trace, own_risk, days, own_weights in zip(
        solutions.traces,
        np.split(risk, node_cuts, axis=-1),
        np.split(within.days, cuts),
        np.split(weights, cuts, axis=-1),
        strict=True,
    ):
        own_weights *= CubicSpline(trace.days, own_risk, axis=-1)(days)
    totals = np.maximum(integrate(shares(weights) * within.infections), 0)
    return dict(zip(sources, totals, strict=True))
