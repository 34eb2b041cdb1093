"""Whether each member of each household was infected."""

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.equations.parameters import Parameters
from hhme.likelihood.background import Background
from hhme.likelihood.built_once import BuiltOnce, parameters_of
from hhme.likelihood.data_file import DataFile
from hhme.likelihood.data_set import ObservedExpected
from hhme.likelihood.household_study import HouseholdStudy, log, log_given, size_table
from hhme.likelihood.outbreak_ends import Outbreak, OutbreakEnds, log_choose
from hhme.read.source import Source

if TYPE_CHECKING:
    from hhme.model.model import Model


_ROLES = ("household", "person", "class", "age", "infected", "index")


class _Outcome(NamedTuple):
    """A household, with the numbers by class of its other members known, and known infected."""

    outbreak: Outbreak
    known: tuple[int, ...]
    infected: tuple[int, ...]

    def sampling(self) -> list[Floats]:
        """For each class: the chance of each number infected among the known, given all."""
        found = []
        for outcomes, known in zip(self.outbreak.shape, self.known, strict=True):
            people, among_known = outcomes - 1, np.arange(known + 1)[:, None]
            among_unknown = np.arange(people - known + 1)
            total = among_known + among_unknown
            ways = log_choose(known, among_known) + log_choose(people - known, among_unknown)
            found.append(np.zeros((known + 1, outcomes)))
            found[-1][among_known, total] = np.exp(ways - log_choose(people, total))
        return found

    def weights(self) -> tuple[Floats, Floats]:
        """By outcome of the outbreak: the chance of these very people's, and of any known case."""
        sampling = self.sampling()
        own = zip(sampling, self.known, self.infected, strict=True)
        rows = [matrix[k] * np.exp(-log_choose(n, k)) for matrix, n, k in own]
        some, none = np.zeros(()), np.ones(())
        for matrix in sampling:
            some = some[..., None] + np.multiply.outer(none, matrix[1:].sum(axis=0))
            none = np.multiply.outer(none, matrix[0])
        recruited = some + none if any(self.outbreak.index_cases) else some
        return reduce(np.multiply.outer, rows).ravel(), recruited.ravel()


class _Built(NamedTuple):
    ends: OutbreakEnds
    outbreak: list[int]  # by distinct outcome
    own: sparse.csr_array  # by distinct outcome and outcome of `ends`, like the next
    recruited: sparse.csr_array


