"""Who lives with whom."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from hhme import limits
from hhme.arrays import Floats, Ints, read_only
from hhme.describe import checks, figures
from hhme.describe.display import html_table
from hhme.errors import InputError, unknown_name


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Population:
    """Shares of households by composition, a composition being a head count for each class.

    Repeated compositions add up and those of share 0 are dropped. The rest keep their order.

    Parameters
    ----------
    classes
        The names of the classes of people, such as age bands.
    compositions
        A row for each kind of household, with its number of people in each class.
    shares
        How common each row is among households, as counts, shares or per cents. They are scaled to
        add up to 1.
    synthetic
        Whether the table was built and not observed. Results then carry a caution.
    understood
        A line on how the table was read, if it was. It plays no part in equality.

    Examples
    --------
    >>> import hhme
    >>> town = hhme.Population(["children", "adults"], [[0, 1], [0, 2], [2, 2]], [25, 50, 25])
    >>> town.mean_size
    2.25
    >>> town.truncate(max_size=2).compositions.tolist()
    [[0, 1], [0, 2]]
    """

    classes: tuple[str, ...]
    compositions: Ints
    shares: Floats
    synthetic: bool
    understood: str

    def __init__(
        self,
        classes: Sequence[str],
        compositions: ArrayLike,
        shares: ArrayLike,
        *,
        synthetic: bool = False,
        understood: str = "",
    ) -> None:
        class_names = checks.names(classes, "classes")
        limits.at_most(len(class_names), limits.CLASSES, "the number of classes")
        heads = checks.numbers(compositions, "compositions", 2)
        weights = checks.numbers(shares, "shares", 1)
        if heads.shape != (len(weights), len(class_names)):
            raise InputError(
                f"compositions has {heads.shape[0]} rows and {heads.shape[1]} columns, "
                f"for {len(weights)} shares and {len(class_names)} classes"
            )
        for wrong, cause in (
            ((heads != np.round(heads)).any(axis=1), "head counts must be whole numbers"),
            ((heads.sum(axis=1) == 0) & (weights > 0), "a household needs at least one person"),
        ):
            if wrong.any():
                raise InputError(f"compositions, row {wrong.argmax() + 1}: {cause}")
        if not weights.any():
            raise InputError("shares are all 0, so there are no households")
        heads, weights = heads[weights > 0], weights[weights > 0] / weights.max()
        limits.at_most(heads.sum(axis=1).max(), limits.HOUSEHOLD_SIZE, "the largest household")
        _, first, group = np.unique(heads, axis=0, return_index=True, return_inverse=True)
        totals = np.bincount(group.ravel(), weights)
        order = np.argsort(first)
        checks.settle(
            self,
            classes=class_names,
            compositions=read_only(heads[first[order]].astype(np.int64)),
            shares=read_only(totals[order] / totals.sum()),
            synthetic=synthetic,
            understood=understood,
        )

    @classmethod
    def named(cls, name: str) -> "Population":
        """A built-in population.

        Parameters
        ----------
        name
            "england-wales-2011", which has children and adults from that census.
        """
        if name not in figures.POPULATIONS:
            raise unknown_name("population", name, figures.POPULATIONS)
        classes, households = figures.POPULATIONS[name]
        return cls(classes, list(households), list(households.values()))

    @cached_property
    def sizes(self) -> Ints:
        """People in each composition."""
        return read_only(self.compositions.sum(axis=1))

    @cached_property
    def class_means(self) -> Floats:
        """People of each class in the mean household."""
        return read_only(self.shares @ self.compositions)

    @cached_property
    def mean_pairs(self) -> Floats:
        """[a, b]: ordered pairs of someone of class a and another of b, in the mean household."""
        heads = self.compositions
        pairs = heads.T * self.shares @ heads
        np.fill_diagonal(pairs, self.shares @ (heads * (heads - 1)))
        return read_only(pairs)

    @property
    def mean_size(self) -> float:
        """The mean number of people in a household."""
        return float(self.class_means.sum())

    def truncate(self, *, max_size: int | None = None, people: float | None = None) -> "Population":
        """A copy without the largest households. Give exactly one of the arguments.

        Parameters
        ----------
        max_size
            The most people in a household that is kept.
        people
            The least share of people to keep, up to 1. The cut is at the smallest size that does
            so.
        """
        if (max_size is None) == (people is None):
            raise InputError("truncate needs exactly one of max_size and people")
        if max_size is None:
            wanted = checks.number(people, "people", 0, 1, above=True)
            living = np.bincount(self.sizes, self.shares * self.sizes).cumsum()
            max_size = int(np.searchsorted(living, wanted * living[-1] * (1 - 1e-14)))
        keep = self.sizes <= checks.whole_number(max_size, "max_size", 1)
        if not keep.any():
            raise InputError(f"max_size {max_size} leaves no households")
        return self._derived(self.classes, self.compositions[keep], self.shares[keep])

    def merge_classes(self, groups: Mapping[str, Sequence[str]]) -> "Population":
        """A copy with some classes joined. Each new class takes the place of its earliest member.

        Parameters
        ----------
        groups
            The old classes that make up each new one, by its name.
        """
        classes, membership = merged_classes(self.classes, groups)
        return self._derived(classes, self.compositions @ membership, self.shares)

    def split_class(self, name: str, new: str, probability: float) -> "Population":
        """A copy in which each member of a class has moved, independently, to a new last class.

        Parameters
        ----------
        name, new
            The class to split, and the name of the new class.
        probability
            Each member's chance of moving, from 0 to 1.
        """
        column = checks.class_position(name, self.classes)
        chance = checks.number(probability, "probability", 0, 1)
        rows, shares = [], []
        for heads, share in zip(self.compositions.tolist(), self.shares, strict=True):
            n = heads[column]
            for moved in range(n + 1):
                rows.append([*heads[:column], n - moved, *heads[column + 1 :], moved])
                shares.append(share * comb(n, moved) * chance**moved * (1 - chance) ** (n - moved))
        return self._derived((*self.classes, new), rows, shares)

    def _derived(self, classes: Sequence[str], heads: ArrayLike, shares: ArrayLike) -> "Population":
        return Population(
            classes, heads, shares, synthetic=self.synthetic, understood=self.understood
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Population) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> tuple[object, ...]:
        return self.classes, self.compositions.tobytes(), self.shares.tobytes(), self.synthetic

    def __repr__(self) -> str:
        return (
            f"<{'Synthetic population' if self.synthetic else 'Population'} of "
            f"{', '.join(self.classes)}: {len(self.shares):,} compositions, "
            f"mean size {self.mean_size:.3g}, largest {self.sizes.max()}>"
        )

    def _repr_html_(self) -> str:
        commonest = np.argsort(-self.shares)[:10]
        rows = [[*self.compositions[i], f"{self.shares[i]:.2%}"] for i in commonest]
        return html_table(repr(self)[1:-1], [*self.classes, "households"], rows)


def merged_classes(
    classes: Sequence[str], groups: Mapping[str, Sequence[str]]
) -> tuple[tuple[str, ...], Ints]:
    """The classes after a merge, and the 0/1 matrix from old classes (rows) to new ones."""
    renamed: dict[str, str] = {}
    for new, members in groups.items():
        for written in checks.one_or_many(members):
            member = checks.class_name(written, classes)
            if member in renamed:
                raise InputError(f"class {member!r} is merged twice")
            renamed[member] = new
    for new in groups:
        if new in classes and new not in renamed:
            raise InputError(f"the merged class {new!r} has the name of a class that stays")
    targets = [renamed.get(name, name) for name in classes]
    result = tuple(dict.fromkeys(targets))
    return result, np.array([[target == name for name in result] for target in targets], np.int64)
