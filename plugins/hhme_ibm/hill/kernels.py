"""The compiled steps of a day. Each visits only the cases and the people around them."""

import numpy as np
from numpy.typing import NDArray

from hhme.plugin import Floats, Ints, compiled
from hhme_ibm.hill.community import Community, Indices
from hhme_ibm.hill.meetings import NOBODY
from hhme_ibm.hill.natural_history import Cases

Flags = NDArray[np.bool_]


@compiled(nogil=True)
def transmit(
    day: int,
    cases: Cases,
    community: Community,
    company: Indices,
    isolated: Flags,
    infectivity: Floats,
    susceptibility: Floats,
    housemates_at_gathering_rate: bool,
    susceptible: Flags,
    infected: Ints,
    rng: np.random.Generator,
) -> int:
    """Infect people for one day. They leave `susceptible` and fill the start of `infected`."""
    bounds, household_of, age, _ = community
    sources, infectious_from, _, attack_rates = cases
    count = 0
    # One random number serves a whole string of exposures: the next infection comes when the
    # chance that all of them were escaped falls below it.
    escaped, threshold = 1.0, rng.random()
    for case in range(len(sources)):
        stage = day - infectious_from[case]
        if not 0 <= stage < len(infectivity):
            continue
        household = household_of[sources[case]]
        home, first, end = household // 2, bounds[household], bounds[household + 1]
        mixes = not isolated[sources[case]]
        # Column -1 stands for the case's own home, so one loop covers all who are present.
        columns = company.shape[1] if mixes else 0
        present = 0
        for column in range(-1, columns):
            met = home if column < 0 else company[home, column]
            if met != NOBODY:
                for other in range(bounds[2 * met], bounds[2 * met + 2]):
                    present += not isolated[other]
        largest = attack_rates.shape[1] - 1
        at_home = attack_rates[case, max(min(end - first - 2, largest), 0)]
        as_guest = attack_rates[case, max(min(present - 2, largest), 0)] if mixes else 0.0
        as_housemate = as_guest if mixes and housemates_at_gathering_rate else at_home

        for column in range(-1, columns):
            met = home if column < 0 else company[home, column]
            if met == NOBODY:
                continue
            for other in range(bounds[2 * met], bounds[2 * met + 2]):
                if first <= other < end:
                    rate = at_home if isolated[other] else as_housemate
                else:
                    rate = 0.0 if isolated[other] else as_guest
                chance = rate * infectivity[stage] * susceptibility[age[other]]
                escaped *= 1 - max(chance, 0.0) * susceptible[other]
                if escaped <= threshold:
                    susceptible[other] = False
                    infected[count] = other
                    count += 1
                    escaped, threshold = 1.0, rng.random()
    return count


@compiled(nogil=True)
def people_met(people: Ints, community: Community, company: Indices, isolated: Flags) -> Ints:
    """Everyone of another household whom `people` met on the day of `company` and `isolated`."""
    bounds, household_of, _, _ = community
    met = []
    for person in people:
        if isolated[person]:
            continue
        home = household_of[person] // 2
        for column in range(-1, company.shape[1]):
            host = home if column < 0 else company[home, column]
            if host == NOBODY:
                continue
            for other in range(bounds[2 * host], bounds[2 * host + 2]):
                if household_of[other] != household_of[person] and not isolated[other]:
                    met.append(other)
    return np.array(met, np.int64)


@compiled(nogil=True)
def people_at_home_with(people: Ints, community: Community) -> Ints:
    """Everyone else in the homes of `people`."""
    bounds, household_of, _, _ = community
    others = []
    for person in people:
        home = household_of[person] // 2
        for other in range(bounds[2 * home], bounds[2 * home + 2]):
            if other != person:
                others.append(other)
    return np.array(others, np.int64)
