"""The projected epidemic during which data were collected."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cache, cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from hhme.arrays import Floats
from hhme.describe import checks
from hhme.describe.outcome import INFECTIONS, Outcome
from hhme.errors import InputError, concerning, unknown_name
from hhme.project.solution import Sample, Solution, Solutions

if TYPE_CHECKING:
    from hhme.enumerate.space import Space
    from hhme.project.outcomes import Events, Pathway
    from hhme.project.schedule import Segment


@dataclass(frozen=True, eq=False)
class Background:
    """The epidemic outside the observed households.

    Parameters
    ----------
    days
        The length of the run.
    outside_force
        From an array of days to the force of infection from outside the home, per day and with
        imports, by day and class. With variants, it has the classes of one after another.
    start
        From a composition to the chance of each state of its block on day 0. By default everyone
        is susceptible.
    breaks
        Days on which the force may jump.
    solution
        The projection itself. Its controls, dated flows and campaigns then act at home too.
    outcomes, people
        The projection's outcomes and head count, for counts and surveys.
    """

    days: float
    outside_force: Callable[[Floats], Floats]
    _: KW_ONLY
    start: Callable[[tuple[int, ...]], Floats] | None = None
    breaks: Sequence[float] = ()
    solution: Solution | None = None
    outcomes: Sequence[Outcome] = ()
    people: float | None = None
    _events: "dict[str, Events]" = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        solution: Solution,
        space: "Space",
        shares: Floats | Callable[[], Floats],
        outcomes: Sequence[Outcome] = (),
        people: float | None = None,
    ) -> Self:
        """From a projection, and its `shares` over the households' `space` on day 0.

        `shares` may be a function, which is called only if some data need them.
        """
        on_day_0 = cache(shares) if callable(shares) else lambda: shares
        alone = cache(lambda: Solutions([solution]))

        def outside_force(days: Floats) -> Floats:
            households, imports = alone().at(days).outside_forces
            return (households + imports).T.copy()

        def start(heads: tuple[int, ...]) -> Floats:
            population = space.population
            if space.households is not space:
                raise InputError(
                    "with home_groups the run does not keep each household's cases by class, so "
                    "this one's start is unknown. Give outside_force, or leave out home_groups"
                )
            for block in np.flatnonzero((population.compositions == heads).all(axis=1)):
                own = on_day_0()[space.offsets[block] : space.offsets[block + 1]]
                return np.maximum(own, 0) / own.sum()
            members = zip(heads, population.classes, strict=True)
            listing = ", ".join(f"{n} {name}" for n, name in members if n)
            raise InputError(
                f"the population has no household like this one ({listing}), so its start is "
                "unknown. Leave it out with max_size or select, or give outside_force"
            )

        days = float(solution.days[-1])
        return cls(
            days, outside_force, start=start, solution=solution, outcomes=outcomes, people=people
        )

    @property
    def stretches(self) -> "Sequence[Segment]":
        """The parts of the projection within which nothing jumps."""
        return () if self.solution is None else self.solution.stretches

    def class_shares(self, classes: Sequence[str] | None = None) -> Floats:
        """Each class's share of everyone, or 0 if it is not among those named.

        Parameters
        ----------
        classes
            The names of the classes to count. By default all count.
        """
        population = self._solved.parameters.population
        shares = population.class_means / population.mean_size
        if classes is None:
            return shares
        with concerning("class"):
            places = [checks.class_position(name, population.classes) for name in classes]
            if not shares[places].any():
                raise InputError("the population has nobody of this class")
        return shares * np.isin(np.arange(len(shares)), places)

    def is_event(self, name: str) -> bool:
        """True for "infections" and outcomes, and false for compartments and occupancies.

        Parameters
        ----------
        name
            What some data count. An unknown name is an `InputError`.
        """
        events, disease = [INFECTIONS, *self._pathways], self._solved.parameters.disease
        stays = [f"{key}.occupancy" for key, x in self._pathways.items() if x.stay is not None]
        if name not in (*events, *stays, *disease.reported, *disease.compartments):
            raise unknown_name("thing to count", name, [*events, *stays, *disease.reported])
        return name in events

    def totals(self, name: str, weights: Floats, days: Floats) -> Floats:
        """Events since day 0 per person of each class, in a weighted sum over the classes.

        Parameters
        ----------
        name
            "infections", or an outcome.
        weights
            A factor for each class, such as its `class_shares`.
        days
            The times at which to give the total, in days since the start.
        """
        if name == INFECTIONS:
            return self._pooled(INFECTIONS, weights).after((), days)[1][:, 0]
        pathway = self._pathways[name]
        events = self._pooled(pathway.origin, weights * pathway.probability)
        return events.after(pathway.delays, days)[1][:, 0]

    def levels(self, names: str | Sequence[str], weights: Floats, days: Floats) -> Floats:
        """Each class's share in some compartments or in one stay, in a weighted sum over classes.

        Parameters
        ----------
        names
            One or more compartments, or an outcome's "NAME.occupancy".
        weights, days
            As for `totals`.
        """
        first, *_ = names = checks.one_or_many(names)
        if first.endswith(".occupancy") and (name := first.rpartition(".")[0]) in self._pathways:
            pathway = self._pathways[name]
            events = self._pooled(pathway.origin, weights * pathway.probability)
            return pathway._replace(probability=np.ones(1)).occupancy(events, days)[:, 0]
        given = self._solved.parameters
        inside = given.mask(each for name in names for each in given.disease.members(name))
        return np.maximum(weights @ self._alone.at(days).people_in(inside), 0)

    def _pooled(self, origin: str, weights: Floats) -> "Events":
        from hhme.project.outcomes import events_of

        if origin not in self._events:
            [self._events[origin]] = events_of(self._within_steps, origin)
        return self._events[origin].pooled(weights)

    @cached_property
    def _alone(self) -> Solutions:
        return Solutions([self._solved])

    @cached_property
    def _within_steps(self) -> Sample:
        return self._alone.within_steps()

    @cached_property
    def _pathways(self) -> "dict[str, Pathway]":
        from hhme.project.outcomes import pathways

        return pathways(self.outcomes, self._solved.parameters.population.classes)

    @property
    def _solved(self) -> Solution:
        if self.solution is None:
            raise InputError("this needs the solution of a projection")
        return self.solution
