"""Explicit Runge-Kutta steps on the fused kernels."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.assemble import stages
from hhme.assemble.kernel import aligned_zeros
from hhme.assemble.stages import LAST, NEW, OLD
from hhme.backends.step_error import step_error
from hhme.backends.stepping import Forcing, Node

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
        classes = len(forcing.coupling)
        pitch = system.size // 8 * 8 + 16
        self._vectors = aligned_zeros(8 * pitch).reshape(8, pitch)
        self._held = held = list(self._vectors[:, : system.size])
        # The last slope takes the place of the second, which nothing needs by then.
        self._places = np.array([0, 1, 2, 3, 4, 5, 1, 6, 7])
        held[6][:] = shares
        system.slope(shares, forcing, day, held[0])
        self._present = self._reached = np.array([system.read(v) for v in (shares, held[0])])
        self._shed = np.zeros((NEW + 1, classes))
        self._shed[OLD], self._shed[0] = system.shedding(shares), system.shedding(held[0])
        self._imports = np.tile(forcing.imports(day), (LAST + 1, 1))
        self._imports_vary, self._most_imports = not forcing.imports.constant, self._imports.max()
        self._force = np.zeros(classes)
        self._step = self._step_at_once if len(system.tables) == 1 else self._step_by_stage

    def rounded(self, step: float) -> float:
        return step

    def attempt(self, day: float, step: float) -> float:
        if self._imports_vary:
            self._imports[:] = [self._forcing.imports(day + step * at) for at in stages.TIMES]
            self._most_imports = self._imports.max()
        self._reached, sizes = self._step(step)
        return step_error(sizes, self._reached, self._most_imports, self._fastest)

    def _step_at_once(self, step: float) -> tuple[Floats, Floats]:
        system, forcing = self._system, self._forcing
        readings, sizes = np.zeros((3, self._present.shape[1])), np.zeros((2, 2))
        stages.all_stages(
            system.tables[0],
            system.gauges[0],
            system.scratch,
            self._vectors,
            self._places,
            step,
            forcing.beta_int,
            forcing.coupling,
            self._imports,
            self._force,
            self._shed,
            readings,
            sizes,
        )
        return readings, sizes

    def _step_by_stage(self, step: float) -> tuple[Floats, Floats]:
        system, forcing, shed, force = self._system, self._forcing, self._shed, self._force
        batches = len(system.tables)
        readings, sizes = np.zeros((batches, 3, self._present.shape[1])), np.zeros((batches, 2, 2))
        by_batch = np.zeros((batches, *shed.shape))

        def run(batch: int) -> None:
            stages.stage(
                system.tables[batch],
                system.gauges[batch],
                system.scratch,
                self._vectors,
                self._places,
                number,
                step,
                forcing.beta_int,
                force,
                by_batch[batch],
                readings[batch],
                sizes[batch],
            )

        for number in range(1, LAST + 1):
            stages.stage_force(number, step, shed, forcing.coupling, self._imports, force)
            system.for_each_batch(run)
            shed[number] = by_batch[:, number].sum(axis=0)
        shed[NEW] = by_batch[:, NEW].sum(axis=0)
        return readings.sum(axis=0), sizes.sum(axis=0)

    def accept(self) -> None:
        stages.advance(self._places, self._shed)
        self._present = self._reached

    def node(self, day: float) -> Node:
        return Node(day, self._present[0], self._present[-1], self._held[self._places[OLD]])
