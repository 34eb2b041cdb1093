"""Explicit Runge-Kutta steps on the fused kernels."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.assemble import stages
from hhme.assemble.kernel import aligned_zeros
from hhme.assemble.stages import LAST, NEW, OLD, Step, Tally
from hhme.stepping.integrator import Forcing, Node
from hhme.stepping.step_error import step_error

if TYPE_CHECKING:
    from hhme.backends.system import System

STABLE_REACH = 5.5  # step × exit rate; the method is stable up to 5.7


class ExplicitMethod:
    error_order = 5
    e_folds = 0.25

    def __init__(
        self, system: "System", forcing: Forcing, shares: Floats, day: float, fastest_rate: float
    ) -> None:
        self._system, self._forcing, self._fastest = system, forcing, fastest_rate
        self.longest_step = STABLE_REACH / max(fastest_rate, 1e-3)
        self.first_step = min(0.2, self.longest_step / 5)
        pitch = system.size // 8 * 8 + 16
        vectors = aligned_zeros(8 * pitch).reshape(8, pitch)
        self._held = held = list(vectors[:, : system.size])
        # The last slope takes the place of the second, which nothing needs by then.
        places = np.array([0, 1, 2, 3, 4, 5, 1, 6, 7])
        held[places[OLD]][:] = shares
        system.slope(shares, forcing, day, held[0])
        self._present = self._reached = np.array([system.read(v) for v in (shares, held[0])])
        shed = np.zeros((NEW + 1, len(forcing.coupling)))
        shed[OLD], shed[0] = system.shedding(shares), system.shedding(held[0])
        imports = np.tile(forcing.imports(day), (LAST + 1, 1))
        self._imports_vary, self._most_imports = not forcing.imports.constant, float(imports.max())
        self._step = Step(vectors, places, shed, float(forcing.beta_int), forcing.coupling, imports)

    def rounded(self, step: float) -> float:
        return step

    def attempt(self, day: float, step: float) -> float:
        if self._imports_vary:
            self._step.imports[:] = [self._forcing.imports(day + step * at) for at in stages.TIMES]
            self._most_imports = float(self._step.imports.max())
        tally = self._at_once(step) if len(self._system.tables) == 1 else self._by_stage(step)
        self._reached = tally.readings
        return step_error(tally.sizes, tally.readings, self._most_imports, self._fastest)

    def _tally(self, shed: Floats) -> Tally:
        """An empty one, with the leading axes of `shed`."""
        lead, readings = shed.shape[:-2], self._present.shape[1]
        force = np.zeros((*lead, shed.shape[-1]))
        return Tally(force, shed, np.zeros((*lead, 3, readings)), np.zeros((*lead, 2, 2)))

    def _run(self, batch: int, tally: Tally, days: float, first: int, last: int) -> None:
        system = self._system
        tables, gauges = system.tables[batch], system.gauges[batch]
        stages.run_stages(tables, gauges, system.scratch, self._step, tally, days, first, last)

    def _at_once(self, days: float) -> Tally:
        tally = self._tally(self._step.shed)
        self._run(0, tally, days, 1, LAST)
        return tally

    def _by_stage(self, days: float) -> Tally:
        shed = self._step.shed
        every = self._tally(np.zeros((len(self._system.tables), *shed.shape)))
        own = [Tally(*parts) for parts in zip(*every, strict=True)]
        for number in range(1, LAST + 1):
            self._system.for_each_batch(lambda b, n=number: self._run(b, own[b], days, n, n))  # type: ignore[misc]
            shed[number] = every.shed[:, number].sum(axis=0)
        shed[NEW] = every.shed[:, NEW].sum(axis=0)
        return Tally(*(part.sum(axis=0) for part in every))

    def accept(self) -> None:
        stages.advance(self._step.places, self._step.shed)
        self._present = self._reached

    def node(self, day: float) -> Node:
        return Node(day, self._present[0], self._present[-1], self._held[self._step.places[OLD]])
