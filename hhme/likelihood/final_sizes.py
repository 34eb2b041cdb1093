"""Households counted by their size and the number infected."""

import math
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.population import Population
from hhme.equations.parameters import Parameters
from hhme.errors import InputError, concerning
from hhme.likelihood.background import Background
from hhme.likelihood.built_once import BuiltOnce, parameters_of
from hhme.likelihood.data_file import DataFile
from hhme.likelihood.data_set import DataSet, ObservedExpected
from hhme.likelihood.household_study import EVERYONE, check_size, log, size_table
from hhme.likelihood.outbreak_ends import Outbreak, OutbreakEnds
from hhme.read.source import Source

if TYPE_CHECKING:
    from hhme.model.model import Model


class FinalSizes(DataSet):
    """Final sizes: Σ households · log P(infected, given size), with no multinomial constant.

    If the model has several classes, a household is drawn from the population's of its size, and
    its index cases from its members.

    Parameters
    ----------
    source
        A file or table with the columns `size`, `infected` and `households`.
    escape
        The chance that a person escapes infection from outside; one number, or one for each class.
    index_cases
        The people in each household who were infected to begin with. They count in `infected`.
    at_least_one
        Whether households were recruited through a case, so that none can have had nobody infected.
    of_class
        The class of everyone in the study, if they are all of one.
    max_size
        Leave out households of more people than this.
    **options
        `size_column`, `infected_column` and `households_column` name other columns. `select`
        keeps some rows, as in {"season": 1977}. `sheet`, `decimal` and `encoding` are as in
        `read_population`.
    """

    ADJUSTABLE = ("escape",)

    def __init__(
        self,
        source: Source,
        *,
        escape: PerClass = 1.0,
        index_cases: int = 0,
        at_least_one: bool = False,
        of_class: str | None = None,
        max_size: int | None = None,
        **options: Any,
    ) -> None:
        self.escape, self.at_least_one, self.of_class = escape, at_least_one, of_class
        self.index_cases = checks.whole_number(index_cases, "index_cases")
        self.validate()
        self._file = file = DataFile(source, ("size", "infected", "households"), options)
        size, infected = file.whole_numbers("size"), file.whole_numbers("infected")
        households = file.whole_numbers("households", tallies=True)
        most = math.inf if max_size is None else checks.whole_number(max_size, "max_size", 1)
        used = (households > 0) & (size <= most)
        for wrong, cause in (
            (size == 0, "a household needs at least one person"),
            (infected > size, "more people are infected than the household has"),
            (infected < index_cases, f"fewer are infected than the {index_cases} index_cases"),
            ((infected == 0) & at_least_one, "nobody is infected, although at_least_one is set"),
        ):
            for row in np.flatnonzero(wrong & used)[:1]:
                raise file.error(cause, row)
        if not used.any():
            raise file.table.error("it has no households" + " up to max_size" * (most < math.inf))
        file.keep(np.flatnonzero(used).tolist())
        self._infected, self._households = infected[used], households[used]
        self._sizes, self._first, self._size = np.unique(size[used], True, True)
        check_size(self._sizes[-1], self.place(self._first[-1]))
        self._built: BuiltOnce[tuple[OutbreakEnds, sparse.csr_array]] = BuiltOnce()

    def validate(self) -> None:
        self.escape = checks.per_class(self.escape, "escape", 1)

    def place(self, term: int) -> str:
        return self._file.place(term)

    def advice(self) -> str:
        closed = not self.index_cases and np.all(np.equal(self.escape, 1))
        return ". Nobody can be infected while escape is 1 and index_cases is 0" if closed else ""

    @property
    def observations(self) -> int:
        return int(self._households.sum())

    @property
    def population(self) -> Population:
        sizes = self._sizes[self._size, None]
        return Population([self.of_class or EVERYONE], sizes, self._households)

    def terms(self, model: "Model", background: Background | None = None) -> Floats:
        return self._households * log(self._chances(model)[self._size, self._infected])

    def compare(
        self, model: "Model", background: Background | None = None
    ) -> list[ObservedExpected]:
        chances = self._chances(model)
        observed = np.zeros_like(chances)
        np.add.at(observed, (self._size, self._infected), self._households)
        return [size_table(self._sizes.tolist(), list(observed), list(chances))]

    def _chances(self, model: "Model") -> Floats:
        """By size in the data and number infected."""
        given = parameters_of(model)
        mixed = given.population if self.of_class is None and len(given.classes) > 1 else None
        ends, adding_up = self._built.get(given, lambda: self._build(given), mixed)
        chances = ends.chances(given, checks.by_class(self.escape, given.classes, "escape"))
        chances = (adding_up @ chances).reshape(len(self._sizes), -1)
        if self.at_least_one:
            chances[:, 0] = 0
            chances /= np.maximum(chances.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        return chances

    def _build(self, parameters: Parameters) -> tuple[OutbreakEnds, sparse.csr_array]:
        found = [
            (i, outbreak, share)
            for i in range(len(self._sizes))
            for outbreak, share in self._outbreaks(parameters.population, i)
        ]
        outbreaks = [outbreak for _, outbreak, _ in found]
        ends = OutbreakEnds(parameters, outbreaks, lambda k: self.place(self._first[found[k][0]]))
        width, rows, shares = self._sizes[-1] + 1, [], []
        for i, outbreak, share in found:
            infected = np.indices(outbreak.shape).sum(axis=0).ravel() + self.index_cases
            rows.append(i * width + infected)
            shares.append(np.full(len(infected), share))
        places = np.concatenate(rows), np.arange(ends.size)
        shape = len(self._sizes) * width, ends.size
        return ends, sparse.csr_array((np.concatenate(shares), places), shape=shape)

    def _outbreaks(self, population: Population, i: int) -> list[tuple[Outbreak, float]]:
        """What a household of the i-th size may be, with the chance of each."""
        size, classes = int(self._sizes[i]), population.classes
        if self.of_class is None and len(classes) > 1:
            alike = population.sizes == size
            if not alike.any():
                raise InputError(
                    f"{self.place(self._first[i])}: the population has no household of {size}, so "
                    "the classes of these people are unknown. Give their class, or max_size"
                )
            compositions, shares = population.compositions[alike], population.shares[alike]
        else:
            with concerning("class"):
                cls = 0 if self.of_class is None else checks.class_position(self.of_class, classes)
            compositions, shares = size * np.eye(len(classes), dtype=int)[[cls]], np.ones(1)
        ways = math.comb(size, self.index_cases)
        return [
            (
                Outbreak(tuple(heads), index),
                share * (math.prod(map(math.comb, heads, index)) / ways),
            )
            for heads, share in zip(compositions.tolist(), shares / shares.sum(), strict=True)
            for index in product(*(range(min(n, self.index_cases) + 1) for n in heads))
            if sum(index) == self.index_cases
        ]
