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

    Attributes
    ----------
    start
        The day or date on which the households merge.
    days
        The time until they part, in days.
    space
        The states of the groups, from `Space.regrouped`.
    """

    start: Day
    days: float
    space: Space

    @abstractmethod
    def sources(self, block: int) -> Iterable[int]:
        """The household blocks that `merge` reads to fill `block`.

        Parameters
        ----------
        block
            The position of a block in this regrouping's `space`.
        """

    @abstractmethod
    def merge(self, block: int, states: range, households: Mapping[int, Floats]) -> Floats:
        """The shares of some states of a block of groups, when the households merge.

        Parameters
        ----------
        block, states
            The position of the block in this regrouping's `space`, and a run of its states.
        households
            For each of the block's `sources`, the share of households in each of its states.
        """

    @abstractmethod
    def dissolve(self, block: int, states: range, shares: Floats) -> Mapping[int, Floats]:
        """The shares that some states of a block of groups give back, by household block.

        Parameters
        ----------
        block, states
            The position of the block in this regrouping's `space`, and a run of its states.
        shares
            The share in each of those states when the groups part.
        """
