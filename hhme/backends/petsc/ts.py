"""Setting up a TS and taking one step with it, whatever its method."""

from typing import Any

import numpy as np

from hhme.backends.petsc.libraries import PETSc, failure
from hhme.errors import SolverError
from hhme.stepping.integrator import Problem

TASK = "the integration"


def configure(ts: Any, solution: Any, problem: Problem) -> None:
    """Apply the user's options, but for the days, which are the problem's."""
    ts.setMaxSteps(np.iinfo(np.int32).max)
    ts.setMaxSNESFailures(-1)
    ts.setMaxStepRejections(100)
    ts.setErrorIfStepFails(False)
    ts.setFromOptions()
    ts.setTime(problem.start)
    ts.setMaxTime(2 * problem.end + 1)  # the integrator lands on the end itself
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
    ts.setSolution(solution)


def take_step(ts: Any, day: float, step: float) -> None:
    if ts.getStepNumber() >= ts.getMaxSteps():
        raise SolverError(f"{TASK} stopped on day {day:g}, at TS's limit on the number of steps")
    ts.setTime(day)
    ts.setTimeStep(step)
    ts.step()
    if (reason := ts.getConvergedReason()) != PETSc.TS.ConvergedReason.CONVERGED_ITERATING:
        raise failure(ts, f"{TASK} on day {day:g}", reason)
