"""PETSc's own methods of integration, set up so that they meet the tolerance."""

import ctypes
import warnings
from contextlib import ExitStack
from functools import cache
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hhme.arrays import Floats
from hhme.backends.petsc.callbacks import Callbacks, Tolerances
from hhme.backends.petsc.libraries import (
    C,
    PETSc,
    owned,
    shell,
    take_full_newton_steps,
    vector_on,
)
from hhme.backends.petsc.ts import TASK, configure, take_step
from hhme.errors import HhmeWarning, SolverError
from hhme.kernels import tableau
from hhme.stepping.explicit import STABLE_REACH, ExplicitMethod
from hhme.stepping.implicit import LONGEST_STEP, rounded_for_reuse
from hhme.stepping.integrator import Problem
from hhme.stepping.node import Node

if TYPE_CHECKING:
    from hhme.backends.petsc.distributed import PetscSystem

_EXPLICIT_TYPES = ("rk", "euler", "ssp", "glee")
_TESTED_TYPES = ("rk", "arkimex", "rosw", "bdf")
_BDF_ORDER = 5
_BYTES_PER_EXPLICIT_STATE, _BYTES_PER_IMPLICIT_STATE = 168, 288
_PAIR = "5dp7s"
_ENDS_ON_ITS_LAST_STAGE = (_PAIR, "3", "4", "5", "bdf")
_Integer = np.ctypeslib.as_ctypes_type(PETSc.IntType)
_AfterSolve = ctypes.CFUNCTYPE(ctypes.c_int, *(ctypes.c_void_p,) * 4)


class OwnMethod:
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
        # Events read the end of an attempt, and a discarded one must leave the present alone.
        self._attempted = np.empty_like(self._present)
        solution = stack.enter_context(owned(vector_on(self._shares, backend.comm)))
        per_step = _tolerance_per_step(problem.tolerance, kind, stiff)
        self._tolerances = Tolerances(system, solution, per_step, options.getReal("ts_atol", 0.0))
        stack.enter_context(owned(self._tolerances.vector))
        self._callbacks = callbacks = Callbacks(system, problem.equations, self._tolerances)
        if explicit:
            make_explicit(ts)
            ts.setRHSFunction(callbacks.slope)
            ts.getSNES().setOptionsPrefix("unused_")  # or its options would count as used
        else:
            jacobian = stack.enter_context(owned(shell(system.size, callbacks, backend.comm)))
            _make_implicit(ts, kind, callbacks, jacobian)
        ts.setTimeStep(max(min(0.2, 1 / fastest_rate), 1e-12 * problem.start))
        configure(ts, solution, problem)
        ts.setTolerances(rtol=0.0, atol=self._tolerances.vector)
        if not explicit:
            self._after_solve = _check_solves(ts.getSNES(), kind, callbacks)
        ts.setUp()
        _warn_of_doubtful_accuracy(ts)
        self._method = {"rk": ts.getRKType, "arkimex": ts.getARKIMEXType}.get(kind, ts.getType)()
        self._longest = STABLE_REACH / fastest_rate if self._method == _PAIR else LONGEST_STEP
        self._reuses, self._accepted = system.has_cycles and not explicit, True
        self.first = self._node(problem.start, self._present)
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
        take_step(ts, day, step)
        self._callbacks.raise_any_failure()
        if not (reached := float(ts.getTime())) > day:
            raise SolverError(f"{TASK} failed on day {day:g}: no step is small enough")
        self._attempted[:], self._accepted = self._shares, False
        return self._node(reached, self._attempted)

    def accept(self) -> None:
        self._present, self._attempted, self._accepted = self._attempted, self._present, True
        self._ts.monitor(self._ts.getStepNumber(), self._ts.getTime())

    def _node(self, day: float, shares: Floats) -> Node:
        system, equations, _, start, *_ = self._problem
        # The right-hand side would cost more, and multiply errors by the fastest rate.
        if self._method in _ENDS_ON_ITS_LAST_STAGE and day > start:
            slope = self._callbacks.latest_slope.array_r
        else:
            slope = system.on(equations, day).slope(shares, equations.forcing(day), 0 * shares)
        return Node(day, system.read(shares), system.read(slope), shares)


