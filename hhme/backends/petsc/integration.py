"""Integration by TS: explicit Runge-Kutta, or for stiff rates an implicit one."""

import ctypes
import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.arrays import Floats
from hhme.assemble import stages
from hhme.backends.cost import is_stiff
from hhme.backends.petsc.equations import Equations, Tolerances
from hhme.backends.petsc.libraries import C, PETSc, failure, owned, shell, translated, vector_on
from hhme.errors import HhmeWarning, SolverError
from hhme.stepping.explicit import STABLE_REACH, ExplicitMethod
from hhme.stepping.implicit import ImplicitMethod
from hhme.stepping.integrator import Forcing, Node, StepLimit

if TYPE_CHECKING:
    from hhme.backends.petsc.system import PetscSystem

_TASK = "the integration"
_EXPLICIT_TYPES = ("rk", "euler", "ssp", "glee")
_BYTES_PER_IMPLICIT_STATE = 280
_PAIR = "5dp7s"
_ENDS_ON_ITS_LAST_STAGE = (_PAIR, "3", "4", "5", "bdf")


def integrate(
    system: "PetscSystem",
    shares: Floats,
    forcing: Forcing,
    start: float,
    end: float,
    tolerance: float,
) -> Iterator[Node]:
    comm, options, shares = system.backend.comm, PETSc.Options(), shares.copy()
    fastest = system.backend.greatest(system.exit_rates(forcing.beta_int).max(initial=1e-3))
    with translated(_TASK), ExitStack() as stack:
        stiff = is_stiff(fastest, end - start, tolerance)
        kind = options.getString("ts_type", "arkimex" if stiff else "rk")
        solution = stack.enter_context(owned(vector_on(shares, comm)))
        # Implicit stages have a low order, which shows in the share of a very brief compartment.
        per_step = tolerance / 10 if stiff else tolerance
        tolerances = Tolerances(system, solution, per_step, options.getReal("ts_atol", 0.0))
        stack.enter_context(owned(tolerances.vector))
        equations = Equations(system, forcing, tolerances)
        ts = stack.enter_context(owned(PETSc.TS().create(comm)))
        if explicit := kind in _EXPLICIT_TYPES:
            _make_explicit(ts, equations)
        else:
            system.backend.require_memory(system.space, _BYTES_PER_IMPLICIT_STATE * system.size)
            jacobian = stack.enter_context(owned(shell(system.size, equations, comm)))
            _make_implicit(ts, kind, equations, jacobian)
        ts.setTimeStep(max(min(0.2, 1 / fastest), 1e-12 * start))
        _configure(ts, solution, tolerances, start, end)

        method = {"rk": ts.getRKType, "arkimex": ts.getARKIMEXType}.get(kind, ts.getType)()
        longest = STABLE_REACH / fastest if method == _PAIR else ImplicitMethod.longest_step
        limit = StepLimit(system.dynamics, forcing, end - start, tolerance, ExplicitMethod.e_folds)
        day = start
        while True:
            # The right-hand side would cost more, and multiply errors by the fastest rate.
            if method in _ENDS_ON_ITS_LAST_STAGE and day > start:
                slopes = system.read(equations.latest_slope.array_r)
            else:
                slopes = system.read(system.slope(shares, forcing, day, np.empty(system.size)))
            ts.monitor(ts.getStepNumber(), day)
            yield (node := Node(day, system.read(shares), slopes, shares))
            if day == end:
                break
            tolerances.update(float(forcing.imports(day).max()))
            step = min(ts.getTimeStep(), longest, limit(node))
            if system.has_cycles and not explicit:
                step = 2.0 ** math.floor(math.log2(step))  # lets factorisations be used again
            # Every rank must take the same step, even if their arithmetic differs in the last bit.
            day = _step(ts, system.backend.greatest(step), end)
        ts.setConvergedReason(PETSc.TS.ConvergedReason.CONVERGED_TIME)
        ts.viewFromOptions("-ts_view")


def _step(ts: Any, step: float, end: float) -> float:
    """Take a step of at most `step`, and return the day reached."""
    day, reasons = ts.getTime(), PETSc.TS.ConvergedReason
    if ts.getStepNumber() >= ts.getMaxSteps():
        raise SolverError(f"{_TASK} stopped on day {day:g}, at TS's limit on the number of steps")
    if (steps_left := math.ceil((end - day) / step - 1e-9)) <= 3:
        step = (end - day) / max(steps_left, 1)
    ts.setTimeStep(step)
    ts.step()
    if (reason := ts.getConvergedReason()) != reasons.CONVERGED_ITERATING:
        raise failure(ts, f"{_TASK} on day {day:g}", reason)
    if not (reached := ts.getTime()) > day:
        raise SolverError(f"{_TASK} failed on day {day:g}: no step is small enough")
    return end if end - reached < 1e-6 * step + 4 * math.ulp(end) else float(reached)


def _make_explicit(ts: Any, equations: Equations) -> None:
    _register_pair()
    ts.setType("rk")
    ts.setRKType(_PAIR)
    ts.setRHSFunction(equations.slope)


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


def _make_implicit(ts: Any, kind: str, equations: Equations, jacobian: Any) -> None:
    ts.setType(kind)
    if kind == "arkimex":
        ts.setARKIMEXType("5")
    ts.setIFunction(equations.residual)
    ts.setIJacobian(equations.linearise, jacobian)
    snes = ts.getSNES()
    solver = snes.getKSP()
    solver.setOptionsPrefix("step_")  # the plain options are for the resolvent
    solver.getPC().setType("python")
    solver.getPC().setPythonContext(equations)
    if PETSc.Options().getString("snes_type", snes.getType() or "") == "ksponly":
        solver.setTolerances(rtol=1e-10, atol=0)
    else:
        # Outside infection is slow, so Newton's method converges well without its Jacobian.
        solver.setType("preonly")
        snes.setType("newtonls")
        snes.getLineSearch().setType("none")
        snes.setTolerances(max_it=20)
        snes.setConvergenceTest(equations.settled)


def _configure(ts: Any, solution: Any, tolerances: Tolerances, start: float, end: float) -> None:
    ts.setMaxSteps(np.iinfo(np.int32).max)
    ts.setMaxSNESFailures(-1)
    ts.setMaxStepRejections(100)
    ts.setErrorIfStepFails(False)
    ts.setFromOptions()
    ts.setTime(start)
    ts.setMaxTime(2 * end + 1)  # `_step` lands on the end itself
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
    ts.setTolerances(rtol=0.0, atol=tolerances.vector)
    ts.setSolution(solution)
    ts.setUp()
    adapt, name = ctypes.c_void_p(), ctypes.c_char_p()
    C.TSGetAdapt(ctypes.c_void_p(ts.handle), ctypes.byref(adapt))
    C.TSAdaptGetType(adapt, ctypes.byref(name))
    if name.value == b"none":
        message = "with these PETSc options TS has no error control, and the tolerance is not met"
        warnings.warn(message, HhmeWarning, stacklevel=2)
