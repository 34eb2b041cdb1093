"""One run, from day 0 to the end."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhme.plugin import Floats
from hhme.plugin.validators import DayZero, ModelDescription, draw_population
from hhme_ibm.events.household_counts import HouseholdCounts
from hhme_ibm.events.introductions import introduce
from hhme_ibm.events.timeline import Timeline

_MOST_PEOPLE = 1e15  # counts stay exact as floats
_SLACK = 2  # how far the cases may stray from the number wanted


class RunRecord(NamedTuple):
    """The outcome of one run, in shares of all people or of all households."""

    shares: Floats  # by time, class and compartment
    infections: Floats  # since day 0, by time and class
    households_infected: Floats  # by time
    outbreaks: Floats  # at the end, by household size and people ever infected
    grain: Floats  # by time, as in `HouseholdCounts`
    died_out: float  # the first day on which the last case ended
    events: int


@dataclass(frozen=True)
class Epidemic:
    """The settings of a run. With `wanted_cases`, the population grows while cases are few.

    The ODE is the limit of a large number of cases. Holding their number up, by copying households
    and later keeping a random share, leaves the expected prevalence as it is. It takes away early
    extinction, and most of the chance in the day of take-off.
    """

    description: ModelDescription
    timeline: Timeline
    day_zero: DayZero
    households: int
    wanted_cases: int = 0
    share_of_cases: float = 0.0
    """Among people on day 0, roughly. It sets the size of the population to start with."""
    introductions: int = 0
    """People to infect on day 0, besides the cases of `day_zero`."""

    def run(self, rng: np.random.Generator) -> RunRecord:
        description, timeline = self.description, self.timeline
        homes, least = self._populate(rng)
        susceptible = description.among(description.disease.susceptible)
        phases, times = iter(timeline.phases), set(timeline.times.tolist())
        homes.enter(phase := next(phases))
        day, died_out, rows = 0.0, math.inf, []
        for stop in sorted(times | {each.end for each in timeline.phases}):
            while day < stop:
                imports = timeline.peak_imports(day, stop)
                cases = self._adjust(
                    homes, least, homes.people.sum(axis=1) @ imports * (stop - day)
                )
                before, copies = homes.cases, max(1, homes.households // least)
                reached = homes.advance(day, stop, timeline.imports, imports, cases, copies)
                if before and not homes.cases and not imports.any():
                    died_out = min(died_out, day)
                day = reached
            if stop in times:
                counts, numbers = homes.census()
                touched = numbers[counts[:, :, ~susceptible].any(axis=(1, 2))].sum()
                shares = homes.people / homes.people.sum(), homes.infections.copy()
                rows.append((*shares, touched / homes.households, homes.grain))
            if stop == phase.end < timeline.days:
                homes.enter(phase := next(phases))

        sizes = counts.sum(axis=(1, 2))
        outbreaks = np.zeros((sizes.max() + 1,) * 2)
        infected = counts[:, description.ever_infected(timeline.acting_moves())].sum(axis=1)
        np.add.at(outbreaks, (sizes, infected), numbers / homes.households)
        people, infections, with_a_case, grain = map(np.array, zip(*rows, strict=True))
        return RunRecord(people, infections, with_a_case, outbreaks, grain, died_out, homes.events)

    def _populate(self, rng: np.random.Generator) -> tuple[HouseholdCounts, int]:
        """The households of day 0, and the fewest that the run may ever have."""
        population, least = draw_population(self.description, self.households, rng)
        people = self.wanted_cases / self.share_of_cases if self.share_of_cases else 0
        number = max(least, int(min(people, _MOST_PEOPLE) / population.mean_size))
        counts, numbers = self.day_zero.draw(population, number, rng)
        if self.introductions:
            counts, numbers = introduce(self.description, counts, numbers, self.introductions, rng)
        return HouseholdCounts(self.description, counts, numbers, rng), least

    def _adjust(self, homes: HouseholdCounts, least: int, imported: float) -> tuple[float, float]:
        """Resize the population if need be, and give the range of cases that its size suits."""
        expected = homes.cases + imported
        if not self.wanted_cases:
            return 0.0, math.inf
        if not expected:
            return 0.0, float(self.wanted_cases)
        # Every group that is copied takes up memory, so there is a limit to those too.
        room = min(
            _MOST_PEOPLE / homes.people.sum(), least / homes.groups if homes.groups else math.inf
        )
        wanted = self.wanted_cases / expected
        factor = max(min(wanted, max(room, 1)), least / homes.households)
        if not 1 / _SLACK < wanted < _SLACK and abs(factor - 1) > 0.01:
            homes.resize(factor)
        reducible = homes.households > 1.02 * least
        most = max(homes.cases, self.wanted_cases) * _SLACK if reducible else math.inf
        return min(homes.cases, self.wanted_cases) / _SLACK, float(most)
