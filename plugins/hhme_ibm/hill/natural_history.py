"""The course of an infection, drawn in full when it begins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hhme.plugin import Ints
from hhme_ibm.hill.community import Community
from hhme_ibm.hill.field_types import MAX_DAYS
from hhme_ibm.hill.parameters import Parameters


class Cases(NamedTuple):
    person: Ints
    infectious_from: Ints  # the day of the first entry of the infectivity profile
    symptomatic: NDArray[np.bool_]
    # The case's own attack rate for each size of gathering, lowered if it has no symptoms.
    attack_rates: NDArray[np.float64]

    def where(self, keep: NDArray[np.bool_]) -> "Cases":
        return Cases._make(np.compress(keep, column, axis=0) for column in self)


def joined(*parts: Cases) -> Cases:
    return Cases._make(map(np.concatenate, zip(*parts, strict=True)))


class NaturalHistory:
    """The disease of one run, with a value drawn from each parameter's range."""

    def __init__(self, parameters: Parameters, community: Community, rng: np.random.Generator):
        self._parameters, self._age, self._rng = parameters, community.age, rng
        children = rng.uniform(*parameters.asymptomatic_children)
        adults = rng.uniform(*parameters.asymptomatic_adults)
        self._asymptomatic = np.array([children, adults, adults])
        self._asymptomatic_infectiousness = rng.uniform(*parameters.asymptomatic_infectiousness)
        self.susceptibility = np.array(
            [
                rng.uniform(*parameters.susceptibility_children),
                rng.uniform(*parameters.susceptibility_adults),
                rng.uniform(*parameters.susceptibility_older),
            ]
        )

    def infected_on(self, day: int, people: Ints) -> Cases:
        return self._cases(people, day + self._latent_days(len(people)), self._symptoms(people))

    def at_start(self) -> tuple[Cases, NDArray[np.bool_]]:
        """Draw the initial cases, at random points of their stages, and who is susceptible."""
        given, rng = self._parameters, self._rng
        stages = self._initial_stages()
        susceptible = np.ones(len(self._age), np.bool_)
        susceptible[np.concatenate(stages)] = False
        # In order, the daily pass over the cases reads memory in order.
        latent, asymptomatic, presymptomatic = map(np.sort, stages[:3])
        wait = rng.integers(self._latent_days(len(latent)))
        silent_for = 1 + rng.integers(len(given.infectivity), size=len(asymptomatic))
        shedding_for = 1 + rng.integers(given.presymptomatic_days, size=len(presymptomatic))
        cases = joined(
            self._cases(latent, wait, self._symptoms(latent)),
            self._cases(asymptomatic, -silent_for, np.zeros(len(asymptomatic), np.bool_)),
            self._cases(presymptomatic, -shedding_for, np.ones(len(presymptomatic), np.bool_)),
        )
        return cases, susceptible

    def _initial_stages(self) -> list[Ints]:
        by_age = []
        for group, shares in enumerate(self._parameters.initial_shares):
            people = np.flatnonzero(self._age == group)
            # Rounding at random keeps the shares right on average in a small population.
            ends = (np.cumsum(shares) * len(people) + self._rng.random()).astype(np.int64)
            chosen = self._rng.choice(people, min(ends[-1], len(people)), replace=False)
            by_age.append(np.split(chosen, ends[:-1]))
        return [np.concatenate(stage) for stage in zip(*by_age, strict=True)]

    def _latent_days(self, count: int) -> Ints:
        given = self._parameters
        incubation = np.ceil(self._rng.gamma(given.incubation_shape, given.incubation_scale, count))
        # The upper bound lies far beyond any run; it only keeps the days within an integer.
        return np.clip(incubation - given.presymptomatic_days, 1, MAX_DAYS**3).astype(np.int64)

    def _symptoms(self, people: Ints) -> NDArray[np.bool_]:
        return self._rng.random(len(people)) >= self._asymptomatic[self._age[people]]

    def _cases(self, people: Ints, infectious_from: Ints, symptomatic: NDArray[np.bool_]) -> Cases:
        given = self._parameters
        noise = self._rng.standard_normal((len(people), len(given.attack_rates)))
        rates = noise * given.attack_rate_sds + given.attack_rates
        rates[~symptomatic] *= self._asymptomatic_infectiousness
        return Cases(people, infectious_from, symptomatic, rates)
