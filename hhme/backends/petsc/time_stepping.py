"""Steps through TS, by default with hhme's fused Runge-Kutta stages as a type of TS."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hhme.backends.petsc.libraries import PETSc, owned, translated, vector_on
from hhme.backends.petsc.own_methods import OwnMethod
from hhme.backends.petsc.ts import TASK, configure, take_step
from hhme.stepping.explicit import ExplicitMethod
from hhme.stepping.integrator import Method, Problem
from hhme.stepping.node import Node

if TYPE_CHECKING:
    from hhme.backends.petsc.distributed import PetscSystem

_FOR_ANY_METHOD = ("ts_monitor", "ts_view", "ts_max_steps", "ts_rtol")


@contextmanager
def ts_method(problem: Problem, fastest_rate: float, stiff: bool) -> Iterator[Method]:
    """The fused stages, unless rates are stiff, a block is split, or options ask for more."""
    system = cast("PetscSystem", problem.system)
    given = [name for name in PETSc.Options().getAll() if name.startswith("ts_")]
    with translated(TASK), ExitStack() as stack:
        ts = stack.enter_context(owned(PETSc.TS().create(system.backend.comm)))
        unfused = system.structure.crossings or system.structure.class_means
        if stiff or unfused or set(given).difference(_FOR_ANY_METHOD):
            yield OwnMethod(ts, problem, fastest_rate, stiff, stack)
        else:
            yield _FusedMethod(ts, problem, fastest_rate, stack)
        ts.setConvergedReason(PETSc.TS.ConvergedReason.CONVERGED_TIME)
        ts.viewFromOptions("-ts_view")


class _FusedMethod(ExplicitMethod):
    """TS counts, logs and monitors the steps, and calls `step` to take them."""

    def __init__(self, ts: Any, problem: Problem, fastest_rate: float, stack: ExitStack) -> None:
        super().__init__(problem, fastest_rate)
        self._ts, self._reached = ts, cast(Node | None, None)
        ts.setType("python")
        ts.setPythonContext(self)
        ts.getSNES().setOptionsPrefix("unused_")  # or its options would count as used
        # The stages keep their own vectors, so TS gets an empty one.
        configure(ts, stack.enter_context(owned(vector_on(np.zeros(1), ts.comm))), problem)
        ts.setUp()
        ts.monitor(0, problem.start)

    def attempt(self, day: float, step: float) -> Node | None:
        take_step(self._ts, day, step)
        return self._reached

    def step(self, ts: Any) -> None:
        self._reached = super().attempt(ts.getTime(), ts.getTimeStep())
        ts.setTime(ts.getTime() + ts.getTimeStep())

    def accept(self) -> None:
        super().accept()
        self._ts.monitor(self._ts.getStepNumber(), self._ts.getTime())
