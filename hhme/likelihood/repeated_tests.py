"""Imperfect tests of the members of households, on any days."""

import datetime
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import xlog1py, xlogy

from hhme import limits
from hhme.arrays import Floats, Ints
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.errors import InputError, concerning
from hhme.likelihood.background import Background
from hhme.likelihood.built_once import BuiltOnce, parameters_of
from hhme.likelihood.data_file import DataFile
from hhme.likelihood.data_set import ObservedExpected
from hhme.likelihood.filtering import Filter, Household, Person, Weights
from hhme.likelihood.household_study import HouseholdStudy, log, log_given
from hhme.read.source import Source

if TYPE_CHECKING:
    from hhme.model.model import Model

_ROLES = ("household", "person", "class", "age", "day", "date", "result", "index", "start")


class _View:
    """The distinct households that have a result, and for each of all its place there or -1."""

    def __init__(self, households: Sequence[Household]) -> None:
        distinct: dict[Household, int] = {}
        self.position = np.array(
            [
                distinct.setdefault(tuple(sorted(members)), len(distinct))
                if any(person.results for person in members)
                else -1
                for members in households
            ]
        )
        self.households = list(distinct)
        self.filters: BuiltOnce[Filter] = BuiltOnce()

    def spread(self, values: Floats) -> Floats:
        """From the distinct households to all, with 0 for those without a result."""
        return np.append(values, 0)[self.position]


