"""What the kinds of household study share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.population import Population
from hhme.errors import InputError, TooLargeError
from hhme.likelihood.data_file import DataFile
from hhme.likelihood.data_set import DataSet, ObservedExpected

if TYPE_CHECKING:
    from hhme.model.model import Model

EVERYONE = "people"
"""The one class of a study whose people are all alike."""


class HouseholdStudy(DataSet):
    """A study that lists the members of each household. Each term is a household."""

    def __init__(self, file: DataFile, classes: Sequence[str] | None, max_size: int | None) -> None:
        self.classes = None if classes is None else checks.names(classes, "classes")
        self._file, self._rows = file, file.households(max_size)
        self._heads = np.zeros((len(self._rows), len(self.classes or [EVERYONE])), np.int64)

    def _count(self, home: int, classes: Sequence[int]) -> None:
        """Record the class of each member of a household."""
        check_size(len(classes), self.place(home))
        self._heads[home] = np.bincount(classes, minlength=self._heads.shape[1])

    def _check_classes(self, model: "Model") -> None:
        theirs = model.population.classes
        if theirs != self.classes and (self.classes is not None or len(theirs) > 1):
            ours = "no classes" if self.classes is None else ", ".join(self.classes)
            raise InputError(
                f"{self._file.table.grid.origin} was read for {ours}, but the model's classes are "
                f"{', '.join(theirs)}. Give those as classes"
            )

    def place(self, term: int) -> str:
        return self._file.place(self._rows[term][0])

    @property
    def observations(self) -> int:
        return len(self._rows)

    @property
    def population(self) -> Population:
        return Population(self.classes or [EVERYONE], self._heads, np.ones(len(self._heads)))


def check_size(size: int, place: str) -> None:
    if size > limits.HOUSEHOLD_SIZE:
        raise TooLargeError(
            f"{place}: a household of {size:,} people; the limit is {limits.HOUSEHOLD_SIZE:,}"
        )


def log(chances: Floats) -> Floats:
    """The logarithm, which is -inf for 0."""
    with np.errstate(divide="ignore"):
        return np.log(chances)


def log_given(log_chance: Floats, log_condition: Floats) -> Floats:
    """A conditional log-chance. It is -inf, not NaN, under an impossible condition."""
    return log_chance - np.where(log_condition > -np.inf, log_condition, 0)


def size_table(
    sizes: Sequence[int], observed: Sequence[Floats], chances: Sequence[Floats]
) -> ObservedExpected:
    """Households by size and number infected, from those two arrays for each kind of household."""
    rows: dict[tuple[int, int], Floats] = {}
    for size, seen, chance in zip(sizes, observed, chances, strict=True):
        total = seen.sum()
        for k, (count, p) in enumerate(zip(seen, chance, strict=True)):
            figures = np.array([count, total * p, total * p * (1 - p), total])
            rows[size, k] = rows.get((size, k), 0) + figures
    keys = sorted(key for key, figures in rows.items() if figures[:2].any())
    labels = dict(zip(("size", "infected"), np.reshape(keys, (-1, 2)).T, strict=True))
    columns = np.reshape([rows[key] for key in keys], (-1, 4)).T
    return ObservedExpected("households by final size", labels, *columns)
