"""A state space with susceptible people by class, and all others by group of classes."""

from functools import cached_property

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.describe.disease import Disease
from hhme.describe.mixing import Groups
from hhme.describe.population import Population
from hhme.enumerate.order import ranked_compartments
from hhme.enumerate.space import Block, Space


class GroupedSpace(Space):
    """An axis is a whole group, with a column for each class in the susceptible compartments.

    A block is a head count by group. In `population`, `blocks` and `counts`, people whose class is
    not tracked stand under the first class of their group. `census` has the true classes.

    `with_class_means` adds the blocks that a run needs to give its results by class.
    """

    def __init__(
        self, census: Population, disease: Disease, groups: Groups, merged: Population | None = None
    ) -> None:
        self.census, self.groups = census, groups
        classes = census.classes
        self.by_class = by_class = np.isin(disease.compartments, disease.yet_to_be_infected)
        """By compartment: whether households keep the class of the people in it."""
        self._group = np.empty(len(classes), np.int64)
        position = np.empty(len(classes), np.int64)
        for number, group in enumerate(groups):
            self._group[list(group)], position[list(group)] = number, range(len(group))
        self._first = np.array([group[0] for group in groups])[self._group]
        # By class and compartment: the column of its group's axis in which such a person stands.
        self._column = position[:, None] * by_class * len(by_class) + np.arange(len(by_class))
        if merged is None:
            heads = census.compositions @ (self._first[:, None] == np.arange(len(classes)))
            first, kind = _alike(heads)
            merged = Population(classes, heads[first], np.bincount(kind, census.shares))
        super().__init__(merged, disease)

    def _places(self) -> tuple[list[list[int]], list[list[int]]]:
        """The groups, and then each class by itself, as the blocks of class means have it."""
        order = self.order
        places = [
            list(
                dict.fromkeys(
                    self._column[a, j]
                    for j in ranked_compartments(self.disease)
                    for a in group
                    if j in order[a]
                )
            )
            for group in self.groups
        ]
        members = [*map(list, self.groups), *([a] for a in range(len(order)))]
        return members, [*places, *map(list, order)]

    def _kinds(self, blocks: Ints, classes: Ints) -> Ints:
        return np.where(
            blocks < self.n_households, self._group[classes], len(self.groups) + classes
        )

    def _by_axis(self, counts: Ints) -> Ints:
        by_axis = np.zeros(
            (*counts.shape[:2], len(self.groups), self.members.shape[1] * counts.shape[3]), np.int16
        )
        for cls, (group, columns) in enumerate(zip(self._group, self._column, strict=True)):
            by_axis[:, :, group, columns] += counts[:, :, cls]
        return by_axis

    def column(self, kinds: Ints, classes: Ints, compartments: Ints) -> Ints:
        return np.where(kinds < len(self.groups), self._column[classes, compartments], compartments)

    def _blank(self) -> Space:
        return GroupedSpace(self.census, self.disease, self.groups, self.population)

    @property
    def shape(self) -> tuple[object, ...]:
        return *super().shape, self.groups, self._column.tobytes(), self.n_households

    @property
    def with_class_means(self) -> Space:
        return self._with_class_means

    @cached_property
    def _with_class_means(self) -> Space:
        """With one more block for each class, which holds its mean people by compartment.

        Those obey the equations of one person who lives alone, but for infection at home.
        """
        other, unit = self._blank(), np.eye(len(self.order), dtype=np.int64)
        other.hold(
            (*self.blocks, *(Block((tuple(row),)) for row in unit.tolist())), len(self.blocks)
        )
        other.households = self
        return other

    @property
    def masses(self) -> Floats:
        means = self.census.class_means[: len(self.blocks) - self.n_households]
        return np.append(self.population.shares, means)

    def untouched(self) -> tuple[Ints, Floats]:
        census, origin = self.census, self.disease.compartments.index(self.disease.susceptible[0])
        counts = np.zeros((len(census.shares), 1, *self._column.shape), np.int16)
        counts[:, 0, :, origin] = census.compositions
        means = self.offsets[self.n_households : -1]
        return np.append(self.locate(counts), means), np.append(
            census.shares, self.masses[self.n_households :]
        )

    def pooled(self, people: Floats) -> Floats:
        """From figures by class and compartment to those that the blocks of households hold."""
        firsts = np.arange(len(self._first))[:, None] == self._first
        return np.where(self.by_class, people, firsts @ people)

    def locate(self, counts: Ints) -> Ints:
        """The indices in the whole space of states of single households."""
        firsts = [group[0] for group in self.groups]
        heads = self._by_axis(counts)[:, 0].sum(axis=2)
        both = np.vstack((self.population.compositions[:, firsts], heads))
        block, kind = _alike(both)
        return self.offsets[block[kind[len(both) - len(heads) :]]] + self.index(counts)


def _alike(rows: Ints) -> tuple[Ints, Ints]:
    """The first of each kind of row, and each row's kind. It is far quicker than `np.unique`."""
    first, kind = np.zeros(1, np.int64), np.zeros(len(rows), np.int64)
    for column in rows.T[rows.any(axis=0)]:
        _, first, kind = np.unique(kind * (column.max() + 1) + column, True, True)
    return first, kind
