"""Steps through TS: hhme's fused Runge-Kutta stages as a type of TS, or PETSc's own methods."""

import ctypes
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hhme.backends.petsc.callbacks import Callbacks, Tolerances
from hhme.backends.petsc.libraries import (
    C,
    PETSc,
    failure,
    owned,
    shell,
    take_full_newton_steps,
    translated,
    vector_on,
)
from hhme.errors import HhmeWarning, SolverError
from hhme.kernels import stages
from hhme.stepping.explicit import STABLE_REACH, ExplicitMethod
from hhme.stepping.implicit import LONGEST_STEP, rounded_for_reuse
from hhme.stepping.integrator import Method, Problem
from hhme.stepping.node import Node

if TYPE_CHECKING:
    from hhme.backends.petsc.distributed import PetscSystem

_TASK = "the integration"
_EXPLICIT_TYPES = ("rk", "euler", "ssp", "glee")
_BYTES_PER_EXPLICIT_STATE, _BYTES_PER_IMPLICIT_STATE = 160, 280
_PAIR = "5dp7s"
_ENDS_ON_ITS_LAST_STAGE = (_PAIR, "3", "4", "5", "bdf")
_FOR_ANY_METHOD = ("ts_monitor", "ts_view", "ts_max_steps", "ts_rtol")


@contextmanager
def ts_method(problem: Problem, fastest_rate: float, stiff: bool) -> Iterator[Method]:
    """The fused stages, unless rates are stiff, a block is split, or options ask for more."""
    system = cast("PetscSystem", problem.system)
    given = [name for name in PETSc.Options().getAll() if name.startswith("ts_")]
    with translated(_TASK), ExitStack() as stack:
        ts = stack.enter_context(owned(PETSc.TS().create(system.backend.comm)))
        if stiff or system.structure.crossings or set(given).difference(_FOR_ANY_METHOD):
            yield _OwnMethod(ts, problem, fastest_rate, stiff, stack)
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
        # The stages keep their own vectors, so TS gets an empty one.
        _configure(ts, stack.enter_context(owned(vector_on(np.zeros(1), ts.comm))), problem)
        ts.monitor(0, problem.start)

    def attempt(self, day: float, step: float) -> Node | None:
        _step(self._ts, day, step)
        return self._reached

    def step(self, ts: Any) -> None:
        self._reached = super().attempt(ts.getTime(), ts.getTimeStep())
        ts.setTime(ts.getTime() + ts.getTimeStep())

    def accept(self) -> None:
        super().accept()
        self._ts.monitor(self._ts.getStepNumber(), self._ts.getTime())


class _OwnMethod:
    """One of PETSc's methods, which controls its own error."""

    e_folds = ExplicitMethod.e_folds

    def __init__(
        self, ts: Any, problem: Problem, fastest_rate: float, stiff: bool, stack: ExitStack
    ) -> None:
        system, options = cast("PetscSystem", problem.system), PETSc.Options()
        self._ts, self._problem, backend = ts, problem, system.backend
        kind = options.getString("ts_type", "arkimex" if stiff else "rk")
        explicit = kind in _EXPLICIT_TYPES
        per_state = _BYTES_PER_EXPLICIT_STATE if explicit else _BYTES_PER_IMPLICIT_STATE
        backend.require_memory(system.structure.space, per_state * system.size)
        self._shares, self._present = problem.shares.copy(), problem.shares.copy()
        solution = stack.enter_context(owned(vector_on(self._shares, backend.comm)))
        # Implicit stages have a low order, which shows in the share of a very brief compartment.
        per_step = problem.tolerance / 10 if stiff else problem.tolerance
        self._tolerances = Tolerances(system, solution, per_step, options.getReal("ts_atol", 0.0))
        stack.enter_context(owned(self._tolerances.vector))
        self._callbacks = callbacks = Callbacks(system, problem.equations, self._tolerances)
        if explicit:
            _make_explicit(ts, callbacks)
        else:
            jacobian = stack.enter_context(owned(shell(system.size, callbacks, backend.comm)))
            _make_implicit(ts, kind, callbacks, jacobian)
        ts.setTimeStep(max(min(0.2, 1 / fastest_rate), 1e-12 * problem.start))
        _configure(ts, solution, problem, self._tolerances)
        _warn_without_error_control(ts)
        self._method = {"rk": ts.getRKType, "arkimex": ts.getARKIMEXType}.get(kind, ts.getType)()
        self._longest = STABLE_REACH / fastest_rate if self._method == _PAIR else LONGEST_STEP
        self._reuses, self._accepted = system.has_cycles and not explicit, True
        self.first = self._node(problem.start)
        ts.monitor(0, problem.start)

    def propose(self, longest: float) -> float:
        step = min(self._ts.getTimeStep(), self._longest, longest)
        return rounded_for_reuse(step) if self._reuses else float(step)

    def attempt(self, day: float, step: float) -> Node:
        ts = self._ts
        if not self._accepted:
            ts.getSolution().array[:] = self._present
            ts.restartStep()
        self._tolerances.update(float(self._problem.equations.forcing(day).imports.max()))
        _step(ts, day, step)
        if not (reached := float(ts.getTime())) > day:
            raise SolverError(f"{_TASK} failed on day {day:g}: no step is small enough")
        self._accepted = False
        return self._node(reached)

    def accept(self) -> None:
        self._present[:], self._accepted = self._shares, True
        self._ts.monitor(self._ts.getStepNumber(), self._ts.getTime())

    def _node(self, day: float) -> Node:
        (system, equations, _, start, *_), shares = self._problem, self._shares
        # The right-hand side would cost more, and multiply errors by the fastest rate.
        if self._method in _ENDS_ON_ITS_LAST_STAGE and day > start:
            slope = self._callbacks.latest_slope.array_r
        else:
            slope = system.slope(shares, equations.forcing(day), np.empty(system.size))
        return Node(day, system.read(shares), system.read(slope), shares)


