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
    """Many states of households at once, as a flow's `scale` or an observable is given them.

    Parameters
    ----------
    counts
        Numbers of people, with the axes state, class and compartment.
    classes
        The names of the classes.
    disease
        The disease whose compartments they are.
    statuses
        By state, the position of the level of each of the disease's statuses. By default it is the
        first.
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
        """For each state, the number of people in some compartments and classes.

        Parameters
        ----------
        compartments, classes
            A name, or several. By default all count.
        """
        chosen = self.counts
        if classes is not None:
            wanted = {checks.class_position(n, self.classes) for n in checks.one_or_many(classes)}
            chosen = chosen[:, sorted(wanted)]
        if compartments is not None:
            members = self.disease.members(compartments)
            chosen = chosen[:, :, [self.disease.compartments.index(name) for name in members]]
        return chosen.sum(axis=(1, 2), dtype=np.int64)

    def present(self, classes: Names = None) -> Ints:
        """For each state, the number of people who are not away from home.

        Parameters
        ----------
        classes
            The class to count, or several. By default all count.
        """
        return self.count(None, classes) - self.count(self.disease.away, classes)

    def has_status(self, name: str, levels: str | Iterable[str]) -> Bools:
        """For each state, whether one of the household's statuses is at certain levels.

        Parameters
        ----------
        name
            The name of the `HouseholdStatus`.
        levels
            A level, or several.
        """
        column = checks.position(name, [status.name for status in self.disease.statuses], "status")
        known = self.disease.statuses[column].levels
        wanted = [checks.position(level, known, "level") for level in checks.one_or_many(levels)]
        return np.isin(self.statuses[:, column], wanted)

    def evaluate(self, function: "StateFunction", what: str) -> Floats:
        """Call a function of these states, and check that its numbers are finite and not negative.

        Parameters
        ----------
        function
            It takes `Households`, and gives a number for each state or one for all.
        what
            What to call the function in an error's message.
        """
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
