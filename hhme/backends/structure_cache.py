"""Keeping structures, so that related models build each one once."""

import threading
from typing import TYPE_CHECKING

from hhme.backends.backend import Backend
from hhme.enumerate.space import Space
from hhme.equations.readings import Readings

if TYPE_CHECKING:
    from hhme.backends.structure import Structure

_MOST_STRUCTURES = 8
_MOST_STATES = 2_000_000  # beside the structure in use


class StructureCache:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._kept: list[Structure] = []
        self._lock = threading.Lock()

    def structure(self, space: Space, readings: Readings) -> "Structure":
        wanted = readings.transitions, space.shape
        with self._lock:
            for kept in self._kept:
                if (kept.transitions, kept.space.shape) == wanted:
                    self._kept.remove(kept)
                    self._kept.append(kept)
                    return kept
            while (
                len(self._kept) >= _MOST_STRUCTURES
                or sum(kept.space.n_states for kept in self._kept) > _MOST_STATES
            ):
                del self._kept[0]
            self.backend.check_fits(space, readings)
            self._kept.append(self.backend.structure(space, readings.transitions))
            return self._kept[-1]
