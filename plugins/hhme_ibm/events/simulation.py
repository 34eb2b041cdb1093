"""Exact simulation of a model in a finite population."""

import datetime
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

import hhme
from hhme.plugin import Floats, Progress
from hhme.plugin.sampling import MAX_HOUSEHOLDS
from hhme.plugin.validators import MOST_RUNS, DayZero, ModelDescription, replicate, whole_between
from hhme_ibm.events.epidemic import Epidemic, RunRecord
from hhme_ibm.events.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """Runs of a model, from `simulate`. The first axis of every array but `days` is the run.

    Attributes
    ----------
    days
        The output times, in days since the start.
    classes, compartments
        Their names, in the order of the arrays.
    shares
        Shares of all people, by run, time, class and compartment.
    infections
        Infections since day 0 per person of the whole population, by run, time and class.
    households_infected
        The share of households that are not wholly susceptible, by run and time.
    outbreaks
        At [run, n, k], the share of all households that have n people, k infected by the end.
    events
        The number of events in all the runs.
    infections_at_home
        Those since day 0 per person, by run and time. Those within a bubble count.
    infections_by_source, infections_by_variant, outcome_totals
        As `infections`, by the compartment that people came from, by variant and by outcome.
    households_by_status
        For each status and level, the share of households by run and time.
    occupancies
        For each outcome with a stay, shares of all people by run, time and class.
    triggered
        By label and run, the days on which a control came into force and lifted, in turn.
    """

    days: Floats
    classes: tuple[str, ...]
    compartments: tuple[str, ...]
    shares: Floats
    infections: Floats
    households_infected: Floats
    outbreaks: Floats
    events: int
    infections_at_home: Floats | None = None
    infections_by_source: Mapping[str, Floats] = field(default_factory=dict)
    infections_by_variant: Mapping[str, Floats] = field(default_factory=dict)
    households_by_status: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    outcome_totals: Mapping[str, Floats] = field(default_factory=dict)
    occupancies: Mapping[str, Floats] = field(default_factory=dict)
    triggered: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)

    def prevalence(self, compartment: str, of: str | None = None) -> Floats:
        """The share of people in a compartment, by run and time.

        Parameters
        ----------
        compartment
            Its name.
        of
            A class. By default it is everyone.
        """
        column = _position(compartment, self.compartments, "compartment")
        return self._among(self.shares[..., column], of)

    def cumulative_infections(self, of: str | None = None) -> Floats:
        """Infections per person since day 0, by run and time.

        Parameters
        ----------
        of
            A class. By default it is everyone.
        """
        return self._among(self.infections, of)

    def interval(self, compartment: str, of: str | None = None, level: float = 0.95) -> Floats:
        """Three rows over time: the lower end, median and upper end of the runs' prevalence.

        Parameters
        ----------
        compartment, of
            As for `prevalence`.
        level
            The share of the runs that lie between the ends.
        """
        if not 0 < level <= 1:
            raise hhme.InputError(f"level must be above 0 and at most 1, not {level}")
        ends = [0.5 - level / 2, 0.5, 0.5 + level / 2]
        return np.quantile(self.prevalence(compartment, of), ends, axis=0)

    def plot(self, ode: "hhme.Result | None" = None) -> "Figure":
        """Draw each compartment's median and 95% of runs, and return the figure.

        Parameters
        ----------
        ode
            A projection to draw beside them.
        """
        from hhme_ibm.events.plots import plot_simulation

        return plot_simulation(self, ode)

    def _among(self, by_class: Floats, of: str | None) -> Floats:
        if of is None:
            return by_class.sum(axis=2)
        row = _position(of, self.classes, "class")
        people = self.shares[:, :, row].sum(axis=2)
        return by_class[:, :, row] / np.where(people > 0, people, np.nan)

    def __repr__(self) -> str:
        runs = len(self.shares)
        return f"<Simulation: {runs:,} runs of {self.days[-1]:g} days, {self.events:,} events>"


