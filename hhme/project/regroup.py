"""Carrying a distribution into a regrouping's space and back, piece by piece."""

import numpy as np

from hhme.arrays import Floats
from hhme.backends.backend import Backend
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
