"""The master equations on one space, for the pieces that this process holds."""

import threading
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.assemble import apply, measure, substitute
from hhme.assemble.dynamics import Dynamics
from hhme.assemble.kernel import Scratch
from hhme.assemble.marks import ACTIVE
from hhme.assemble.tables import Gauges, Tables, build_tables
from hhme.backends.backend import Backend
from hhme.backends.batches import split_into_batches
from hhme.backends.cost import is_stiff
from hhme.enumerate.space import Space
from hhme.resources.threads import for_each, thread_count
from hhme.stepping.explicit import ExplicitMethod
from hhme.stepping.implicit import ImplicitMethod
from hhme.stepping.integrator import Forcing, Method, Node, StepLimit, march

if TYPE_CHECKING:
    from hhme.linear.cycles import CyclicResolvent


class System:
    """Vectors are local; whatever else a method returns is for the whole population."""

    def __init__(
        self, backend: Backend, space: Space, dynamics: Dynamics, threads: int | None = None
    ) -> None:
        self.backend, self.space, self.dynamics = backend, space, dynamics
        self.threads = threads or thread_count()
        self.pieces = backend.pieces(space)
        self.offsets = np.cumsum([0, *(piece.stop - piece.first for piece in self.pieces)])
        self.size = int(self.offsets[-1])
        self.has_cycles = dynamics.has_cycles(space.order)
        self.tables: list[Tables] = []
        self.gauges: list[Gauges] = []
        for batch in split_into_batches(self.pieces):
            offset = self.tables[-1].offset[-1] if self.tables else 0
            tables, gauges = build_tables(space, dynamics, batch, offset)
            self.tables.append(tables)
            self.gauges.append(gauges)
        self._per_thread = threading.local()

    @property
    def scratch(self) -> Scratch:
        if not hasattr(self._per_thread, "scratch"):
            self._per_thread.scratch = Scratch.sized_for(self.tables)
        scratch: Scratch = self._per_thread.scratch
        return scratch

    def for_each_batch(self, task: Callable[[int], None]) -> None:
        if len(self.tables) == 1:
            task(0)
        else:
            for_each(task, len(self.tables), self.threads)

    def _sum(self, shape: tuple[int, ...], add: Callable[[int, Floats], None]) -> Floats:
        by_batch = np.zeros((len(self.tables), *shape))
        self.for_each_batch(lambda b: add(b, by_batch[b]))
        return self.backend.total(by_batch.sum(axis=0))

    def shedding(self, x: Floats) -> Floats:
        """By class: infectivity towards other households, per household."""
        return self._sum(
            (len(self.dynamics.classes),),
            lambda b, out: measure.shedding(self.tables[b], self.scratch, x, out),
        )

    def read(self, x: Floats) -> Floats:
        """The readings that `Dynamics.n_readings` lists."""
        return self._sum(
            (self.dynamics.n_readings,),
            lambda b, out: measure.read(self.tables[b], self.gauges[b], self.scratch, x, out),
        )

    def norms(self, x: Floats) -> Floats:
        """The 1-norms over states with an active case, and over all."""
        return self._sum(
            (2,), lambda b, out: measure.norms(self.tables[b], self.gauges[b], self.scratch, x, out)
        )

    def outbreak_sizes(self, x: Floats) -> Floats:
        """Mass by household size and by people ever infected."""
        sizes = self.space.heads.sum(axis=(1, 2))
        people = sizes[np.array([piece.block for piece in self.pieces], np.int64)]
        table, done = np.zeros((sizes.max() + 1, sizes.max() + 1)), 0
        for tables, gauges in zip(self.tables, self.gauges, strict=True):
            measure.count_outbreaks(tables, gauges, people[done:], x, table)
            done += len(tables.offset) - 1
        return self.backend.total(table)

    def marked(self, mark: int) -> Bools:
        out = np.empty(self.size, bool)
        self.for_each_batch(lambda b: substitute.mark_states(self.tables[b], mark, out))
        return out

    def exit_rates(self, beta: float) -> Floats:
        out = np.empty(self.size)
        self.for_each_batch(
            lambda b: substitute.exit_rates(self.tables[b], self.scratch, beta, out)
        )
        return out

    def apply(self, x: Floats, beta: float, force: Floats, out: Floats) -> Floats:
        """`x (Q_int + Q_ext)`, for that outside force on each class."""
        self.for_each_batch(
            lambda b: apply.apply(self.tables[b], self.scratch, x, beta, force, out)
        )
        return out

    def slope(self, shares: Floats, forcing: Forcing, day: float, out: Floats) -> Floats:
        force = forcing.coupling @ self.shedding(shares) + forcing.imports(day)
        return self.apply(shares, forcing.beta_int, force, out)

    def resolve(self, shift: float, beta: float, live: int, x: Floats) -> Floats:
        """Overwrite `x` with `x (shift - Q_int)^-1` on the states marked `live`.

        Any other state keeps its entry plus all that flows into it.
        """
        if self.has_cycles and self.size:
            self._cyclic.resolve(shift, beta, live, x)
        else:
            self.substitute(shift, beta, live, x)
        return x

    def substitute(self, shift: float, beta: float, live: int, x: Floats) -> None:
        self.for_each_batch(
            lambda b: substitute.substitute(self.tables[b], self.scratch, shift, beta, live, x)
        )

    def slowest_decay(self, beta: float, seeds: Floats) -> float:
        """Of `Q_int` on the states with an active case that can be reached from `seeds`."""
        if self.has_cycles:
            with self.backend.together():
                decay = self._cyclic.slowest_decay(beta, ACTIVE, seeds) if self.size else np.inf
            return -self.backend.greatest(-decay)
        reached = (self.resolve(1.0, beta, ACTIVE, seeds.copy()) > 0) & self.marked(ACTIVE)
        return -self.backend.greatest(-self.exit_rates(beta).min(where=reached, initial=np.inf))

    @cached_property
    def _cyclic(self) -> "CyclicResolvent":
        from hhme.linear.cycles import CyclicResolvent

        return CyclicResolvent(self.space, self.dynamics, self.pieces, self.marked)

    def steps(
        self, shares: Floats, forcing: Forcing, start: float, end: float, tolerance: float
    ) -> Iterator[Node]:
        """The solution from `start` to `end`, at both and at least once between them."""
        fastest = float(self.exit_rates(forcing.beta_int).max())
        method: Method
        if is_stiff(fastest, end - start, tolerance):
            method = ImplicitMethod(self, forcing, shares, start, fastest)
        else:
            method = ExplicitMethod(self, forcing, shares, start, fastest)
        limit = StepLimit(self.dynamics, forcing, end - start, tolerance, method.e_folds)
        return march(method, limit, start, end, tolerance)
