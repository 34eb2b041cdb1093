"""The integrator: adaptive steps with any method, to the end or to a root of a reading."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple, Protocol

from hhme.arrays import Floats
from hhme.equations.coefficients import Equations
from hhme.errors import SolverError
from hhme.stepping.node import Node
from hhme.stepping.step_limit import StepLimit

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


class StepControl(Protocol):
    e_folds: float
    """How far infection may grow or fall in a step, at a tolerance of 1e-6."""
    first: Node

    def propose(self, longest: float) -> float:
        """The length of step that suits the method next, which is at most `longest`."""


class Method(StepControl, Protocol):
    def attempt(self, day: float, step: float) -> Node | None:
        """Try a step, or a part of it, from the present point. None if its error is too large."""

    def accept(self) -> None:
        """Move on to the end of the last attempt."""


class Integration:
    """Chooses the steps of one problem, and says which attempts stand, whoever makes them.

    Steps end on each kink of the coefficients. It is `done` at the problem's end, or before that on
    a root of `event`.
    """

    def __init__(self, problem: Problem, control: StepControl, event: Event | None) -> None:
        self.node, self.done = control.first, problem.end <= problem.start
        self._control, self._event, self._root = control, event, math.inf
        self._limit = StepLimit(
            problem.system, problem.equations, problem.tolerance, control.e_folds
        )
        # Interpolation needs three nodes.
        self._longest = min((problem.end - problem.start) / 2, problem.equations.longest_step)
        self._agree, kinks = problem.system.backend.greatest, problem.equations.kinks.tolist()
        inside = (
            day for day in kinks if problem.start + _ON_A_ROOT < day < problem.end - _ON_A_ROOT
        )
        self._targets = [problem.end, *sorted(inside, reverse=True)]

    def next_step(self) -> float:
        # Every rank must take the same step, even if their arithmetic differs in the last bit.
        step = self._agree(self._control.propose(min(self._longest, self._limit(self.node))))
        left = min(self._targets[-1], self._root) - self.node.day
        steps_left = math.ceil(left / step - 1e-9)
        return step if steps_left > 3 else left / max(steps_left, 1)

    def conclude(self, step: float, reached: Node | None) -> bool:
        """Whether an attempt stands. If so, its end is now `node`."""
        day, goal = self.node.day, min(self._targets[-1], self._root)
        if reached is None:
            if step < 1e-14 * max(1.0, abs(day)):
                raise SolverError(f"the integration failed on day {day:g}: no step is small enough")
            return False
        if goal - reached.day < 1e-6 * step + 4 * math.ulp(goal):
            reached, self._root = reached._replace(day=goal), math.inf
        found = None if self._event is None else self._event(self.node, reached)
        if found is not None:
            if found <= day + _ON_A_ROOT / 2:
                self.done = True
                return False
            if found < reached.day - _ON_A_ROOT:
                self._root = found + _ON_A_ROOT / 2
                return False
        if reached.day >= self._targets[-1]:
            self._targets.pop()
        self.node, self.done = reached, found is not None or not self._targets
        return True


def integrate(problem: Problem, event: Event | None = None) -> Generator[Node, None, None]:
    """Yield the start and the end of each step, with the backend's own method."""
    with problem.system.backend.method(problem) as method:
        integration = Integration(problem, method, event)
        yield integration.node
        while not integration.done:
            step = integration.next_step()
            if integration.conclude(step, method.attempt(integration.node.day, step)):
                method.accept()
                yield integration.node


class Leg(NamedTuple):
    """A problem that a task needs solved, and what to do with each node. The last node's shares
    stay valid until the task has been resumed."""

    problem: Problem
    event: Event | None
    record: Callable[[Node], None]


def solve_leg(leg: Leg) -> None:
    with closing(integrate(leg.problem, leg.event)) as nodes:
        for node in nodes:
            leg.record(node)
