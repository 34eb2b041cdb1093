"""The patterns G_k of a whole space."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from hhme.assemble.functions import StateValues, evaluate_functions
from hhme.assemble.pattern import Pattern, build_pattern
from hhme.backends.batches import split_into_batches
from hhme.backends.class_means import ClassMeans
from hhme.enumerate.space import Space
from hhme.equations.parameters import Transitions
from hhme.equations.readings import Readings
from hhme.kernels.layout import Scratch
from hhme.resources.threads import for_each, thread_count, threads_asked

if TYPE_CHECKING:
    from hhme.backends.backend import Backend


class Structure:
    """Which events exist in the pieces that this process holds. It has no rate in it."""

    def __init__(
        self, backend: "Backend", space: Space, transitions: Transitions, threads: int | None = None
    ) -> None:
        self.backend, self.space, self.transitions = backend, space, transitions
        self.pieces = backend.pieces(space)
        self.offsets = np.cumsum([0, *(piece.stop - piece.first for piece in self.pieces)])
        self.size = int(self.offsets[-1])
        batches = split_into_batches(self.pieces)
        # Counting the cores reads several files, which is much of a small model's time.
        self.threads = threads or threads_asked() or (thread_count() if len(batches) > 1 else 1)
        self.patterns: list[Pattern] = []
        for batch in batches:
            offset = self.patterns[-1].offset[-1] if self.patterns else 0
            self.patterns.append(build_pattern(space, transitions, batch, offset))
        self.class_means = None if space.households is space else ClassMeans(self)
        self._per_thread = threading.local()

    def evaluate(self, readings: Readings) -> list[StateValues]:
        """Users' functions, by batch. They may read variables that change, so none is cached."""
        with self.backend.together():
            return [evaluate_functions(pattern, readings) for pattern in self.patterns]

    @property
    def scratch(self) -> Scratch:
        """The calling thread's working memory."""
        if not hasattr(self._per_thread, "scratch"):
            factors = [pattern.factors for pattern in self.patterns]
            lengths = np.concatenate([[1, 1], *(np.diff(each.start) for each in factors)])
            channels = max((pattern.force.shape[1] for pattern in self.patterns), default=0)
            self._per_thread.scratch = Scratch.sized_for(lengths, channels)
        scratch: Scratch = self._per_thread.scratch
        return scratch

    def for_each_batch(self, task: Callable[[int], object]) -> None:
        if len(self.patterns) == 1:
            task(0)
        else:
            for_each(task, len(self.patterns), self.threads)
