"""Testing, tracing and isolation."""

from collections import deque

import numpy as np

from hhme.plugin import Ints
from hhme_ibm.hill import kernels
from hhme_ibm.hill.community import Community, Indices
from hhme_ibm.hill.kernels import Flags
from hhme_ibm.hill.parameters import Parameters


class Isolation:
    """Who keeps away from other households. Call `advance` once for each day, in order."""

    def __init__(self, parameters: Parameters, community: Community, rng: np.random.Generator):
        self._parameters, self._community, self._rng = parameters, community, rng
        self._free_from = np.zeros(len(community.age), np.int16)
        self._confirmed = np.zeros(len(community.age), np.bool_)
        self._recent: deque[tuple[Indices, Flags]] = deque(maxlen=parameters.tracing_days)

    def advance(self, day: int, fallen_ill: Ints, company: Indices) -> Flags:
        """Who is isolated today, given those whose symptoms begin this morning."""
        given, community = self._parameters, self._community
        tested = self._adherent(fallen_ill)
        positive = tested[self._rng.random(len(tested)) < given.test_sensitivity]

        # The result comes in the evening, so a false negative also costs its home this one day.
        self._hold(tested, day, min(1, given.case_isolation_days))
        housemates = kernels.people_at_home_with(tested, community)
        self._hold(housemates, day, min(1, given.household_isolation_days))
        housemates = kernels.people_at_home_with(positive, community)
        self._hold(housemates, day, given.household_isolation_days)
        self._free_from[positive] = day + given.case_isolation_days
        self._confirmed[positive] = True
        isolated = self._free_from > day

        # Contacts hear that evening, and their days count from the case's first symptoms.
        for past in self._recent:
            contacts = kernels.people_met(positive, community, *past)
            self._hold(self._adherent(contacts), day, given.traced_isolation_days)
        self._recent.append((company, isolated))
        return isolated

    def _adherent(self, people: Ints) -> Ints:
        return people[self._community.adheres[self._community.household_of[people] // 2]]

    def _hold(self, people: Ints, day: int, days: int) -> None:
        # A confirmed case's own period replaces any other, and nothing lengthens it.
        people = people[~(self._confirmed[people] & (self._free_from[people] > day))]
        self._free_from[people] = np.maximum(self._free_from[people], day + days)
        self._confirmed[people] = False
