"""The paper's study: every schedule, from each start date, at each adherence."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import pandas as pd

import hhme
from hhme.plugin import Progress, sampling
from hhme_ibm.hill.parameters import Parameters
from hhme_ibm.hill.run_results import Outcome
from hhme_ibm.hill.simulation import simulate
from hhme_ibm.hill.visits import SCENARIOS, Schedule, visits_by_day

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KEYS = ["scenario", "start", "adherence"]
_PUBLISHED_STARTS = (datetime.date(2020, 12, 23), datetime.date(2020, 12, 13))
_PUBLISHED_ADHERENCES = (0.7, 0.3)
# Such a name is plain text to a spreadsheet, a terminal and a plot alike.
_NAME = re.compile(r"[^\W_][\w .,+'-]{0,39}")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The runs of several scenarios, from `study`.

    Attributes
    ----------
    outcomes
        An `Outcome` for each (scenario, start, adherence).
    """

    outcomes: Mapping[tuple[str, datetime.date, float], Outcome]

    def cumulative(self) -> pd.DataFrame:
        """Per cent of each age group infected over the run."""
        return self._stacked(Outcome.cumulative)

    def daily(self) -> pd.DataFrame:
        """Per cent of each age group infected on each day."""
        return self._stacked(Outcome.daily)

    def plot(self) -> "Figure":
        """Daily incidence and cumulative infection, a row for each start and adherence."""
        from hhme_ibm.hill import plots

        return plots.comparison(self.daily(), self.cumulative())

    def _stacked(self, table: Callable[[Outcome], pd.DataFrame]) -> pd.DataFrame:
        tables = {key: table(outcome) for key, outcome in self.outcomes.items()}
        return pd.concat(tables, names=KEYS).reset_index(KEYS).reset_index(drop=True)

    def __repr__(self) -> str:
        names = dict.fromkeys(name for name, _, _ in self.outcomes)
        return f"<Study of {', '.join(names)}: {len(self.outcomes)} outcomes>"


def study(
    population: hhme.Population,
    scenarios: Mapping[str, Schedule] | Sequence[str] = tuple(SCENARIOS),
    parameters: Parameters | None = None,
    *,
    starts: Sequence[datetime.date | str] | None = None,
    adherences: Sequence[float] | None = None,
    households: int = 100_000,
    runs: int = 100,
    seed: int = 0,
    draw_by: sampling.Weighting = "people",
    ages: Mapping[str, str] | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Study:
    """Simulate each scenario from each start and at each adherence.

    Parameters
    ----------
    population, parameters, households, runs, seed, ages, threads, progress
        As for `simulate`.
    scenarios
        Letters of the paper's scenarios, or schedules by name.
    starts, adherences
        The first dates, and the chances that a household tests and isolates. By default they are
        the paper's two of each, unless `parameters` was given its own.
    draw_by
        As for `simulate`. As in the paper, households are by default drawn in proportion to their
        people.
    """
    if not isinstance(scenarios, Mapping):
        scenarios = {name: name for name in ([scenarios] if type(scenarios) is str else scenarios)}
    variants = _variants(parameters or Parameters(), starts, adherences)
    if not scenarios or not variants:
        raise hhme.InputError("a study needs at least one scenario, start and adherence")
    plan = list(product(scenarios, variants))
    for name, given in plan:
        _check_scenario(name, scenarios[name], given)

    outcomes: dict[tuple[str, datetime.date, float], Outcome] = {}

    def advance(share: float) -> None:
        if progress:
            progress((len(outcomes) + share) / len(plan))

    for name, given in plan:
        outcomes[name, given.start, given.adherence] = simulate(
            population,
            scenarios[name],
            given,
            households=households,
            runs=runs,
            seed=seed,
            draw_by=draw_by,
            ages=ages,
            threads=threads,
            progress=advance,
        )
    return Study(outcomes)


def _variants(
    base: Parameters,
    starts: Sequence[datetime.date | str] | None,
    adherences: Sequence[float] | None,
) -> list[Parameters]:
    if starts is None:
        starts = [base.start] if "start" in base.model_fields_set else _PUBLISHED_STARTS
    if adherences is None:
        own = "adherence" in base.model_fields_set
        adherences = [base.adherence] if own else _PUBLISHED_ADHERENCES
    pairs = product(starts, adherences)
    return list(dict.fromkeys(base.replace(start=day, adherence=share) for day, share in pairs))


def _check_scenario(name: str, schedule: Schedule, given: Parameters) -> None:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise hhme.InputError(
            f"the scenario name {name!r} must start with a letter or digit, and hold at most "
            "40 letters, digits, spaces and _ . , + ' -"
        )
    try:
        visits_by_day(schedule, given.dates)
    except hhme.InputError as error:
        raise hhme.InputError(f"scenario {name}: {error}") from None
