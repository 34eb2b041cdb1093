"""Who meets whom."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats, read_only
from hhme.describe import checks, figures
from hhme.describe.display import html_table
from hhme.describe.population import Population, merged_classes
from hhme.errors import InputError, concerning, unknown_name

Groups = tuple[tuple[int, ...], ...]
"""The positions of the classes in each group, in order. Every class is in one."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Mixing:
    """Contacts at home and outside, as matrices whose row is the class that gets infected.

    Calibration scales each matrix, so only the ratios of its entries matter then.

    Parameters
    ----------
    home
        The weight of one housemate of the column's class, for a person of the row's class.
    outside
        Contacts a day that a person of the row's class has with people of the column's class. It
        may map the names of settings, such as "school", to matrices. Their sum is then the outside
        matrix, and `settings` keeps them apart for controls.
    classes
        The name of each row. With them, a model matches rows and columns to its population by name.
    home_groups
        Lists of classes by name. A model then replaces each entry of `home` by its mean over the
        infector's group, and tracks cases by group, which takes far fewer states. A class in no
        group is its own.
    understood
        A line on how the contacts were read, if they were. It plays no part in equality.

    Examples
    --------
    >>> import hhme
    >>> places = {"school": [[6, 1], [0.5, 0]], "other": [[2, 3], [1, 7]]}
    >>> mixing = hhme.Mixing([[1, 1], [1, 1]], places, ["children", "adults"])
    >>> mixing.outside.tolist()
    [[8.0, 4.0], [1.5, 7.0]]
    """

    home: Floats
    outside: Floats
    classes: tuple[str, ...] | None
    home_groups: Mapping[str, tuple[str, ...]]
    understood: str
    _settings: Mapping[str, Floats] = field(init=False)
    _moved: float = field(init=False)

    def __init__(
        self,
        home: ArrayLike,
        outside: ArrayLike | Mapping[str, ArrayLike],
        classes: Sequence[str] | None = None,
        *,
        home_groups: Mapping[str, Sequence[str]] | None = None,
        understood: str = "",
    ) -> None:
        named = isinstance(outside, Mapping)
        given: dict[tuple[str, ...], Any] = {("home",): home}
        if isinstance(outside, Mapping):
            if not checks.names(outside, "outside"):
                raise InputError("outside needs at least one setting", parameter=["outside"])
            given |= {("outside", name): matrix for name, matrix in outside.items()}
        else:
            given["outside",] = outside
        class_names = None if classes is None else checks.names(classes, "classes")
        matrices: dict[tuple[str, ...], Floats] = {}
        for key, values in given.items():
            with concerning(*key):
                matrices[key] = matrix = read_only(checks.numbers(values, ".".join(key), 2))
                size = len(matrices["home",] if class_names is None else class_names)
                if matrix.shape != (size, size):
                    rows, columns = matrix.shape
                    raise InputError(f"{'.'.join(key)} must be {size}×{size}, not {rows}×{columns}")
        checks.settle(
            self, home=matrices.pop(("home",)), classes=class_names, understood=understood
        )
        settings = {key[1]: matrix for key, matrix in matrices.items()} if named else {}
        checks.settle(
            self, outside=read_only(np.sum(list(matrices.values()), axis=0)), _settings=settings
        )

        with concerning("home_groups"):
            if not isinstance(home_groups, Mapping | None):
                raise InputError("home_groups must map names to lists of classes")
            listed = {name: checks.one_or_many(own) for name, own in (home_groups or {}).items()}
            checks.names(listed, "home_groups")
            checks.settle(self, home_groups=listed, _moved=0.0)
            if listed and class_names is not None:
                checks.settle(self, home_groups=_checked_groups(listed, class_names))

    @classmethod
    def named(cls, name: str) -> "Mixing":
        """Built-in contacts.

        Parameters
        ----------
        name
            "uk", for children and adults.
        """
        if name not in figures.MIXINGS:
            raise unknown_name("mixing", name, figures.MIXINGS)
        classes, home, outside = figures.MIXINGS[name]
        return cls(home, outside, classes)

    @classmethod
    def uniform(cls, population: Population) -> "Mixing":
        """Contacts that take no notice of class.

        Parameters
        ----------
        population
            It gives the classes, and the share of outside contacts that each receives.
        """
        size = len(population.classes)
        met = population.class_means / population.mean_size
        return cls(np.ones((size, size)), np.tile(met, (size, 1)), population.classes)

    def ordered(self, classes: Sequence[str]) -> "Mixing":
        """The same contacts, labelled with `classes` and in their order.

        Parameters
        ----------
        classes
            The names of all the classes. Contacts without names are taken to be in this order.
        """
        if self.classes is None:
            if len(classes) != len(self.home):
                raise InputError(
                    f"the contact matrices are {len(self.home)}×{len(self.home)}, but the "
                    f"population has {len(classes)} classes: {', '.join(classes)}"
                )
            return self._derived(self.home, lambda outside: outside, classes)
        if self.classes == tuple(classes):
            return self
        try:
            order = [checks.class_position(name, self.classes) for name in classes]
        except InputError:
            order = []
        if sorted(order) != list(range(len(self.classes))):
            raise InputError(
                f"the contacts are for {', '.join(self.classes)}, "
                f"but the population's classes are {', '.join(classes)}"
            )
        grid = np.ix_(order, order)
        return self._derived(self.home[grid], lambda outside: outside[grid], classes)

    def split_class(self, name: str, new: str, probability: float) -> "Mixing":
        """Contacts for `Population.split_class`. Splitting alone changes no epidemic.

        Outside, contacts with the old class are shared between its two parts. At home an entry
        weighs each housemate, so both parts inherit it whole.

        Parameters
        ----------
        name, new
            The class to split, and the name of the new last class.
        probability
            The share of its people who move to the new class, from 0 to 1.
        """
        if self.classes is None:
            raise InputError("splitting needs contacts with class names: use ordered(classes)")
        old = checks.class_position(name, self.classes)
        chance = checks.number(probability, "probability", 0, 1)
        parents = [*range(len(self.classes)), old]
        grid = np.ix_(parents, parents)
        met = np.ones(len(parents))
        met[[old, -1]] = 1 - chance, chance
        return self._derived(
            self.home[grid], lambda outside: outside[grid] * met, (*self.classes, new)
        )

    def merge_classes(
        self, groups: Mapping[str, Sequence[str]], population: Population
    ) -> "Mixing":
        """Contacts for `population.merge_classes(groups)`; the inverse of `split_class`.

        Parameters
        ----------
        groups
            The old classes that make up each new one, by its name.
        population
            The population before the merge, whose numbers of people weigh the rows.
        """
        source = self.ordered(population.classes)
        classes, membership = merged_classes(population.classes, groups)
        people = membership * np.maximum(population.class_means, np.finfo(float).tiny)[:, None]
        mean = people / people.sum(axis=0)
        home = mean.T @ source.home @ mean
        return source._derived(home, lambda outside: mean.T @ outside @ membership, classes)

    @property
    def settings(self) -> Mapping[str, Floats]:
        """The outside contacts by the name of their setting. It is empty if they have none."""
        return dict(self._settings)

    @property
    def by_setting(self) -> Floats:
        """The outside contacts, with the setting on a first axis. Without settings it has one."""
        return np.array(list(self.settings.values()) or [self.outside])

    def scaled(self, home: ArrayLike, outside: ArrayLike) -> "Mixing":
        """With each entry times a factor. Those for `outside` may differ as in `by_setting`."""
        matrices = self.by_setting * np.asarray(outside)
        given = dict(zip(self.settings, matrices, strict=False)) or matrices[0]
        return self._with(self.home * np.asarray(home), given, self.classes, self.home_groups)

    def with_home_groups(self, groups: Mapping[str, Sequence[str]] | None) -> "Mixing":
        """The same contacts with other `home_groups`, or with none.

        Parameters
        ----------
        groups
            Lists of classes by the name of their group, or None.
        """
        return self._with(self.home, self.settings or self.outside, self.classes, groups)

    def per_housemate(self, population: Population) -> "Mixing":
        """With each entry of `home` divided by the mean number of such housemates.

        A survey gives the contacts at home of one person of class a with all people of class b,
        while a model weighs each housemate by the entry. Classes that never live together get 0.

        Parameters
        ----------
        population
            The households in which housemates are counted.
        """
        source, people = self.ordered(population.classes), population.class_means[:, None]
        pairs = population.mean_pairs
        return source.scaled(np.divide(people, pairs, out=np.zeros_like(pairs), where=pairs > 0), 1)

    @property
    def groups(self) -> Groups:
        """The `home_groups` by position. It needs class names."""
        assert self.classes is not None
        found = [sorted(map(self.classes.index, own)) for own in self.home_groups.values()]
        found += [[a] for a in range(len(self.classes)) if not any(a in own for own in found)]
        return tuple(map(tuple, sorted(found)))

    @property
    def home_moved(self) -> float:
        """How far averaging over `home_groups` has moved `home`: the mean change of an entry over
        the mean entry, both over the ordered pairs of housemates."""
        return self._moved

    def averaged(self, population: Population) -> "Mixing":
        """With each entry of `home` replaced by its mean over the classes of the infector's group,
        weighted by the mean number of such ordered pairs in a household."""
        if not (source := self.ordered(population.classes)).home_groups:
            return source
        home, pairs = source.home.copy(), population.mean_pairs
        for own in map(list, source.groups):
            if (home[:, own] != home[:, own[:1]]).any():
                weights = pairs[:, own] + ~pairs[:, own].any(axis=1, keepdims=True)
                home[:, own] = np.average(home[:, own], axis=1, weights=weights, keepdims=True)
        if np.array_equal(home, source.home):
            return source
        other = source._with(
            home, source.settings or source.outside, source.classes, source.home_groups
        )
        moved = (pairs * abs(home - source.home)).sum() / ((pairs * source.home).sum() or 1)
        checks.settle(other, _moved=float(moved))
        return other

    def _derived(
        self, home: Floats, change: Callable[[Floats], Floats], classes: Sequence[str]
    ) -> "Mixing":
        outside = {name: change(each) for name, each in self.settings.items()} or change(
            self.outside
        )
        if self.home_groups and self.classes is not None and len(classes) != len(self.classes):
            raise InputError("give home_groups after splitting or merging classes, not before")
        return self._with(home, outside, classes, self.home_groups)

    def _with(
        self,
        home: Floats,
        outside: Any,
        classes: Sequence[str] | None,
        groups: Mapping[str, Sequence[str]] | None,
    ) -> "Mixing":
        other = Mixing(home, outside, classes, home_groups=groups, understood=self.understood)
        checks.settle(other, _moved=self.home_moved)
        return other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixing) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> tuple[object, ...]:
        return (
            self.classes,
            self.home.tobytes(),
            self.by_setting.tobytes(),
            *self.settings,
            *self.home_groups.items(),
        )

    def __repr__(self) -> str:
        home, outside = self.home.round(4).tolist(), self.outside.round(4).tolist()
        return f"Mixing(home={home}, outside={outside}, classes={self.classes})"

    def _repr_html_(self) -> str:
        labels = self.classes or range(1, len(self.home) + 1)
        return "".join(
            html_table(
                f"Contacts {place}; the row gets infected",
                ["", *labels],
                ([a, *(f"{x:.4g}" for x in row)] for a, row in zip(labels, matrix, strict=True)),
            )
            for place, matrix in (("at home", self.home), ("outside", self.outside))
        )


def _checked_groups(
    groups: Mapping[str, Sequence[str]], classes: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    checked: dict[str, tuple[str, ...]] = {}
    for name, own in groups.items():
        with concerning(name):
            checked[name] = tuple(checks.class_name(member, classes) for member in own)
            if not own:
                raise InputError(f"the group {name!r} has no class")
            listed = [cls for each in checked.values() for cls in each]
            if twice := [cls for cls in listed if listed.count(cls) > 1]:
                raise InputError(f"{twice[0]!r} is listed twice, but a class has only one group")
    return checked