def _step(ts: Any, day: float, step: float) -> None:
    if ts.getStepNumber() >= ts.getMaxSteps():
        raise SolverError(f"{_TASK} stopped on day {day:g}, at TS's limit on the number of steps")
    ts.setTime(day)
    ts.setTimeStep(step)
    ts.step()
    if (reason := ts.getConvergedReason()) != PETSc.TS.ConvergedReason.CONVERGED_ITERATING:
        raise failure(ts, f"{_TASK} on day {day:g}", reason)


def _make_explicit(ts: Any, callbacks: Callbacks) -> None:
    _register_pair()
    ts.setType("rk")
    ts.setRKType(_PAIR)
    ts.setRHSFunction(callbacks.slope)


@cache
def _register_pair() -> None:
    """Give TS the default backend's Runge-Kutta pair, whose stable steps are longer."""
    count, integer = stages.LAST + 1, np.ctypeslib.as_ctypes_type(PETSc.IntType)
    weights = np.zeros((count, count))
    weights[:, :-1] = stages.WEIGHTS
    arrays = (weights, weights[-1], stages.TIMES, stages.FOURTH_ORDER)
    pointers = (array.ctypes.data_as(ctypes.c_void_p) for array in arrays)
    if C.TSRKRegister(_PAIR.encode(), integer(5), integer(count), *pointers, integer(0), None):
        raise SolverError("PETSc refused the Runge-Kutta pair")


def _make_implicit(ts: Any, kind: str, callbacks: Callbacks, jacobian: Any) -> None:
    ts.setType(kind)
    if kind == "arkimex":
        ts.setARKIMEXType("5")
    ts.setIFunction(callbacks.residual)
    ts.setIJacobian(callbacks.linearise, jacobian)
    snes = ts.getSNES()
    solver = snes.getKSP()
    solver.setOptionsPrefix("step_")  # the plain options are for the resolvent
    solver.getPC().setType("python")
    solver.getPC().setPythonContext(callbacks)
    if PETSc.Options().getString("snes_type", snes.getType() or "") == "ksponly":
        solver.setTolerances(rtol=1e-10, atol=0)
    else:
        # Outside infection is slow, so Newton's method converges well without its Jacobian.
        solver.setType("preonly")
        snes.setType("newtonls")
        take_full_newton_steps(snes)
        snes.setTolerances(max_it=20)
        snes.setConvergenceTest(callbacks.settled)


def _configure(
    ts: Any, solution: Any, problem: Problem, tolerances: Tolerances | None = None
) -> None:
    ts.setMaxSteps(np.iinfo(np.int32).max)
    ts.setMaxSNESFailures(-1)
    ts.setMaxStepRejections(100)
    ts.setErrorIfStepFails(False)
    ts.setFromOptions()
    ts.setTime(problem.start)
    ts.setMaxTime(2 * problem.end + 1)  # the integrator lands on the end itself
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
    if tolerances is not None:
        ts.setTolerances(rtol=0.0, atol=tolerances.vector)
    ts.setSolution(solution)
    ts.setUp()


def _warn_without_error_control(ts: Any) -> None:
    adapt, name = ctypes.c_void_p(), ctypes.c_char_p()
    C.TSGetAdapt(ctypes.c_void_p(ts.handle), ctypes.byref(adapt))
    C.TSAdaptGetType(adapt, ctypes.byref(name))
    if name.value == b"none":
        message = "with these PETSc options TS has no error control, and the tolerance is not met"
        warnings.warn(message, HhmeWarning, stacklevel=2)
