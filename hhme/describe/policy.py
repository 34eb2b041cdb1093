"""Policies: what is done about an epidemic, as against how it would run by itself."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from numpy.typing import ArrayLike

from hhme.describe.days import Day
from hhme.describe.disease import Disease
from hhme.describe.households import StateFunction
from hhme.describe.population import Population

if TYPE_CHECKING:
    from hhme.describe.control import Control
    from hhme.enumerate.regrouping import Regrouping
    from hhme.enumerate.space import Space
    from hhme.report.result import Result


class PolicyRecord(NamedTuple):
    """What a run knows of one policy beyond its result.

    The figures are for the means of the policy's own observables over its `period()`. They come
    from the continuous solution, whatever the output times, and are 0 if the run misses the period.

    Attributes
    ----------
    population
        The households that its `change_population` was given.
    peak
        By observable, its highest mean over households.
    integral
        By observable, the integral of that mean over time in days.
    """

    population: Population
    peak: Mapping[str, float]
    integral: Mapping[str, float]


class Policy:
    """The base of all policies. Override the methods that yours needs.

    Examples
    --------
    >>> import hhme
    >>> class Masks(hhme.Policy):
    ...     def controls(self):
    ...         return [hhme.Control(between=0.8)]
    >>> model = hhme.Model(hhme.Population(["people"], [[2]], [1]), hhme.sir(), beta_int=0.1)
    >>> round(model.calibrate(r_star=2).under([Masks()]).r_star, 3)
    1.6
    """

    @property
    def label(self) -> str:
        """A few words for legends, reports and messages."""
        return type(self).__name__

    def period(self) -> tuple[Day | None, Day | None]:
        """When it acts, for marking on plots. None stands for an open side."""
        return None, None

    def check(self, others: Sequence["Policy"]) -> None:
        """Raise `InputError` if it has no meaning beside the other policies of the run.

        Parameters
        ----------
        others
            The run's policies, without this one.
        """

    def change_population(self, population: Population) -> Population:
        """The households as they have been since before day 0. The classes must stay.

        Parameters
        ----------
        population
            The households, as the earlier policies leave them.
        """
        return population

    def change_disease(self, disease: Disease, classes: Sequence[str]) -> Disease:
        """The disease with added compartments and flows; flows with dates act only then.

        Parameters
        ----------
        disease
            The disease, as the earlier policies leave it.
        classes
            The names of the classes, in the order of any list by class.
        """
        return disease

    def controls(self) -> Sequence["Control"]:
        """Multipliers on transmission."""
        return ()

    def regroupings(self, space: "Space") -> Sequence["Regrouping"]:
        """Periods in which the households of `space` are mapped into another state space.

        Parameters
        ----------
        space
            The states of the households, under all the policies of the run.
        """
        return ()

    def observables(self) -> Mapping[str, StateFunction]:
        """Functions of a household's state whose means the result records over time."""
        return {}

    def measures(self, result: "Result", record: PolicyRecord) -> Mapping[str, float]:
        """Figures by name, to add to `result.measures`.

        Parameters
        ----------
        result
            The finished projection.
        record
            What else the run knows of this policy.
        """
        return {}

    def per_person_measures(self) -> Sequence[str]:
        """The names of those of its `measures` that are per person, and so have a head count."""
        return ()

    def result_series(self, result: "Result", record: PolicyRecord) -> Mapping[str, ArrayLike]:
        """Curves to add to the result, for `result.series`, tables, plots and the report.

        Each is per person, with a value for each of `result.days`, or a row of one for each class.

        Parameters
        ----------
        result
            The finished projection.
        record
            What else the run knows of this policy.
        """
        return {}
