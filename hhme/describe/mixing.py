"""Who meets whom."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Floats, read_only
from hhme.describe import checks, figures
from hhme.describe.display import html_table
from hhme.describe.population import Population, merged_classes
from hhme.errors import InputError, concerning, unknown_name


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Mixing:
    """Contacts at home and outside. The row is the class that gets infected.

    `outside` may map the names of settings, such as "school", to matrices. Their sum is then the
    outside matrix, and `settings` keeps them apart for controls.

    With `classes`, a model matches rows and columns to its population by name. `understood` says in
    a line how the contacts were read, if they were. It plays no part in equality.
    """

    home: Floats
    outside: Floats
    classes: tuple[str, ...] | None
    understood: str

    def __init__(
        self,
        home: ArrayLike,
        outside: ArrayLike | Mapping[str, ArrayLike],
        classes: Sequence[str] | None = None,
        *,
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

    @classmethod
    def named(cls, name: str) -> "Mixing":
        """Built-in contacts: "uk", for children and adults."""
        if name not in figures.MIXINGS:
            raise unknown_name("mixing", name, figures.MIXINGS)
        classes, home, outside = figures.MIXINGS[name]
        return cls(home, outside, classes)

    @classmethod
    def uniform(cls, population: Population) -> "Mixing":
        """Contacts that take no notice of class."""
        size = len(population.classes)
        met = population.class_means / population.mean_size
        return cls(np.ones((size, size)), np.tile(met, (size, 1)), population.classes)

    def ordered(self, classes: Sequence[str]) -> "Mixing":
        """The same contacts, labelled with `classes` and in their order."""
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
        """Contacts for `population.merge_classes(groups)`; the inverse of `split_class`."""
        source = self.ordered(population.classes)
        classes, membership = merged_classes(population.classes, groups)
        people = membership * np.maximum(population.class_means, np.finfo(float).tiny)[:, None]
        mean = people / people.sum(axis=0)
        home = mean.T @ source.home @ mean
        return source._derived(home, lambda outside: mean.T @ outside @ membership, classes)

    @property
    def settings(self) -> Mapping[str, Floats]:
        """The outside contacts by the name of their setting. It is empty if they have none."""
        return dict(self._settings)  # type: ignore[attr-defined]

    @property
    def by_setting(self) -> Floats:
        """The outside contacts, with the setting on a first axis. Without settings it has one."""
        return np.array(list(self.settings.values()) or [self.outside])

    def scaled(self, home: ArrayLike, outside: ArrayLike) -> "Mixing":
        """With each entry times a factor. Those for `outside` may differ as in `by_setting`."""
        matrices = self.by_setting * np.asarray(outside)
        given = dict(zip(self.settings, matrices, strict=False)) or matrices[0]
        return Mixing(self.home * np.asarray(home), given, self.classes, understood=self.understood)

    def _derived(
        self, home: Floats, change: Callable[[Floats], Floats], classes: Sequence[str]
    ) -> "Mixing":
        outside = {name: change(each) for name, each in self.settings.items()} or change(
            self.outside
        )
        return Mixing(home, outside, classes, understood=self.understood)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixing) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> tuple[object, ...]:
        return self.classes, self.home.tobytes(), self.by_setting.tobytes(), *self.settings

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
