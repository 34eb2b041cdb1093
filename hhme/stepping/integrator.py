"""The integrator: adaptive steps with any method, to the end or to a root of a reading."""

import math
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from hhme.arrays import Floats
from hhme.equations.coefficients import Equations
from hhme.errors import SolverError
from hhme.stepping.node import Node

if TYPE_CHECKING:
    from hhme.backends.system import System

_ON_A_ROOT = 1e-6  # days

Event = Callable[[Node, Node], float | None]
"""Given the two ends of a step, the first day in it on which the run must stop, if any."""


class Problem(NamedTuple):
    """A stretch of time to integrate. `system` has the rates of `equations` at its start."""

    system: "System"
    equations: Equations
    shares: Floats
    start: float
    end: float
    tolerance: float


class Method(Protocol):
    e_folds: float
    """How far infection may grow or fall in a step, at a tolerance of 1e-6."""
    first: Node

    def propose(self, longest: float) -> float:
        """The length of step that suits the method next, which is at most `longest`."""

    def attempt(self, day: float, step: float) -> Node | None:
        """Try a step, or a part of it, from the present point. None if its error is too large."""

    def accept(self) -> None:
        """Move on to the end of the last attempt."""


def integrate(problem: Problem, event: Event | None = None) -> Generator[Node, None, None]:
    """Yield the start and the end of each step.

    Steps end on each kink of the coefficients. The last node
    lies before the problem's end only if it is on a root of `event`.
    """
    backend, kinks = problem.system.backend, problem.equations.kinks
    kinks = kinks[
        (problem.start + _ON_A_ROOT < kinks) & (kinks < problem.end - _ON_A_ROOT)
    ].tolist()
    with backend.method(problem) as method:
        limit, node = StepLimit(problem, method.e_folds), method.first
        yield node
        for target in (*kinks, problem.end):
            root = math.inf
            while (day := node.day) < target:
                # Every rank must take the same step, even if their arithmetic differs by a bit.
                step = backend.greatest(method.propose(limit(node)))
                goal = min(target, root)
                if (steps_left := math.ceil((goal - day) / step - 1e-9)) <= 3:
                    step = (goal - day) / max(steps_left, 1)
                if (reached := method.attempt(day, step)) is None:
                    if step < 1e-14 * max(1.0, abs(day)):
                        raise SolverError(
                            f"the integration failed on day {day:g}: no step is small enough"
                        )
                    continue
                if goal - reached.day < 1e-6 * step + 4 * math.ulp(goal):
                    reached = reached._replace(day=goal)
                found = None if event is None else event(node, reached)
                if found is not None and found <= day + _ON_A_ROOT / 2:
                    return
                if found is not None and found < reached.day - _ON_A_ROOT:
                    root = found + _ON_A_ROOT / 2
                    continue
                method.accept()
                yield (node := reached)
                if found is not None:
                    return
                root = math.inf if node.day >= root else root


class StepLimit:
    """The longest step from a node, for reasons that no error estimate sees."""

    def __init__(self, problem: Problem, e_folds: float) -> None:
        readings, equations, given = (
            problem.system.readings,
            problem.equations,
            problem.equations.parameters,
        )
        # Interpolation needs three nodes.
        self._longest = min((problem.end - problem.start) / 2, equations.longest_step)
        self._e_folds = e_folds * (problem.tolerance / 1e-6) ** 0.2
        # Each variant is followed by itself, so that a rare one is as exact as a common one.
        cases = problem.system.roles.cases[:, :, None] & given.cases_by_variant.T
        self._cases = np.ascontiguousarray(readings.weights(cases).T)
        self._susceptible = readings.people[:, given.mask(given.disease.susceptible)].ravel()
        self._imports = equations.imports
        self._imported = [rate.level.max() for rate in self._imports] or [0.0] * len(self._cases)
        self._varying = not all(rate.constant for rate in self._imports)

    def __call__(self, node: Node) -> float:
        """Errors in exponential growth all have one sign, and add up over dozens of e-folds.

        So do those in the fall of the susceptible, of whom few may be left.
        """
        imports = (
            [rate(node.day).max() for rate in self._imports] if self._varying else self._imported
        )
        rate, each = (
            0.0,
            (self._cases.dot(node.readings).tolist(), self._cases.dot(node.slopes).tolist()),
        )
        for cases, slope, imported in zip(*each, imports, strict=True):
            # A variant that only flows feed starts from nothing, too.
            rate = max(rate, abs(slope) / (abs(cases) + imported + 1e-200 + 1e-3 * max(slope, 0)))
        left, change = node.readings[self._susceptible], node.slopes[self._susceptible]
        for people, slope in zip(left.tolist(), change.tolist(), strict=True):
            rate = max(rate, -slope / (abs(people) + 1e-6))
        return float(min(self._longest, self._e_folds / max(rate, 1e-9)))
