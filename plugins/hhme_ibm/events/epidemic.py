"""One run, from day 0 to the end."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hhme_ibm.events.description import Description
from hhme_ibm.events.start import DayZero, draw_population
from hhme_ibm.events.timeline import Timeline
from hhme_ibm.events.town import Town
from hhme_ibm.replicates import Floats

_MOST_PEOPLE = 1e15  # counts stay exact as floats
_SLACK = 2  # how far the cases may stray from the number wanted


class Record(NamedTuple):
    """Shares are of all people, or of all households."""

    shares: Floats  # by time, class and compartment
    infections: Floats  # since day 0, by time and class
    households_infected: Floats  # by time
    outbreaks: Floats  # at the end, by household size and people ever infected
    grain: Floats  # by time, as in `Town`
    died_out: float  # the first day on which the last case ended
    events: int


@dataclass(frozen=True)
class Epidemic:
    """With `wanted_cases`, the population is made larger than `households` while cases are fewer.

    The ODE is the limit of a large number of cases. Holding their number up, by copying households
    and later keeping a random share, leaves the expected prevalence as it is. It takes away early
    extinction, and most of the chance in the day of take-off.
    """

    description: Description
    timeline: Timeline
    day_zero: DayZero
    households: int
    wanted_cases: int = 0
    share_of_cases: float = 0.0
    """Among people on day 0, roughly. It sets the size of the population to start with."""

    def run(self, rng: np.random.Generator) -> Record:
        description, timeline = self.description, self.timeline
        town, least = self._settle(rng)
        susceptible = description.among(description.disease.susceptible)
        phases, times = iter(timeline.phases), set(timeline.times.tolist())
        town.enter(phase := next(phases))
        day, died_out, rows = 0.0, math.inf, []
        for stop in sorted(times | {each.end for each in timeline.phases}):
            while day < stop:
                imports = timeline.peak_imports(day, stop)
                cases = self._adjust(town, least, town.people.sum(axis=1) @ imports * (stop - day))
                before, copies = town.cases, max(1, town.households // least)
                reached = town.advance(day, stop, timeline.imports, imports, cases, copies)
                if before and not town.cases and not imports.any():
                    died_out = min(died_out, day)
                day = reached
            if stop in times:
                counts, numbers = town.census()
                touched = numbers[counts[:, :, ~susceptible].any(axis=(1, 2))].sum()
                shares = town.people / town.people.sum(), town.infections.copy()
                rows.append((*shares, touched / town.households, town.grain))
            if stop == phase.end < timeline.days:
                town.enter(phase := next(phases))

        sizes = counts.sum(axis=(1, 2))
        outbreaks = np.zeros((sizes.max() + 1,) * 2)
        infected = counts[:, :, description.ever_infected()].sum(axis=(1, 2))
        np.add.at(outbreaks, (sizes, infected), numbers / town.households)
        people, infections, homes, grain = map(np.array, zip(*rows, strict=True))
        return Record(people, infections, homes, outbreaks, grain, died_out, town.events)

    def _settle(self, rng: np.random.Generator) -> tuple[Town, int]:
        """The town of day 0, and the fewest households that it may ever have."""
        population, least = draw_population(self.description, self.households, rng)
        people = self.wanted_cases / self.share_of_cases if self.share_of_cases else 0
        number = max(least, int(min(people, _MOST_PEOPLE) / population.mean_size))
        return Town(self.description, *self.day_zero.draw(population, number, rng), rng), least

    def _adjust(self, town: Town, least: int, imported: float) -> tuple[float, float]:
        """Resize the town if its cases call for it. Give the range of cases that it will do for."""
        expected = town.cases + imported
        if not self.wanted_cases:
            return 0.0, math.inf
        if not expected:
            return 0.0, float(self.wanted_cases)
        # Every group that is copied takes up memory, so there is a limit to those too.
        room = min(
            _MOST_PEOPLE / town.people.sum(), least / town.groups if town.groups else math.inf
        )
        wanted = self.wanted_cases / expected
        factor = max(min(wanted, max(room, 1)), least / town.households)
        if not 1 / _SLACK < wanted < _SLACK and abs(factor - 1) > 0.01:
            town.resize(factor)
        reducible = town.households > 1.02 * least
        most = max(town.cases, self.wanted_cases) * _SLACK if reducible else math.inf
        return min(town.cases, self.wanted_cases) / _SLACK, float(most)