class PersonOutcomes(HouseholdStudy):
    """The chance of each person's own outcome, given the index cases.

    Parameters
    ----------
    source
        A file or table with a row for each person: `household`, `class` or `age`, `infected` (1, 0,
        or empty if unknown) and, optionally, `index` (1 for those infected to begin with).
    classes
        The model's classes. Without them, everyone is alike.
    ages
        The youngest age of each class, in years, unless their names are age bands.
    escape
        The chance that a person escapes infection from outside; one number, or one for each class.
    at_least_one
        Whether households were recruited through a case, so that each has a known infection.
    max_size
        Leave out households of more people than this.
    **options
        `household_column`, `class_column`, `age_column`, `infected_column` and `index_column`
        name other columns. `select`, `sheet`, `decimal` and `encoding` are as in `FinalSizes`.
    """

    ADJUSTABLE = ("escape",)

    def __init__(
        self,
        source: Source,
        *,
        classes: Sequence[str] | None = None,
        ages: Sequence[int] | None = None,
        escape: PerClass = 1.0,
        at_least_one: bool = False,
        max_size: int | None = None,
        **options: Any,
    ) -> None:
        self.escape, self.at_least_one = escape, at_least_one
        self.validate()
        file = DataFile(source, _ROLES, options)
        super().__init__(file, classes, max_size)
        file.refuse_repeated_people()
        cls, infected = file.classes(self.classes, ages), file.answers("infected")
        index = (
            np.zeros(len(cls), bool) if file.find("index") is None else file.answers("index") == 1
        )
        for row in np.flatnonzero(index & (infected == 0))[:1]:
            raise file.error("an index case must be infected", row)
        roles = np.array([index, ~index & ~np.isnan(infected), ~index & (infected == 1)])
        distinct: dict[_Outcome, int] = {}
        self._outcome_of = np.zeros(len(self._rows), np.int64)
        for home, rows in enumerate(self._rows):
            self._count(home, cls[rows].tolist())
            tallies = roles[:, rows] @ np.eye(self._heads.shape[1], dtype=int)[cls[rows]]
            first, known, cases = map(tuple, tallies.tolist())
            if at_least_one and not any(first + cases):
                raise file.error("nobody here is infected, although at_least_one is set", rows[0])
            outcome = _Outcome(Outbreak(tuple(self._heads[home].tolist()), first), known, cases)
            self._outcome_of[home] = distinct.setdefault(outcome, len(distinct))
        self._outcomes = list(distinct)
        self._built: BuiltOnce[_Built] = BuiltOnce()

    def validate(self) -> None:
        self.escape = checks.per_class(self.escape, "escape", 1)

    def advice(self) -> str:
        closed = np.all(np.equal(self.escape, 1))
        return ". While escape is 1, every outbreak needs an index case" if closed else ""

    def terms(self, model: "Model", background: Background | None = None) -> Floats:
        built, chances = self._solve(model)
        terms = log(built.own @ chances)
        if self.at_least_one:
            terms = log_given(terms, log(built.recruited @ chances))
        return terms[self._outcome_of]

    def compare(
        self, model: "Model", background: Background | None = None
    ) -> list[ObservedExpected]:
        """Households by the number known to be infected, and non-index infections by class."""
        built, chances = self._solve(model)
        classes, numbers = model.population.classes, np.bincount(self._outcome_of)
        sizes, observed, expected, by_class = [], [], [], np.zeros((4, len(classes)))
        for outcome, outbreak, number in zip(self._outcomes, built.outbreak, numbers, strict=True):
            joint = chances[built.ends.outcomes(outbreak)].reshape(outcome.outbreak.shape)
            for matrix in outcome.sampling():
                joint = np.tensordot(joint, matrix, (0, 1))
            infected = np.indices(joint.shape).reshape(len(classes), -1)
            joint, first = joint.ravel(), sum(outcome.outbreak.index_cases)
            if self.at_least_one and not first:
                joint[0] = 0
                joint /= max(joint.sum(), np.finfo(float).tiny)
            sizes.append(sum(outcome.outbreak.heads))
            expected.append(
                np.bincount(first + infected.sum(axis=0), joint, sizes[-1] + 1).astype(float)
            )
            observed.append(number * np.eye(sizes[-1] + 1)[first + sum(outcome.infected)])
            mean = infected @ joint
            variance = (infected - mean[:, None]) ** 2 @ joint
            by_class += number * np.array([outcome.infected, mean, variance, outcome.known])
        title = "people infected by class, without index cases"
        people = ObservedExpected(title, {"class": np.array(classes)}, *by_class)
        return [size_table(sizes, observed, expected), people]

    def _solve(self, model: "Model") -> tuple[_Built, Floats]:
        self._check_classes(model)
        given = parameters_of(model)
        built = self._built.get(given, lambda: self._build(given))
        escape = checks.by_class(self.escape, given.classes, "escape")
        return built, built.ends.chances(given, escape)

    def _build(self, parameters: Parameters) -> _Built:
        distinct: dict[Outbreak, int] = {}
        outbreak = [distinct.setdefault(each.outbreak, len(distinct)) for each in self._outcomes]

        def place(k: int) -> str:
            return self.place(int(np.argmax(self._outcome_of == outbreak.index(k))))

        ends = OutbreakEnds(parameters, list(distinct), place)
        columns = [ends.outcomes(k) for k in outbreak]
        pattern = np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        own, recruited = (
            sparse.csr_array((np.concatenate(rows), *pattern), shape=(len(columns), ends.size))
            for rows in zip(*(outcome.weights() for outcome in self._outcomes), strict=True)
        )
        return _Built(ends, outbreak, own, recruited)
