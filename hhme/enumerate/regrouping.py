"""Maps between the states of households and those of groups of households."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

from hhme.arrays import Floats
from hhme.describe.days import Day
from hhme.enumerate.space import Space


class Regrouping(ABC):
    """From `start`, for `days`, the population lives in `space` and not in the households' own.

    Both maps work on a range of the states of one block, so that under MPI each rank handles only
    those that it holds. Household blocks are flat arrays, keyed by their position in their space.
    """

    start: Day
    days: float
    space: Space

    @abstractmethod
    def sources(self, block: int) -> Iterable[int]:
        """The household blocks that `merge` reads to fill `block`."""

    @abstractmethod
    def merge(self, block: int, states: range, households: Mapping[int, Floats]) -> Floats:
        """The shares of those states of `block`."""

    @abstractmethod
    def dissolve(self, block: int, states: range, shares: Floats) -> Mapping[int, Floats]:
        """What those states of `block` give back to each household block."""