class RepeatedTests(HouseholdStudy):
    """The chance of each person's own test results, an index case's included.

    Parameters
    ----------
    source
        A file or table with a row for each test: `household`, `person`, `class` or `age`, `day` or
        `date`, `result` (1, 0 or empty) and, optionally, `index` (1 for an index case). A member
        who was never tested has a row with an empty result.
    positive_in
        The compartments whose people are truly positive.
    classes
        The model's classes. Without them, everyone is alike.
    ages
        The youngest age of each class, in years, unless their names are age bands.
    sensitivity, specificity
        The chance of the right result for someone who is truly positive, and for anyone else.
    index_in
        The compartment of index cases on day 0, or its first stage. Their housemates start
        susceptible.
    outside_force
        A constant rate of infection from outside, per day; one number, or one for each class. It
        acts as imports do. Without it, households follow the `Background`, if there is one.
    at_least_one
        Whether households were recruited through a case, so that each has a positive result.
    start_date
        The date of day 0.
    max_size
        Leave out households of more people than this.
    **options
        `start_column` names a column with each household's own day 0, such as its index case's
        onset. `household_column`, `person_column`, `class_column`, `age_column`, `day_column`,
        `date_column`, `result_column` and `index_column` name other columns. `date_format` is for
        dates such as "%d/%m/%Y". `select`, `sheet`, `decimal` and `encoding` are as in
        `FinalSizes`.
    """

    ADJUSTABLE = ("sensitivity", "specificity", "outside_force")

    def __init__(
        self,
        source: Source,
        *,
        positive_in: str | Sequence[str],
        classes: Sequence[str] | None = None,
        ages: Sequence[int] | None = None,
        sensitivity: float = 1.0,
        specificity: float = 1.0,
        index_in: str | None = None,
        outside_force: PerClass | None = None,
        at_least_one: bool = False,
        start_date: datetime.date | str | None = None,
        max_size: int | None = None,
        **options: Any,
    ) -> None:
        self.positive_in, self.index_in = checks.one_or_many(positive_in), index_in
        self.sensitivity, self.specificity = sensitivity, specificity
        self.outside_force, self.at_least_one = outside_force, at_least_one
        self.validate()
        super().__init__(DataFile(source, _ROLES, options), classes, max_size)
        self._own_start = options.get("start_column") is not None
        self._results = self._file.answers("result")
        self._days = self._read_days(start_date)
        households = self._read_members(self._file.classes(self.classes, ages))
        self._observed = _View(households)
        # Which tests were made, apart from their results: all, and those of contacts alone.
        self._made, self._made_of_contacts = (
            _View([tuple(_all_negative(person, both) for person in each) for each in households])
            for both in (True, False)
        )

    def _read_days(self, start_date: datetime.date | str | None) -> Floats:
        file, tested = self._file, np.flatnonzero(~np.isnan(self._results)).tolist()
        if not tested:
            raise file.table.error("it has no results")
        days = np.zeros(len(self._results))
        if self._own_start and start_date is not None:
            raise InputError("give start_date or start_column, not both", parameter=["start_date"])
        if self._own_start:
            role = file.either("day", "date")
            starts: dict[str, object] = {}
            when = zip(tested, file.days(role, tested), file.days("start", tested), strict=True)
            homes = file.labels("household")
            for row, day, start in when:
                if starts.setdefault(homes[row], start) != start:
                    raise file.error("this household has another start above", row, "start")
                if type(day) is not type(start):
                    raise file.error(f"the start and the {role} must both be dates or days", row)
                since = day - start  # type: ignore[operator]
                days[row] = since.days if isinstance(since, datetime.timedelta) else since
        else:
            days[tested] = file.day_numbers(tested, start_date)
        for row in np.flatnonzero((days < 0) | (days > limits.DAYS))[:1]:
            raise file.error(f"day {days[row]:g} is not from 0 to {limits.DAYS:,}", row)
        return days

    def _read_members(self, cls: Ints) -> list[Household]:
        file, results = self._file, self._results
        names = file.labels("person")
        index = np.zeros(len(cls)) if file.find("index") is None else file.answers("index")
        if self.index_in is None and (index == 1).any():
            raise file.error("an index case needs index_in", int(np.argmax(index == 1)), "index")
        if self.index_in is not None and not (index == 1).any():
            raise file.table.error("index_in is given, but no column index marks an index case")
        households = []
        for home, rows in enumerate(self._rows):
            rows_of: dict[str, list[int]] = {}
            for row in rows:
                rows_of.setdefault(names[row], []).append(row)
            members = []
            for own in rows_of.values():
                is_index = any(index[row] == 1 for row in own)
                for row in own:
                    if cls[row] != cls[own[0]] or (is_index and index[row] == 0):
                        what = "index" if cls[row] == cls[own[0]] else "class"
                        raise file.error(f"this person has another {what} on another line", row)
                made = [row for row in own if not np.isnan(results[row])]
                found = sorted((float(self._days[row]), bool(results[row])) for row in made)
                members.append(Person(int(cls[own[0]]), is_index, tuple(found)))
            if self.at_least_one and not (results[rows] == 1).any():
                raise file.error(
                    "no result here is positive, although at_least_one is set", rows[0]
                )
            self._count(home, [person.cls for person in members])
            households.append(tuple(members))
        return households

    def validate(self) -> None:
        if not self.positive_in:
            raise InputError("positive_in needs a compartment", parameter=["positive_in"])
        self.sensitivity = checks.number(self.sensitivity, "sensitivity", 0, 1)
        self.specificity = checks.number(self.specificity, "specificity", 0, 1)
        if self.outside_force is not None:
            self.outside_force = checks.per_class(self.outside_force, "outside_force")

    def advice(self) -> str:
        if self.sensitivity < 1 and self.specificity < 1:
            return ""
        return ". A sensitivity and specificity below 1 allow for wrong results in a household"

    @property
    def uses_projection(self) -> bool:
        return self.outside_force is None

    def terms(self, model: "Model", background: Background | None = None) -> Floats:
        def weights(*tallies: Floats) -> list[Floats]:
            return [np.exp(self._log_chance_of(*tallies))]

        def log_chance(means: Floats) -> Floats:
            return log(means[:, :, 0]).sum(axis=1)

        _, means = self._run(self._observed, model, background, weights, log_chance)
        terms = self._observed.spread(log_chance(means))
        return log_given(terms, self._log_recruited(model, background))

    def compare(
        self, model: "Model", background: Background | None = None
    ) -> list[ObservedExpected]:
        """Positive results by day, and also without index cases if there are any.

        The variances allow for the likeness of housemates.
        """
        true, false = self.sensitivity, 1 - self.specificity

        def moments(_: Floats, positive: Floats, __: Floats, negative: Floats) -> list[Floats]:
            mean = true * positive + false * negative
            variance = true * (1 - true) * positive + false * (1 - false) * negative
            return [np.ones_like(mean), mean, variance + mean**2]

        views = {"positive tests by day": (self._made, True)}
        if self.index_in is not None and self._made_of_contacts.households:
            views["positive tests by day, without index cases"] = self._made_of_contacts, False
        recruited = np.maximum(np.exp(self._log_recruited(model, background)), 1e-300)
        tables = []
        for title, (view, with_index) in views.items():
            day, means = self._run(view, model, background, moments)
            homes = np.flatnonzero(view.position >= 0)
            day, means = day[view.position[homes]], means[view.position[homes]]
            mean, square = (means[:, :, 1:] / recruited[homes, None, None])[day < np.inf].T
            days, which = np.unique(day[day < np.inf], return_inverse=True)
            when, results = np.transpose(
                [
                    result
                    for position in self._observed.position[homes]
                    for person in self._observed.households[position]
                    if with_index or not person.is_index
                    for result in person.results
                ]
            )
            row = days.searchsorted(when)
            expected = np.bincount(which, mean), np.bincount(which, square - mean**2)
            columns = np.bincount(row, results), *expected, np.bincount(row)
            tables.append(ObservedExpected(title, {"day": days}, *np.array(columns, float)))
        return tables

    def _log_chance_of(self, found: Floats, missed: Floats, false: Floats, clear: Floats) -> Floats:
        right = xlogy(found, self.sensitivity) + xlogy(clear, self.specificity)
        wrong = xlog1py(missed, -self.sensitivity) + xlog1py(false, -self.specificity)
        chance: Floats = right + wrong
        return chance

    def _log_recruited(self, model: "Model", background: Background | None) -> Floats:
        """By household: the chance of a positive result, as a sum over the visit of the first."""
        if not self.at_least_one:
            return np.zeros(len(self._rows))

        def weights(*tallies: Floats) -> list[Floats]:
            none = self._log_chance_of(*tallies)
            return [np.exp(none), -np.expm1(none)]

        def log_chance(means: Floats) -> Floats:
            later = means[:, :-1, 0].cumprod(axis=1) * means[:, 1:, 1]
            return log(means[:, 0, 1] + later.sum(axis=1))

        _, means = self._run(self._made, model, background, weights, log_chance)
        return self._made.spread(log_chance(means))

    def _run(
        self,
        view: _View,
        model: "Model",
        background: Background | None,
        weights: Weights,
        log_chance: Callable[[Floats], Floats] | None = None,
    ) -> tuple[Floats, Floats]:
        """The days of the visits, and the means at them."""
        self._check_classes(model)
        given, outside = parameters_of(model), self._outside(model, background)
        from_population = isinstance(outside, Background) and outside.start is not None

        def place(position: int) -> str:
            return self.place(int(np.argmax(view.position == position)))

        def build() -> Filter:
            disease = given.disease
            with concerning("positive_in"):
                positive = given.mask(disease.members(self.positive_in))
            with concerning("index_in"):
                first = disease.members(self.index_in or disease.susceptible)[0]
            index_in = disease.compartments.index(first)
            return Filter(given, view.households, place, positive, index_in, from_population)

        built = view.filters.get(given, build, from_population)
        return built.visits.day, built.run(given, outside, weights, log_chance)

    def _outside(self, model: "Model", background: Background | None) -> Floats | Background:
        if self.outside_force is not None or background is None:
            force = self.outside_force or 0.0
            return checks.by_class(force, model.population.classes, "outside_force")
        if self._own_start:
            raise InputError(
                "with start_column, each household counts its own days, which are not those of "
                "the run. Give outside_force",
                parameter=["start_column"],
            )
        for row in np.flatnonzero(self._days > background.days)[:1]:
            cause = f"day {self._days[row]:g} is outside the run, days 0 to {background.days:g}"
            raise self._file.error(cause, row)
        return background


def _all_negative(person: Person, with_index: bool) -> Person:
    kept = person.results if with_index or not person.is_index else ()
    return person._replace(results=tuple((day, False) for day, _ in kept))
