"""The posterior density of a scenario's uncertain keys."""

import datetime
import os
import tomllib
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats
from hhme.describe.days import day_number
from hhme.errors import HhmeWarning, InputError, SolverError
from hhme.fitting.priors import Priors
from hhme.fitting.surface import Surface
from hhme.likelihood.background import Background
from hhme.likelihood.dated_rows import DatedRows
from hhme.project.schedule import INSTANT
from hhme.scenario.parameter_sets import SetSolver, SolvedSet
from hhme.scenario.scenario import Scenario
from hhme.scenario.uncertain_table import takes_date, value_of

Reading = TypeVar("Reading")
Values = Mapping[str, float] | ArrayLike
_FEWEST_FOR_LANES = 3


class Posterior:
    """The priors of a scenario's [uncertain] table, times the likelihood of its [[data]].

    Methods take the values of `keys` as a mapping, as a vector, or as an array with a row for each
    set of values. Rows are solved side by side, so many in one call are quicker. Values that the
    model refuses or cannot be solved at have a log-likelihood of minus infinity. Use one
    `Posterior` to a thread.

    Parameters
    ----------
    scenario
        A `Scenario`, or what `Scenario.load` takes.

    Attributes
    ----------
    keys
        The dotted keys, in the order in which arrays have them.
    bounds
        The lowest and highest value of each key, which may be infinite.
    refused, last_refusal
        The number of sets that the model has refused so far, and the latest reason.
    """

    def __init__(self, scenario: Scenario | str | os.PathLike[str]) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
        if not self.scenario.data:
            raise InputError(f"{self.scenario.name} has no [[data]] to fit")
        self.priors = Priors(self.scenario.uncertain)
        self.keys, self.bounds = self.priors.keys, self.priors.bounds
        for number, data in enumerate(self.scenario.data):
            window = {f"data.{number}.first", f"data.{number}.last"}
            if isinstance(data, DatedRows) and (keys := window.intersection(self.keys)):
                raise InputError(
                    f"{self.scenario.name}: {min(keys)} cannot be fitted, as it chooses the rows, "
                    "and fewer rows are always more likely"
                )
        self.refused, self.last_refusal = 0, ""
        self._solver = SetSolver(self.scenario)

    def log_prior(self, values: Values) -> Any:
        """The logarithm of the prior density, in the keys' own units.

        Parameters
        ----------
        values
            A mapping by key, a vector in the order of `keys`, or a row for each set of values.
        """
        return self._for_each(self.priors.log_density, values)

    def log_likelihood(self, values: Values) -> Any:
        """The sum of the log-likelihoods of the [[data]] entries.

        Parameters
        ----------
        values
            As for `log_prior`.
        """
        return self._for_each(self._log_likelihoods, values)

    def log_density(self, values: Values) -> Any:
        """The log-prior plus the log-likelihood. It is not normalised.

        Parameters
        ----------
        values
            As for `log_prior`.
        """
        return self._for_each(self._log_densities, values)

    def gradient(self, values: Values) -> Any:
        """The derivatives of `log_density` by each key, in their own units.

        They are central differences, or one-sided ones of the same order beside a bound. Each step
        is a fiftieth of the distance over which the density falls by one standard deviation along
        that key, which keeps the solver's errors small. They are NaN where the density is 0.

        Parameters
        ----------
        values
            As for `log_prior`.
        """

        def one(row: Floats) -> Floats:
            if not np.isfinite(self._log_densities(row[None])[0]):
                return np.full(len(row), np.nan)
            point = np.clip(self.priors.coordinates(row), self.priors.low, self.priors.high)
            steps = self.surface.axis_scales(point) / 50
            return self.surface.gradient(point, steps) / self.priors.slopes(row)

        return self._for_each(lambda rows: np.array([one(row) for row in rows]), values)

    @cached_property
    def day_keys(self) -> tuple[str, ...]:
        """The keys that are days of the run, for which a scenario may give a date."""
        document = tomllib.loads(self.scenario.resolved()[0])
        return tuple(key for key in self.keys if takes_date(document, key))

    @cached_property
    def start(self) -> Floats:
        """The scenario's own value of each key, or the prior's median if it has none inside it."""
        document = tomllib.loads(self.scenario.resolved()[0])
        medians = self.priors.quantiles(np.full((1, len(self.keys)), 0.5))[0]
        own = np.array([_own_value(document, key) for key in self.keys])
        point = self.priors.coordinates(own)
        usable = (own >= self.bounds[:, 0]) & (own <= self.bounds[:, 1]) & np.isfinite(point)
        return np.where(usable, own, medians)

    @cached_property
    def surface(self) -> Surface:
        """For fits: the log-density as a function of the priors' coordinates."""
        priors = self.priors
        return Surface(
            lambda points: self._log_densities(priors.values(points)),
            priors.low,
            priors.high,
            priors.spread,
        )

    def solved(self, values: Floats) -> SolvedSet:
        """For fits: the scenario at one set of values. Its errors and its data's are raised."""
        answer = _solved(self._solver, self._named(values))
        answer.scenario.check_data(answer.model, background_of(answer))
        return answer

    def read(self, rows: Floats, reading: Callable[[SolvedSet], Reading]) -> list[Reading | None]:
        """For fits: a `reading` of the scenario at each row, or None where it is refused."""
        found: list[Reading | None] = [None] * len(rows)
        sets = map(self._named, rows)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # Most values are only tried. Those of the mode give their warnings.
            warnings.simplefilter("ignore", HhmeWarning)
            for number, answer in self._solver.solve(sets, len(rows) >= _FEWEST_FOR_LANES):
                try:
                    if isinstance(answer, Exception):
                        raise answer
                    found[number] = reading(answer)
                except (InputError, SolverError) as error:
                    self.refused, self.last_refusal = self.refused + 1, str(error)
        return found

    def _named(self, row: Iterable[float]) -> dict[str, float]:
        return dict(zip(self.keys, map(float, row), strict=True))

    def _log_likelihoods(self, rows: Floats) -> Floats:
        totals = [-np.inf if x is None else x.sum() for x in self.read(rows, all_terms)]
        return np.where(np.isnan(totals), -np.inf, totals)

    def _log_densities(self, rows: Floats) -> Floats:
        total = self.priors.log_density(rows)
        possible = total > -np.inf
        total[possible] += self._log_likelihoods(rows[possible])
        return total

    def _for_each(self, function: Callable[[Floats], Floats], values: Values) -> Any:
        expected = f"values must be numbers for {', '.join(self.keys) or 'no keys'}"
        if isinstance(values, Mapping):
            if set(values) != set(self.keys):
                raise InputError(f"{expected}, not for {', '.join(map(str, values))}")
            columns = np.broadcast_arrays(*(values[key] for key in self.keys))
            values = np.stack(columns, axis=-1) if columns else []
        try:
            array = np.array(values, np.float64)
        except (TypeError, ValueError):
            raise InputError(expected, parameter=["values"]) from None
        if array.shape[-1:] != (len(self.keys),):
            raise InputError(f"{expected}, on the last axis; the shape is {array.shape}")
        sets = array.shape[:-1]
        found = function(array.reshape(int(np.prod(sets)), len(self.keys)))
        return found.reshape(sets + found.shape[1:])[()]


