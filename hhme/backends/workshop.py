"""Keeping assembled systems, so that related models build each structure once."""

import threading
from typing import TYPE_CHECKING

from hhme.assemble.dynamics import Dynamics
from hhme.backends.backend import Backend
from hhme.enumerate.space import Space

if TYPE_CHECKING:
    from hhme.backends.system import System

_MOST_SYSTEMS = 8
_MOST_STATES = 2_000_000  # beside the system in use


class Workshop:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._systems: list[System] = []
        self._lock = threading.Lock()

    def check_fits(self, space: Space, dynamics: Dynamics, extra_bytes: int = 0) -> None:
        self.backend.check_fits(space, dynamics, extra_bytes)

    def system(self, space: Space, dynamics: Dynamics) -> "System":
        with self._lock:
            for kept in self._systems:
                if kept.dynamics == dynamics and kept.space.blocks == space.blocks:
                    self._systems.remove(kept)
                    self._systems.append(kept)
                    return kept
            while (
                len(self._systems) >= _MOST_SYSTEMS
                or sum(kept.space.n_states for kept in self._systems) > _MOST_STATES
            ):
                del self._systems[0]
            self.check_fits(space, dynamics)
            self._systems.append(self.backend.system(space, dynamics))
            return self._systems[-1]
