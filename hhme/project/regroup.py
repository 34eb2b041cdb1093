"""Carrying a distribution into a regrouping's space and back, piece by piece."""

from collections.abc import Iterable, Mapping

import numpy as np

from hhme.arrays import Floats
from hhme.backends.backend import Backend
from hhme.describe.policy import Policy
from hhme.enumerate.regrouping import Regrouping
from hhme.enumerate.space import Space


def merge(backend: Backend, home: Space, regrouping: Regrouping, shares: Floats) -> Floats:
    pieces = backend.pieces(regrouping.space)
    with backend.together():
        needed = {source for piece in pieces for source in regrouping.sources(piece.block)}
    households = backend.fetch(home, shares, sorted(needed))
    with backend.together():
        merged, done = np.empty(sum(piece.stop - piece.first for piece in pieces)), 0
        for block, first, stop in pieces:
            states = range(first, stop)
            merged[done : done + len(states)] = regrouping.merge(block, states, households)
            done += len(states)
    return merged


def dissolve(backend: Backend, home: Space, regrouping: Regrouping, shares: Floats) -> Floats:
    households: dict[int, Floats] = {}
    done = 0
    with backend.together():
        for block, first, stop in backend.pieces(regrouping.space):
            piece = shares[done : done + stop - first]
            for target, values in regrouping.dissolve(block, range(first, stop), piece).items():
                households[target] = households.get(target, 0) + values
            done += stop - first
    return backend.deposit(home, households)


class _WithClassMeans(Regrouping):
    """The blocks of class means come after the households' own, and pass through unchanged."""

    def __init__(self, regrouping: Regrouping, home: Space) -> None:
        self.start, self.days, self.space = (
            regrouping.start,
            regrouping.days,
            regrouping.space.with_class_means,
        )
        self._inner, self._first = regrouping, self.space.n_households
        self._shift = home.n_households - self._first

    def sources(self, block: int) -> Iterable[int]:
        return self._inner.sources(block) if block < self._first else [block + self._shift]

    def merge(self, block: int, states: range, households: Mapping[int, Floats]) -> Floats:
        if block < self._first:
            return self._inner.merge(block, states, households)
        return households[block + self._shift][states.start : states.stop]

    def dissolve(self, block: int, states: range, shares: Floats) -> Mapping[int, Floats]:
        if block < self._first:
            return self._inner.dissolve(block, states, shares)
        return {
            block + self._shift: np.pad(
                shares, (states.start, self.space.sizes[block] - states.stop)
            )
        }


def regroupings_of(policy: Policy, home: Space) -> list[Regrouping]:
    """The policy's regroupings. It is shown the blocks of households, and no class means."""
    given = policy.regroupings(home.households)
    return [each if home.households is home else _WithClassMeans(each, home) for each in given]