def background_of(answer: SolvedSet) -> Background | None:
    """The projection, as the data see it."""
    scenario, model, solved = answer
    if solved is None or not any(data.uses_projection for data in scenario.data):
        return None

    def on_day_0() -> Floats:
        if all(day > INSTANT for day, _ in solved.solution.jumps):
            return solved.start
        # Only a run that keeps its distributions has the one after the jumps of day 0.
        kept = scenario.with_values({"run.times": [0], "run.keep_distributions": True})
        distributions = kept.run().distributions
        assert distributions is not None
        return distributions[0]

    given = scenario.projection
    return Background.of(
        solved.solution, model.space, on_day_0, given.get("outcomes", ()), given.get("people")
    )


def check_data(scenario: Scenario) -> None:
    """Raise, with the file and line, if any data fail at the scenario's own values."""
    answer = _solved(SetSolver(scenario), {})
    scenario.check_data(answer.model, background_of(answer))


def _solved(solver: SetSolver, values: Mapping[str, float]) -> SolvedSet:
    ((_, answer),) = solver.solve([values], lanes=False)
    if isinstance(answer, Exception):
        raise answer
    return answer


def all_terms(answer: SolvedSet) -> Floats:
    """The log-likelihood of each independent part of the data, entry after entry."""
    background = background_of(answer)
    return np.concatenate([data.terms(answer.model, background) for data in answer.scenario.data])


def _own_value(document: dict[str, Any], dotted: str) -> float:
    value = value_of(document, dotted)
    if isinstance(value, datetime.date):
        return day_number(value, document.get("run", {}).get("start_date"))
    return float(value) if isinstance(value, int | float) else np.nan
