"""New infections among the susceptible people of day 0."""

import numpy as np

import hhme
from hhme.plugin import Ints
from hhme.plugin.validators import ModelDescription


def introduce(
    description: ModelDescription,
    counts: np.ndarray,
    numbers: Ints,
    cases: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Ints]:
    """The states and their numbers of households, after infecting `cases` people at random.

    Everyone who can be infected is as likely as anyone else to be chosen. They enter the target of
    an infection from their compartment, in proportion to their susceptibility to each. Where
    there are variants, it is the first that they catch.
    """
    first = len(description.disease.flows)
    rates = description.rate[:, first:] * description.susceptibility[:, None]
    first_variant = next(iter(description.disease.variants), None)
    rates *= [each.variant == first_variant for each in description.disease.infections]
    from_here = description.source[first:] == np.arange(counts.shape[2])[:, None]
    routes = rates[:, None, :] * from_here  # by class, compartment and infection
    at_risk = (counts * routes.any(axis=2)).reshape(len(counts), -1).cumsum(axis=1)
    people = at_risk[:, -1] * numbers
    if cases > people.sum():
        raise hhme.InputError(
            f"introductions is {cases:,}, but only {people.sum():,} people can be infected"
        )
    chosen = rng.choice(people.sum(), cases, replace=False)
    state = np.searchsorted(people.cumsum(), chosen, "right")
    household, member = np.divmod(chosen - (people.cumsum() - people)[state], at_risk[state, -1])
    kind, compartment = np.divmod((at_risk[state] <= member[:, None]).sum(axis=1), counts.shape[2])
    onward = routes[kind, compartment].cumsum(axis=1)
    route = (onward <= rng.random((cases, 1)) * onward[:, -1:]).sum(axis=1)

    homes, home = np.unique(np.column_stack([state, household]), axis=0, return_inverse=True)
    seeded = counts[homes[:, 0]]
    np.subtract.at(seeded, (home.ravel(), kind, compartment), 1)
    np.add.at(seeded, (home.ravel(), kind, description.target[first + route]), 1)
    unseeded = numbers - np.bincount(homes[:, 0], minlength=len(numbers))
    states, which = np.unique(np.concatenate([counts, seeded]), axis=0, return_inverse=True)
    totals = np.bincount(which.ravel(), np.append(unseeded, np.ones(len(seeded)))).astype(np.int64)
    return states[totals > 0], totals[totals > 0]
