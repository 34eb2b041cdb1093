"""A state space: its blocks, their sizes, and the order of their states."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import comb, prod
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.describe.disease import Disease
from hhme.describe.population import Population
from hhme.enumerate.axes import Axes
from hhme.enumerate.order import compartment_order
from hhme.errors import InputError, TooLargeError

_LARGEST_INDEX = 2**52
_MOST_PARTS = 32


@dataclass(frozen=True)
class Block:
    """The states of one kind of household, or of households that live as one group for a time.

    Parameters
    ----------
    parts
        For each household of the group, its number of people in each class.
    counted
        For each part, whether means over households include it. By default all count. Any other
        part only shapes what happens to those that do.
    guest_scale
        A factor on contacts between parts.
    density_exponent
        The exponent within this block. By default it is the model's.
    """

    parts: tuple[tuple[int, ...], ...]
    counted: tuple[bool, ...] | None = None
    guest_scale: float = 1.0
    density_exponent: float | None = None


class Piece(NamedTuple):
    """The states `first` to `stop - 1` of a block: what one process holds of it."""

    block: int
    first: int
    stop: int


class Space:
    """All states, block after block. Making one counts its states and allocates nothing for them.

    Within a block the index is a mixed radix over parts and classes, the last changing fastest.
    If the disease has household statuses, theirs are the slowest digits of each part.
    Its first state is all susceptible, and every event that closes no cycle raises the index.

    Parameters
    ----------
    population
        The households, with a block for each composition.
    disease
        The compartments and statuses. A class has no states in those that it cannot reach.

    Attributes
    ----------
    n_states
        The number of states.
    sizes
        The number of states in each block.
    heads
        Numbers of people by block, part and class, padded with empty parts.
    order
        For each class, the positions of the compartments that it can reach, in their ranked order.
    longest_axes
        For each block, the most states that the people of one class and part have.
    households, n_households
        The space of the households' blocks alone, and their number. With `home_groups`, blocks of
        means by class follow them.
    """

    def __init__(self, population: Population, disease: Disease) -> None:
        self.population = population
        self.disease = disease
        self.order = compartment_order(disease, population.classes)
        self.levels = tuple(len(status.levels) for status in disease.statuses)
        """The number of levels of each household status."""
        members, self._columns = self._places()
        width = max(map(len, members))
        self.members = np.array([own + [-1] * (width - len(own)) for own in members])
        """For each kind of axis, its classes, padded with -1."""
        self.households = self
        """The blocks of households alone. Only a `GroupedSpace` can have others."""
        self._hold(population.compositions[:, None, :], len(population.shares))

    def with_disease(self, disease: Disease) -> "Space":
        """The same states, for a disease that differs only in its rates.

        Parameters
        ----------
        disease
            It must have the same compartments, and the same moves for each class.
        """
        other = copy(self)
        other.disease, other.households = disease, other
        return other

    def _places(self) -> tuple[list[list[int]], list[list[int]]]:
        """For each kind of axis, its classes and the columns in which its people can stand."""
        return [[cls] for cls in range(len(self.order))], list(map(list, self.order))

    def _kinds(self, blocks: Ints, classes: Ints) -> Ints:
        return classes + 0 * blocks

    def _by_axis(self, counts: Ints) -> Ints:
        """From counts by class and compartment to those by kind of axis and column."""
        return counts

    def column(self, kinds: Ints, classes: Ints, compartments: Ints) -> Ints:
        """Where on their axes people of those classes and compartments stand."""
        return compartments

    def _blank(self) -> "Space":
        return Space(self.population, self.disease)

    @property
    def with_class_means(self) -> "Space":
        """The space that a run needs: these blocks of households, and any of means by class."""
        return self

    @property
    def masses(self) -> Floats:
        """What each block of the population's own space adds up to."""
        return self.population.shares

    def untouched(self) -> tuple[Ints, Floats]:
        """The states of the population's own space in which everyone starts, and their shares."""
        return self.offsets[:-1], self.masses

    def regrouped(self, blocks: Iterable[Block]) -> "Space":
        """A space of other blocks for the same people and disease.

        Parameters
        ----------
        blocks
            The blocks of the new space, in order.
        """
        given = tuple(blocks)
        for block in given:
            if not 0 < len(block.parts) <= _MOST_PARTS:
                raise InputError(f"a block must have 1 to {_MOST_PARTS} parts")
            if block.counted is not None and len(block.counted) != len(block.parts):
                raise InputError(f"{block}: counted needs an entry for each part")
            for part in block.parts:
                if len(part) != len(self.order) or min(part) < 0 or not any(part):
                    raise InputError(f"{block}: each part needs people, and a count for each class")
        if not given:
            raise InputError("a space needs at least one block")
        other = self._blank()
        other.hold(given, len(given))
        return other

    def hold(self, blocks: tuple[Block, ...], n_households: int) -> None:
        """Give a new space other blocks, of which the first `n_households` are households."""
        most, nobody = max(len(block.parts) for block in blocks), ((0,) * len(self.order),)
        heads = [block.parts + nobody * (most - len(block.parts)) for block in blocks]
        self._hold(np.array(heads, np.int64), n_households)
        self.blocks = blocks

    def _hold(self, heads: Ints, n_households: int) -> None:
        self.heads, self.n_households = heads, n_households
        kinds = self._kinds(np.arange(len(heads))[:, None, None], np.arange(heads.shape[2]))
        ways = [
            [comb(n + len(own) - 1, n) for n in range(heads.max() + 1)] for own in self._columns
        ]
        fits = max(row[-1] for row in ways) ** np.count_nonzero(heads, (1, 2)).max().item() < 2**63
        shapes = np.array(ways, np.int64 if fits else object)[kinds, heads]
        people, parts = shapes.prod(axis=(1, 2)).tolist(), heads.any(axis=2).sum(axis=1).tolist()
        levels = prod(self.levels)
        self.sizes: tuple[int, ...] = tuple(
            n * levels**k for n, k in zip(people, parts, strict=True)
        )
        self.longest_axes = shapes.max(axis=(1, 2))
        self.n_states: int = sum(self.sizes)

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks, in the order of their states."""
        return tuple(Block((tuple(heads),)) for heads in self.population.compositions.tolist())

    @property
    def shape(self) -> tuple[object, ...]:
        """All that decides which states there are, and their order."""
        return self.order, self.levels, len(self.disease.compartments), self.blocks

    def shape_of(self, heads: Sequence[int]) -> tuple[int, ...]:
        """For each class, the number of states of its people in a part with those head counts.

        Parameters
        ----------
        heads
            The number of people in each class.
        """
        if len(heads) != len(self.order):
            raise InputError(f"{tuple(heads)} is not a head count for each class")
        return _shape(tuple(heads), self._widths)

    @cached_property
    def _widths(self) -> tuple[int, ...]:
        kinds = self._kinds(np.zeros(1, np.int64), np.arange(len(self.order)))
        return tuple(len(self._columns[kind]) for kind in kinds.tolist())

    def states_of(self, heads: Sequence[int]) -> int:
        """The number of states of a part with those head counts.

        Parameters
        ----------
        heads
            The number of people in each class.
        """
        return prod(self.shape_of(heads)) * prod(self.levels)

    def counts(self, block: int, states: range | None = None) -> Ints:
        """Numbers of people in a block's states, with the axes state, part, class and compartment.

        Parameters
        ----------
        block
            The position of the block.
        states
            A run of its states, counted from the block's first. By default it is all of them.
        """
        from hhme.enumerate.ranking import unrank

        axes, parts = self.axes, len(self.blocks[block].parts)
        states = range(self.sizes[block]) if states is None else states
        if states.step != 1 or not 0 <= states.start <= states.stop <= self.sizes[block]:
            raise InputError(f"{states} is no run of the {self.sizes[block]} states of the block")
        first, stop = axes.start[block : block + 2]
        members, compartments = self.members[axes.kind[first:stop]], len(self.disease.compartments)
        by_axis = np.zeros((len(states), stop - first, members.shape[1] * compartments), np.int16)
        unrank(axes, np.array([[first, stop, states.start, states.stop]]), by_axis)
        by_member, (axis, place) = (
            by_axis.reshape(-1, *members.shape, compartments),
            np.nonzero(members >= 0),
        )
        counts = np.zeros((len(states), parts, len(self.order), compartments), np.int16)
        counts[:, axes.part[first + axis], members[axis, place]] = by_member[:, axis, place]
        return counts

    def statuses(self, block: int, states: range | None = None) -> Ints:
        """The level of each household status, with the axes state, part and status.

        Parameters
        ----------
        block, states
            As in `counts`.
        """
        states = range(self.sizes[block]) if states is None else states
        parts, index = self.blocks[block].parts, np.arange(states.start, states.stop)
        radices = [n for part in parts for n in (*self.levels, prod(self.shape_of(part)))]
        digits = np.transpose(np.unravel_index(index, radices))
        return digits.reshape(len(index), len(parts), len(self.levels) + 1)[:, :, :-1]

    def index(self, counts: Ints, statuses: Ints | None = None) -> Ints:
        """The inverse of `counts`: each state's index in the block that has its head counts.

        Parameters
        ----------
        counts
            Numbers of people, with the axes state, part, class and compartment.
        statuses
            Levels, as the method `statuses` gives them. By default each is at its first.
        """
        from hhme.enumerate.ranking import rank_states

        counts = np.ascontiguousarray(counts, np.int16)
        expected = (len(self.order), len(self.disease.compartments))
        if counts.ndim != 4 or counts.shape[2:] != expected:
            raise InputError("counts must have the axes state, part, class and compartment")
        by_axis = self._by_axis(counts)
        if (counts < 0).any() or by_axis.sum(axis=3).max(initial=0) > self.axes.below.shape[1] - 2:
            raise InputError("counts holds states that are in no block of this space")
        for kind, held in enumerate(self._columns[: by_axis.shape[2]]):
            if np.delete(by_axis[:, :, kind], held, axis=2).any():
                name = self.population.classes[self.members[kind, 0]]
                raise InputError(f"counts has {name} in a compartment that they never reach")
        combined = np.zeros(counts.shape[:2], np.int64)
        if statuses is not None and self.levels:
            combined += np.ravel_multi_index(tuple(np.moveaxis(statuses, 2, 0)), self.levels)
        return rank_states(self.axes, by_axis, combined, prod(self.levels))

    @cached_property
    def offsets(self) -> Ints:
        """Where each block starts, and where the last ends."""
        return np.cumsum((0, *self.sizes))

    @cached_property
    def axes(self) -> Axes:
        """The tables by which compiled code ranks the states."""
        if self.n_states > _LARGEST_INDEX:
            raise TooLargeError(f"the model has {self.n_states:,} states, too many to index")
        block, part, cls = map(np.ascontiguousarray, np.nonzero(self.heads))
        heads, kind = self.heads[block, part, cls], self._kinds(block, cls)
        width = np.array([len(held) for held in self._columns])
        order = np.zeros((len(width), width.max()), np.int64)
        for row, held in zip(order, self._columns, strict=True):
            row[: len(held)] = held
        # Room for whole groups lets `index` rank any lumping of their parts.
        below = np.zeros((width.max(), self.heads.sum(axis=1).max() + 2))
        below[0, 1:] = 1
        for r in range(1, len(below)):
            below[r] = np.minimum(below[r - 1].cumsum(), _LARGEST_INDEX)
        ways = below.astype(np.int64)
        start = np.searchsorted(block, np.arange(len(self.blocks) + 1))
        size = ways[width[kind] - 1, heads + 1]
        leads = np.diff(block * self.heads.shape[1] + part, prepend=-1) > 0
        levels = np.where(leads, prod(self.levels), 1)
        return Axes(start, block, part, kind, heads, size, levels, order, width, ways)

    def __repr__(self) -> str:
        return f"<Space of {self.n_states:,} states in {len(self.blocks):,} blocks>"


@lru_cache(2**16)
def _shape(heads: tuple[int, ...], widths: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(comb(n + width - 1, n) for n, width in zip(heads, widths, strict=True))
