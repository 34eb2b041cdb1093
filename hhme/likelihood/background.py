"""The projected epidemic during which data were collected."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError

if TYPE_CHECKING:
    from hhme.enumerate.space import Space
    from hhme.project.schedule import Segment
    from hhme.project.solution import Solution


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
    """

    days: float
    outside_force: Callable[[Floats], Floats]
    _: KW_ONLY
    start: Callable[[tuple[int, ...]], Floats] | None = None
    breaks: Sequence[float] = ()
    solution: "Solution | None" = None

    @classmethod
    def of(cls, solution: "Solution", space: "Space", shares: Floats) -> Self:
        """From a projection, and its `shares` over the households' `space` on day 0."""

        def outside_force(days: Floats) -> Floats:
            sample = solution.at(days)
            shedding = solution.readings.shedding(sample.values).reshape(len(days), -1)
            forces = np.empty_like(shedding)
            for rows, equations in sample.by_stretch():
                forces[rows] = equations.forcing(days[rows]).outside_force(shedding[rows])
            return forces

        def start(heads: tuple[int, ...]) -> Floats:
            population = space.population
            for block in np.flatnonzero((population.compositions == heads).all(axis=1)):
                own = shares[space.offsets[block] : space.offsets[block + 1]]
                return np.maximum(own, 0) / own.sum()
            members = zip(heads, population.classes, strict=True)
            listing = ", ".join(f"{n} {name}" for n, name in members if n)
            raise InputError(
                f"the population has no household like this one ({listing}), so its start is "
                "unknown. Leave it out with max_size or select, or give outside_force"
            )

        return cls(float(solution.days[-1]), outside_force, start=start, solution=solution)

    @property
    def stretches(self) -> "Sequence[Segment]":
        """The parts of the projection within which nothing jumps."""
        return () if self.solution is None else self.solution.stretches
