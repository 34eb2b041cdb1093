"""Explicit Runge-Kutta steps on the fused kernels."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.assemble import stages
from hhme.assemble.stages import LAST, NEW, OLD
from hhme.backends.stepping import Forcing, Node, step_error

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
        classes, batches = len(forcing.coupling), len(system.tables)
        self._vectors = np.empty((8, system.size))
        # The last slope takes the place of the second, which nothing needs by then.
        self._places = np.array([0, 1, 2, 3, 4, 5, 1, 6, 7])
        self._vectors[6] = shares
        system.slope(shares, forcing, day, self._vectors[0])
        self._present = np.array([system.read(shares), system.read(self._vectors[0])])
        self._shed = np.zeros((NEW + 1, classes))
        self._shed[OLD], self._shed[0] = system.shedding(shares), system.shedding(self._vectors[0])
        self._imports = np.tile(forcing.imports(day), (LAST + 1, 1))
        self._imports_vary, self._most_imports = not forcing.imports.constant, self._imports.max()
        self._force = np.zeros(classes)
        self._batch_shed = np.zeros((batches, *self._shed.shape))
        self._readings = np.zeros((batches, 3, system.dynamics.n_readings))
        self._sizes = np.zeros((batches, 2, 2))

    def rounded(self, step: float) -> float:
        return step

    def attempt(self, day: float, step: float) -> float:
        if self._imports_vary:
            self._imports[:] = [self._forcing.imports(day + step * at) for at in stages.TIMES]
            self._most_imports = self._imports.max()
        self._shed[1:OLD] = self._shed[NEW] = 0
        self._readings.fill(0)
        self._sizes.fill(0)
        if len(self._sizes) == 1:
            self._step_at_once(step)
        else:
            self._step_by_stage(step)
        self._reached = self._readings.sum(axis=0)
        sizes = self._sizes.sum(axis=0)
        return step_error(sizes, self._reached, self._most_imports, self._fastest)

    def _step_at_once(self, step: float) -> None:
        system, forcing = self._system, self._forcing
        stages.all_stages(
            *(system.tables[0], system.gauges[0], system.scratch, self._vectors, self._places),
            *(step, forcing.beta_int, forcing.coupling, self._imports, self._force),
            *(self._shed, self._readings[0], self._sizes[0]),
        )

    def _step_by_stage(self, step: float) -> None:
        system, forcing = self._system, self._forcing

        def run(batch: int) -> None:
            stages.stage(
                *(system.tables[batch], system.gauges[batch], system.scratch),
                *(self._vectors, self._places, number, step, forcing.beta_int, self._force),
                *(self._batch_shed[batch], self._readings[batch], self._sizes[batch]),
            )

        for number in range(1, LAST + 1):
            stages.stage_force(
                number, step, self._shed, forcing.coupling, self._imports, self._force
            )
            self._batch_shed.fill(0)
            system.for_each_batch(run)
            self._shed += self._batch_shed.sum(axis=0)

    def accept(self) -> None:
        places, shed = self._places, self._shed
        places[0], places[1], places[LAST] = places[LAST], places[0], places[0]
        places[OLD], places[NEW] = places[NEW], places[OLD]
        shed[0], shed[OLD] = shed[LAST], shed[NEW]
        self._present = self._reached[::2]

    def node(self, day: float) -> Node:
        return Node(day, self._present[0], self._present[1], self._vectors[self._places[OLD]])
