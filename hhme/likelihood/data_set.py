"""What every kind of data provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.errors import InputError, unknown_name
from hhme.likelihood.background import Background

if TYPE_CHECKING:
    from hhme.describe.population import Population
    from hhme.model.model import Model


@dataclass(frozen=True, eq=False)
class ObservedExpected:
    """Counts in the data beside those that a model expects. Each array has an entry for each row.

    Parameters
    ----------
    title
        What is counted, such as "positive tests by day".
    labels
        The columns that say what each row is, such as {"size": ..., "infected": ...}.
    observed, expected, variance
        The count, and its mean and variance under the model.
    out_of
        The households, people or tests among which it was counted, if there is such a number.
    counted
        False if the figures are estimates of a share, and not counts.
    """

    title: str
    labels: Mapping[str, NDArray[Any]]
    observed: Floats
    expected: Floats
    variance: Floats
    out_of: Floats | None = None
    counted: bool = True

    @property
    def residuals(self) -> Floats:
        """Pearson's: observed minus expected, in standard deviations."""
        miss = self.observed - self.expected
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled = miss / np.sqrt(np.maximum(self.variance, 0))
        return np.where(np.abs(miss) < 1e-9, 0.0, scaled)

    def replicates(self, random: np.random.Generator, count: int) -> Floats:
        """Rows of data that the model could have given, with its means and variances.

        Counts are Poisson or negative binomial, or with `out_of` binomial or beta-binomial. Shares
        are beta.

        Parameters
        ----------
        random
            The source of random numbers.
        count
            The number of rows.
        """
        shape, tiny = (count, len(self.expected)), 1e-12
        mean, variance = np.maximum(self.expected, tiny), np.maximum(self.variance, tiny**2)
        if self.counted and self.out_of is None:
            size = 1 / np.maximum((variance - mean) / mean**2, tiny)
            rates = random.gamma(size, mean / size, shape)
            return random.poisson(np.minimum(rates, 1e18)).astype(np.float64)
        trials = np.ones(shape[1]) if self.out_of is None else np.maximum(self.out_of, 1)
        chance = np.clip(mean / trials, tiny, 1 - tiny)
        excess = variance / (trials * chance * (1 - chance))
        likeness = (excess - 1) / np.maximum(trials - 1, 1) if self.counted else excess
        size = 1 / np.clip(likeness, tiny, 0.999) - 1
        shares = random.beta(chance * size, (1 - chance) * size, shape)
        if self.out_of is None:
            return shares
        return random.binomial(np.round(self.out_of).astype(np.int64), shares).astype(np.float64)


class DataSet(ABC):
    """Observations that have been read, with the settings of their likelihood.

    A kind of data implements `terms`, `place`, `compare` and `observations`.

    Attributes
    ----------
    ADJUSTABLE
        The names of the attributes that a fit may change without the file being read again.
    """

    ADJUSTABLE: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def terms(self, model: "Model", background: Background | None = None) -> Floats:
        """The log-likelihood of each independent part of the data; -inf if it has no chance.

        Parameters
        ----------
        model
            The model, under any policies.
        background
            The epidemic outside the observed households, if the data depend on it.
        """

    @abstractmethod
    def place(self, term: int) -> str:
        """The file and line of one of the `terms`.

        Parameters
        ----------
        term
            Its position among them.
        """

    @abstractmethod
    def compare(
        self, model: "Model", background: Background | None = None
    ) -> list[ObservedExpected]:
        """The data beside what the model expects.

        Parameters
        ----------
        model, background
            As for `terms`.
        """

    @property
    @abstractmethod
    def observations(self) -> int:
        """The number of independent observations, such as households."""

    @property
    def uses_projection(self) -> bool:
        """Whether the likelihood depends on the `background`, where there is a run to give one."""
        return False

    @property
    def population(self) -> "Population | None":
        """The households that were observed, if the data tell their compositions."""
        return None

    def validate(self) -> None:  # noqa: B027
        """Raise `InputError` if one of the `ADJUSTABLE` attributes has a value that it may not."""

    def replace(self, **values: Any) -> Self:
        """A copy with other values of `ADJUSTABLE` attributes. It shares all that is built.

        Parameters
        ----------
        **values
            The new values, by the name of their attribute.
        """
        other = copy(self)
        for name, value in values.items():
            if name not in self.ADJUSTABLE:
                raise unknown_name("adjustable key", name, self.ADJUSTABLE)
            setattr(other, name, value)
        other.validate()
        return other

    def log_likelihood(self, model: "Model", background: Background | None = None) -> float:
        """The sum of the `terms`. It is -inf if the model gives the data no chance.

        Parameters
        ----------
        model, background
            As for `terms`.
        """
        return float(self.terms(model, background).sum())

    def check(self, model: "Model", background: Background | None = None) -> None:
        """Raise `InputError`, with the file and line, if the model gives some data no chance.

        Parameters
        ----------
        model, background
            As for `terms`.
        """
        impossible = np.flatnonzero(~(self.terms(model, background) > -np.inf))
        if len(impossible):
            more = f", nor {len(impossible) - 1:,} more" if len(impossible) > 1 else ""
            raise InputError(
                f"{self.place(int(impossible[0]))}: the model gives this no chance{more}"
                + self.advice()
            )

    def advice(self) -> str:
        """Words to end the error of `check` with, on what could make the data possible."""
        return ""