def _tolerance_per_step(tolerance: float, kind: str, stiff: bool) -> float:
    if kind == "bdf":
        # It goes on from the very solution whose error it estimates, so those errors add up.
        order = PETSc.Options().getInt("ts_bdf_order", _BDF_ORDER)
        return max(float(tolerance ** (1 + 1 / order)) / 3, min(tolerance, 1e-12))
    # Implicit stages have a low order, which shows in the share of a very brief compartment.
    return tolerance / (100 if kind == "rosw" else 10) if stiff else tolerance


def make_explicit(ts: Any) -> None:
    _register_pair()
    ts.setType("rk")
    ts.setRKType(_PAIR)


@cache
def _register_pair() -> None:
    """Give TS the default backend's Runge-Kutta pair, whose stable steps are longer."""
    count = tableau.LAST + 1
    weights = np.zeros((count, count))
    weights[:, :-1] = tableau.WEIGHTS
    arrays = (weights, weights[-1], tableau.TIMES, tableau.FOURTH_ORDER)
    pointers = (array.ctypes.data_as(ctypes.c_void_p) for array in arrays)
    if C.TSRKRegister(_PAIR.encode(), _Integer(5), _Integer(count), *pointers, _Integer(0), None):
        raise SolverError("PETSc refused the Runge-Kutta pair")


def _make_implicit(ts: Any, kind: str, callbacks: Callbacks, jacobian: Any) -> None:
    ts.setType(kind)
    if kind == "arkimex":
        ts.setARKIMEXType("5")
    C.TSBDFSetOrder(ctypes.c_void_p(ts.handle), _Integer(_BDF_ORDER))  # other types ignore it
    ts.setIFunction(callbacks.residual)
    ts.setIJacobian(callbacks.linearise, jacobian)
    snes = ts.getSNES()
    solver = snes.getKSP()
    solver.setOptionsPrefix("step_")  # the plain options are for the resolvent
    solver.getPC().setType("python")
    solver.getPC().setPythonContext(callbacks)
    solver.setTolerances(rtol=1e-10, atol=0)
    if kind != "rosw":
        # Outside infection is slow, so Newton's method converges well without its Jacobian.
        solver.setType("preonly")
        snes.setType("newtonls")
        take_full_newton_steps(snes)
        snes.setTolerances(max_it=20)


def _check_solves(snes: Any, kind: str, callbacks: Callbacks) -> object:
    """Judge each stage by its residual, whatever the options. Keep what this returns alive."""
    snes.setNormSchedule(PETSc.SNES.NormSchedule.ALWAYS)
    if kind != "rosw":
        snes.setType("newtonls")
        snes.setConvergenceTest(callbacks.settled)
        return None
    snes.setType("ksponly")
    solver = snes.getKSP()
    hook = _AfterSolve(lambda *_: callbacks.check_linear_solve(solver))
    C.KSPSetPostSolve(ctypes.c_void_p(solver.handle), hook, None)
    return hook


def _warn_of_doubtful_accuracy(ts: Any) -> None:
    adapt, name = ctypes.c_void_p(), ctypes.c_char_p()
    C.TSGetAdapt(ctypes.c_void_p(ts.handle), ctypes.byref(adapt))
    C.TSAdaptGetType(adapt, ctypes.byref(name))
    if name.value == b"none":
        message = "with these PETSc options TS has no error control, and the tolerance is not met"
    elif (kind := ts.getType()) not in _TESTED_TYPES:
        message = f"-ts_type {kind} may miss the tolerance, unlike {', '.join(_TESTED_TYPES)}"
    else:
        return
    warnings.warn(message, HhmeWarning, stacklevel=2)
