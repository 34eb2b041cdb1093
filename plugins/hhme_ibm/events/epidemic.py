"""One run, from day 0 to the end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

import hhme
from hhme.plugin import Floats, Ints
from hhme.plugin.validators import DayZero, ModelDescription, draw_population
from hhme_ibm.events.dosing import Round, rounds_of
from hhme_ibm.events.household_counts import HouseholdCounts
from hhme_ibm.events.introductions import introduce
from hhme_ibm.events.outcome_draws import OutcomeDraws
from hhme_ibm.events.switching import Switches, days_to_look
from hhme_ibm.events.timeline import Timeline

_MOST_PEOPLE = 1e15  # counts stay exact as floats
_SLACK = 2  # how far the cases may stray from the number wanted
_CASES_IN_BUBBLES = 8  # the most, of all variants together, for each case wanted


class RunRecord(NamedTuple):
    """The outcome of one run, in shares of all people or of all households."""

    shares: Floats  # by time, class and compartment
    moved: Floats  # since day 0, by time, class and move
    infected_at_home: Floats  # since day 0, by time
    households_infected: Floats  # by time
    at_levels: Floats  # by time and level of a status
    outcome_totals: Floats  # since day 0, by time, outcome and class
    occupancies: Floats  # by time, outcome and class
    grain: Floats  # by time, as in `HouseholdCounts`
    outbreaks: Floats  # at the end, by household size and people ever infected
    switches: list[list[float]]  # by triggered control
    died_out: Floats  # by variant, the first day on which its last case ended
    events: int


@dataclass(frozen=True)
class Epidemic:
    """The settings of a run. With `wanted_cases`, the population grows while cases are few.

    The ODE is the limit of a large number of cases. Holding their number up, by copying households
    and later keeping a random share, leaves the expected prevalence as it is. It takes away early
    extinction, and most of the chance in the day of take-off. It is the rarest variant whose
    cases are held up, and the others then move in batches.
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
    outcomes: Sequence[hhme.Outcome] = ()
    switches: Sequence[Sequence[float]] | None = None
    """The days on which each triggered control switches. By default a run finds its own."""

    @cached_property
    def _rounds(self) -> list[Round]:
        return rounds_of(self.description, self.timeline.calendar, self.timeline.times)

    def run(self, rng: np.random.Generator) -> RunRecord:
        timeline, switches = self.timeline, Switches(self.timeline, self.switches)
        times = set(timeline.times.tolist())
        looks = set(days_to_look(timeline).tolist() if self.switches is None else ())
        read_on = np.array(sorted(times | looks))
        draws = OutcomeDraws(self.outcomes, self.description, timeline.moves, read_on, rng)
        homes, least = self._populate(draws, rng)
        doses: dict[float, list[Round]] = {}
        for each in self._rounds:
            doses.setdefault(rng.uniform(each.first, each.last), []).append(each)
        phases = {phase.start: phase for phase in timeline.phases}
        day, died_out, rows, entered = 0.0, np.full(timeline.moves.variants, math.inf), [], None
        phase = timeline.phases[0]
        for stop in sorted({*times, *looks, *doses, *phases}):
            while day < stop:
                if entered != (wanted := (phase.start, switches.in_force(day))):
                    homes.enter(timeline.under_triggers(phase, wanted[1]))
                    entered = wanted
                day = self._advance(
                    homes, least, day, min(stop, switches.next_after(day)), died_out
                )
            phase = phases.get(stop) or phase
            for each in doses.get(stop, ()):
                homes.dose(stop, each.move, each.chance, max(1, homes.households // least))
            if stop in looks:
                switches.look(stop, *self._watched(homes, draws, stop))
            if stop in times:
                rows.append(self._row(homes, draws, stop))
        ending = self._outbreaks(homes), switches.within_run(), died_out, homes.events
        return RunRecord._make([*map(np.array, zip(*rows, strict=True)), *ending])

    def _populate(
        self, draws: OutcomeDraws, rng: np.random.Generator
    ) -> tuple[HouseholdCounts, int]:
        """The households of day 0, and the fewest that the run may ever have."""
        population, least = draw_population(self.description, self.households, rng)
        people = self.wanted_cases / self.share_of_cases if self.share_of_cases else 0
        number = max(least, int(min(people, _MOST_PEOPLE) / population.mean_size))
        counts, numbers = self.day_zero.draw(population, number, rng)
        if self.introductions:
            counts, numbers = introduce(self.description, counts, numbers, self.introductions, rng)
        homes = HouseholdCounts(self.description, counts, numbers, rng, draws.logged, draws.follow)
        return homes, least

    def _advance(
        self, homes: HouseholdCounts, least: int, day: float, until: float, died_out: Floats
    ) -> float:
        """Simulate towards `until`, note any variant that dies out, and give the day reached."""
        imports = self.timeline.peak_imports(day, until)
        imported = imports.reshape(len(died_out), -1) @ homes.people.sum(axis=1) * (until - day)
        before = homes.cases_by_variant
        fewest, most, batches = self._adjust(homes, least, imported)
        copies = max(1, homes.households // least)
        limits = (fewest, most), copies, np.minimum(batches, copies)
        reached = homes.advance(day, until, self.timeline.imports, imports, *limits)
        # Bubbles can keep the population too small for the imports of a rare variant to arrive.
        too_small = homes.gathered and len(died_out) > 1 and reached == until
        ended = (homes.cases_by_variant == 0) & np.where(imported > 0, too_small, before > 0)
        died_out[ended] = np.minimum(died_out[ended], day)
        return reached

    def _adjust(
        self, homes: HouseholdCounts, least: int, imported: Floats
    ) -> tuple[Floats | float, Floats | float, Ints | int]:
        """Resize the population if need be. Give the range of cases that suits it, and batches."""
        expected = homes.cases_by_variant + imported
        if not self.wanted_cases:
            return 0.0, math.inf, 1
        if not expected.any():
            return 0.0, float(self.wanted_cases), 1
        rarest = expected[expected > 0].min()
        if homes.gathered:
            rarest = max(rarest, expected.sum() / _CASES_IN_BUBBLES)
        # Every group that is copied takes up memory, so there is a limit to those too.
        room = min(
            _MOST_PEOPLE / homes.people.sum(), least / homes.groups if homes.groups else math.inf
        )
        wanted = self.wanted_cases / rarest
        factor = max(min(wanted, max(room, 1)), least / homes.households)
        if not 1 / _SLACK < wanted < _SLACK and abs(factor - 1) > 0.01:
            homes.resize(factor)
            rarest *= factor
        cases, reducible = homes.cases_by_variant, homes.households > 1.02 * least
        batches = np.maximum(cases // math.ceil(max(rarest, self.wanted_cases)), 1)
        if homes.gathered or not reducible:
            batches[:] = 1
        fewest = np.where(batches > 1, cases, np.minimum(cases, self.wanted_cases)) / _SLACK
        most = np.maximum(cases, self.wanted_cases) * float(_SLACK) if reducible else math.inf
        return fewest, most, batches

    def _watched(
        self, homes: HouseholdCounts, draws: OutcomeDraws, day: float
    ) -> tuple[dict[str, float], dict[str, float]]:
        """What triggers can watch: shares at this moment, and totals since day 0."""
        disease, people = self.description.disease, homes.people.sum(axis=0) / homes.people.sum()
        own = dict(zip(disease.compartments, people.tolist(), strict=True))
        shares = {name: sum(own[j] for j in members) for name, members in disease.reported.items()}
        totals = {"infections": homes.moved[:, self.timeline.moves.is_infection].sum()}
        for outcome, total, occupancy in zip(self.outcomes, *draws.on(day), strict=True):
            totals[outcome.name], shares[f"{outcome.name}.occupancy"] = total.sum(), occupancy.sum()
        return shares, totals

    def _row(self, homes: HouseholdCounts, draws: OutcomeDraws, day: float) -> tuple[object, ...]:
        """The fields of a `RunRecord` that go by time."""
        counts, numbers = homes.census()
        others = np.flatnonzero(~self.description.among(self.description.disease.susceptible))
        return (
            homes.people / homes.people.sum(),
            homes.moved.copy(),
            homes.infected_at_home,
            numbers[counts[:, :, others].any(axis=(1, 2))].sum() / homes.households,
            homes.at_levels / homes.households,
            *draws.on(day),
            homes.grain,
        )

    def _outbreaks(self, homes: HouseholdCounts) -> Floats:
        description, acting = self.description, self.timeline.acting_moves()
        acting |= description.is_campaign & description.undated
        acting[[each.move for each in self._rounds]] = True
        counts, numbers = homes.census()
        counts = counts[:, :, : len(description.disease.compartments)]
        sizes = counts.sum(axis=(1, 2))
        outbreaks = np.zeros((sizes.max() + 1,) * 2)
        infected = counts[:, description.ever_infected(acting)].sum(axis=1)
        np.add.at(outbreaks, (sizes, infected), numbers / homes.households)
        return outbreaks
