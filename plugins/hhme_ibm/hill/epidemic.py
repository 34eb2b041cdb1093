"""One run, day by day."""

from collections.abc import Sequence

import numpy as np

from hhme.plugin import Ints
from hhme_ibm.hill import kernels
from hhme_ibm.hill.ages import AGE_GROUPS
from hhme_ibm.hill.community import Community
from hhme_ibm.hill.meetings import daily_company
from hhme_ibm.hill.natural_history import NaturalHistory, joined
from hhme_ibm.hill.parameters import Parameters
from hhme_ibm.hill.self_isolation import Isolation
from hhme_ibm.hill.visits import Visit


def run_epidemic(
    community: Community,
    diary: Sequence[Visit | None],
    parameters: Parameters,
    rng: np.random.Generator,
) -> tuple[Ints, Ints]:
    """New infections by day and age group, and the people in isolation by day."""
    history = NaturalHistory(parameters, community, rng)
    cases, susceptible = history.at_start()
    isolation = Isolation(parameters, community, rng)
    infectivity = np.array(parameters.infectivity)
    infected = np.empty(len(susceptible), np.int64)
    infections = np.zeros((len(diary), len(AGE_GROUPS)), np.int64)
    isolating = np.zeros(len(diary), np.int64)

    for day, company in enumerate(daily_company(diary, len(community.adheres), rng)):
        stage = day - cases.infectious_from
        fallen_ill = cases.person[cases.symptomatic & (stage == parameters.presymptomatic_days)]
        isolated = isolation.advance(day, fallen_ill, company)
        count = kernels.transmit(
            day,
            cases,
            community,
            company,
            isolated,
            infectivity,
            history.susceptibility,
            parameters.housemate_rate == "gathering",
            susceptible,
            infected,
            rng,
        )
        new = infected[:count]
        infections[day] = np.bincount(community.age[new], minlength=len(AGE_GROUPS))
        isolating[day] = np.count_nonzero(isolated)
        cases = joined(cases.where(stage + 1 < len(infectivity)), history.infected_on(day, new))
    return infections, isolating