def simulate(
    model: hhme.Model,
    days: "hhme.Day",
    *,
    households: int = 100_000,
    runs: int = 1,
    seed: int = 0,
    prevalence: float = 0.0,
    immunity: float = 0.0,
    immunity_from: Literal["early_growth", "epidemic"] = "early_growth",
    start: ArrayLike | Mapping[str, Any] | None = None,
    policies: Sequence[hhme.Policy] = (),
    imports: Any = 0.0,
    start_date: datetime.date | str | None = None,
    times: "Sequence[hhme.Day] | None" = None,
    threads: int | None = None,
    progress: Progress = None,
    introductions: int = 0,
    outcomes: Sequence[hhme.Outcome] = (),
) -> Simulation:
    """Simulate every event among `households`, counted before support bubbles form.

    Parameters
    ----------
    model, days, immunity, immunity_from, start, policies, imports, start_date, times, outcomes
        As in `Model.project`.
    households
        The number of households in each run.
    runs, seed
        The number of independent runs. The same seed gives the same runs.
    prevalence
        The share of people who are cases on day 0, spread over households as in a growing epidemic.
        Each run has that number of cases, rounded up or down at random if it is not whole.
    threads
        The most runs to make at once. By default `HHME_THREADS`, or the cores at hand.
    progress
        Called with the share of the runs that are done.
    introductions
        The number of people, chosen at random among those who can be infected, who are newly
        infected on day 0. They come on top of any other cases, and are not counted in `infections`.
    """
    households = whole_between(households, "households", 1, MAX_HOUSEHOLDS)
    runs = whole_between(runs, "runs", 1, MOST_RUNS)
    description = ModelDescription(model, policies)
    timeline = Timeline(description, days, imports, start_date, times)
    if outcomes or timeline.triggered:
        # The projection's own checks of what outcomes follow and what triggers watch.
        model.estimate(days, policies=policies, start_date=start_date, outcomes=outcomes)
    day_zero = DayZero(
        description, prevalence, immunity, start, start_date, immunity_from, outcomes
    )
    introductions = hhme.check.whole_number(introductions, "introductions")
    cases = day_zero.prevalence * model.population.mean_size * households
    if 0 < cases < 0.99 and not introductions:
        warnings.warn(
            f"the start gives {cases:.2g} cases among {households:,} households, so at least "
            f"{1 - cases:.0%} of runs start with none; introductions=1 starts each with one",
            hhme.HhmeWarning,
            stacklevel=2,
        )
    epidemic = Epidemic(
        description, timeline, day_zero, households, introductions=introductions, outcomes=outcomes
    )
    return gather(epidemic, replicate(epidemic.run, runs, seed, threads, progress))


def gather(epidemic: Epidemic, records: Sequence[RunRecord]) -> Simulation:
    description = epidemic.description
    reported = description.disease.reported
    adding_up = np.transpose([description.among(members) for members in reported.values()])
    largest = max(len(record.outbreaks) for record in records)
    disease, timeline = description.disease, epidemic.timeline

    def stacked(name: str) -> Floats:
        return np.array([getattr(record, name) for record in records])

    infections = stacked("moved")[..., timeline.moves.is_infection]

    def split(names: Iterable[str], key: str) -> dict[str, Floats]:
        return {n: infections @ [getattr(i, key) == n for i in disease.infections] for n in names}

    levels, totals, beds = map(stacked, ("at_levels", "outcome_totals", "occupancies"))
    outcomes = list(enumerate(epidemic.outcomes))
    return Simulation(
        days=epidemic.timeline.times,
        classes=description.classes,
        compartments=tuple(reported),
        shares=np.array([record.shares @ adding_up for record in records]),
        infections=infections.sum(axis=3),
        households_infected=stacked("households_infected"),
        outbreaks=np.array([np.pad(r.outbreaks, (0, largest - len(r.outbreaks))) for r in records]),
        events=sum(record.events for record in records),
        infections_at_home=stacked("infected_at_home"),
        infections_by_source=split(disease.susceptible, "source"),
        infections_by_variant=split(disease.variants, "variant"),
        households_by_status={level: levels[..., i] for i, level in enumerate(description.levels)},
        outcome_totals={each.name: totals[:, :, i] for i, each in outcomes},
        occupancies={each.name: beds[:, :, i] for i, each in outcomes if each.stay is not None},
        triggered={
            control.label: [record.switches[i] for record in records]
            for i, control in enumerate(timeline.triggered)
        },
    )


def _position(name: str, known: Sequence[str], kind: str) -> int:
    if name not in known:
        raise hhme.InputError(f"unknown {kind} {name!r}. Known: {', '.join(known)}")
    return known.index(name)
