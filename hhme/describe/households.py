"""The view of household states that state-dependent rates and observables are written against."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Bools, Floats, Ints
from hhme.describe import checks
from hhme.errors import InputError

if TYPE_CHECKING:
    from hhme.describe.disease import Disease

Names = str | Iterable[str] | None


class Households:
    """Many household states at once. `counts` has the axes state, class and compartment.

    `statuses` has the level of each of the disease's statuses, by state; by default, the first.
    """

    def __init__(
        self, counts: Ints, classes: Sequence[str], disease: "Disease", statuses: Ints | None = None
    ) -> None:
        first_levels = np.zeros((len(counts), len(disease.statuses)), np.int64)
        self.statuses = first_levels if statuses is None else statuses
        self.counts = counts
        self.classes = tuple(classes)
        self.disease = disease

    def __len__(self) -> int:
        return len(self.counts)

    def count(self, compartments: Names = None, classes: Names = None) -> Ints:
        """For each state, the people in those compartments and classes (default: all)."""
        chosen = self.counts
        if classes is not None:
            wanted = {checks.class_position(n, self.classes) for n in checks.one_or_many(classes)}
            chosen = chosen[:, sorted(wanted)]
        if compartments is not None:
            members = self.disease.members(compartments)
            chosen = chosen[:, :, [self.disease.compartments.index(name) for name in members]]
        return chosen.sum(axis=(1, 2), dtype=np.int64)

    def present(self, classes: Names = None) -> Ints:
        """For each state, the people of those classes who are not away from home."""
        return self.count(None, classes) - self.count(self.disease.away, classes)

    def has_status(self, name: str, levels: str | Iterable[str]) -> Bools:
        """For each state, whether the household's status `name` is at one of those levels."""
        column = checks.position(name, [status.name for status in self.disease.statuses], "status")
        known = self.disease.statuses[column].levels
        wanted = [checks.position(level, known, "level") for level in checks.one_or_many(levels)]
        return np.isin(self.statuses[:, column], wanted)

    def evaluate(self, function: "StateFunction", what: str) -> Floats:
        """One checked number, finite and not negative, for each state."""
        values = np.asarray(function(self), dtype=np.float64)
        if values.shape not in ((), (len(self),)):
            raise InputError(
                f"{what} must give one number per state: got shape {values.shape} "
                f"for {len(self)} states"
            )
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{what} gave a negative or non-finite number")
        return np.broadcast_to(values, len(self))


StateFunction = Callable[[Households], ArrayLike]
