"""The distribution of the summed state of several independent households."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme_bubbles.capped_pairs import Heads, Ints


class Lumping:
    """Sums the states of a household's partners. `levels[n]` lists the totals of n + 1."""

    def __init__(self, home: hhme.Space, levels: Sequence[Ints]) -> None:
        self._home = home
        self._levels = [set(map(tuple, level.tolist())) for level in levels]
        self._most = levels[-1].max(axis=0).tolist()
        self._fitting: dict[Heads, list[int]] = {}
        self._sums: dict[tuple[int, int, int], Ints] = {}

    def fitting(self, heads: Heads) -> list[int]:
        """The household blocks that could be part of a lump with those head counts."""
        if heads not in self._fitting:
            fits = (self._home.population.compositions <= heads).all(axis=1)
            self._fitting[heads] = np.flatnonzero(fits).tolist()
        return self._fitting[heads]

    def distribution(
        self,
        heads: Heads,
        household: Callable[[int], Floats],
        known: dict[tuple[int, Heads], Floats],
    ) -> Floats:
        """The chance that the partners add up to `heads` and to each state of that lump.

        `household` gives the shares of a block. `known` keeps what calls with it have in common.
        """

        def lump(level: int, total: Heads) -> Floats:
            if (level, total) in known:
                return known[level, total]
            shares = np.zeros(self._home.states_of(total))
            for block in self.fitting(total):
                last = self._home.blocks[block].parts[0]
                earlier = tuple(n - m for n, m in zip(total, last, strict=True))
                if level == 0 and last == total:
                    shares = household(block)
                elif level and earlier in self._levels[level - 1]:
                    joint = np.multiply.outer(lump(level - 1, earlier), household(block))
                    shares += np.bincount(self._index(earlier, last), joint.ravel(), len(shares))
            known[level, total] = shares
            return shares

        return lump(len(self._levels) - 1, heads)

    def _index(self, left: Heads, right: Heads) -> Ints:
        """For each pair of states of two parts, the index of their sum."""
        index = np.zeros((1, 1), np.int64)
        shape = self._home.shape_of([n + m for n, m in zip(left, right, strict=True)])
        for cls, states in enumerate(shape):
            if states > 1:
                ranks = self._sum_ranks(cls, left[cls], right[cls])
                index = index[:, None, :, None] * states + ranks[:, None, :]
                index = index.reshape(index.shape[0] * index.shape[1], -1)
        return index.ravel()

    def _sum_ranks(self, cls: int, left: int, right: int) -> Ints:
        """For each pair of states of one class's people, the rank of their sum."""
        if (cls, left, right) not in self._sums:
            if left and right:
                space, first = self._one_class, sum(self._most[:cls]) - 1
                both = space.counts(first + left)[:, None] + space.counts(first + right)
                ranks = space.index(both.reshape(-1, *both.shape[2:])).reshape(both.shape[:2])
            else:
                states = self._home.shape_of([left + right] * len(self._most))[cls]
                ranks = np.arange(states).reshape((-1, 1) if left else (1, -1))
            self._sums[cls, left, right] = ranks
        return self._sums[cls, left, right]

    @cached_property
    def _one_class(self) -> hhme.Space:
        """A space with a block for each class and each number of its people."""
        unit = np.eye(len(self._most), dtype=np.int64)
        return self._home.regrouped(
            hhme.Block((tuple((people * unit[cls]).tolist()),))
            for cls, most in enumerate(self._most)
            for people in range(1, most + 1)
        )
