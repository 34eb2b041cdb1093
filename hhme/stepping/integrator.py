"""Adaptive steps, whatever the method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.dynamics import Dynamics
from hhme.describe.imports import ImportRate
from hhme.errors import SolverError


@dataclass(frozen=True)
class Forcing:
    """The scalars of a stretch of time. The outside force is `coupling @ shedding + imports`."""

    beta_int: float
    coupling: Floats
    imports: ImportRate


class Node(NamedTuple):
    """An accepted point of the solution. `shares` is valid until the next one is asked for."""

    day: float
    readings: Floats
    slopes: Floats
    shares: Floats


class Method(Protocol):
    error_order: int
    e_folds: float
    first_step: float
    longest_step: float

    def rounded(self, step: float) -> float:
        """A step no longer than `step` that suits the method."""

    def attempt(self, day: float, step: float) -> float:
        """Try a step, and return its `step_error`."""

    def accept(self) -> None:
        """Move on to the end of the last attempt."""

    def node(self, day: float) -> Node:
        """The present point."""


class StepLimit:
    """The longest step from a node, for reasons that no error estimate sees."""

    def __init__(
        self, dynamics: Dynamics, forcing: Forcing, days: float, tolerance: float, e_folds: float
    ) -> None:
        """`e_folds` is how far infection may grow or fall in a step, at a tolerance of 1e-6."""
        # Interpolation needs three nodes, and a long step could miss a pulse of imports altogether.
        self._longest = min(days / 2, math.inf if forcing.imports.function is None else 0.5)
        self._e_folds, self._imports = e_folds * (tolerance / 1e-6) ** 0.2, forcing.imports
        self._cases = np.zeros(dynamics.n_readings)
        dynamics.people(self._cases)[:] = dynamics.mask(dynamics.disease.cases)
        places = dynamics.people(np.arange(dynamics.n_readings, dtype=np.float64))
        self._susceptible = (
            places[:, dynamics.mask(dynamics.disease.susceptible)].ravel().astype(int)
        )
        self._imported = float(forcing.imports.level.max()) if forcing.imports.constant else None

    def __call__(self, node: Node) -> float:
        """Errors in exponential growth all have one sign, and add up over dozens of e-folds.

        So do those in the fall of the susceptible, of whom few may be left.
        """
        imported = self._imports(node.day).max() if self._imported is None else self._imported
        cases = abs(float(node.readings.dot(self._cases))) + imported + 1e-200
        rate = abs(float(node.slopes.dot(self._cases))) / cases
        left, change = node.readings[self._susceptible], node.slopes[self._susceptible]
        for people, slope in zip(left.tolist(), change.tolist(), strict=True):
            rate = max(rate, -slope / (abs(people) + 1e-6))
        return float(min(self._longest, self._e_folds / max(rate, 1e-9)))


def march(
    method: Method, limit: StepLimit, start: float, end: float, tolerance: float
) -> Iterator[Node]:
    """Yield the start and the end of each step."""
    day, step, node = start, method.first_step, method.node(start)
    yield node
    while day < end:
        step = method.rounded(min(step, method.longest_step, limit(node)))
        steps_left = math.ceil((end - day) / step - 1e-9)
        if steps_left <= 3:
            step = (end - day) / max(steps_left, 1)
        error = method.attempt(day, step) / tolerance
        if error <= 1:
            day = end if steps_left <= 1 else day + step
            method.accept()
            yield (node := method.node(day))
        elif step < 1e-14 * max(1.0, abs(day)):
            raise SolverError(f"the integration failed on day {day:g}: no step is small enough")
        growth = 0.9 * max(error, 1e-10) ** (-1 / method.error_order) if error < math.inf else 0
        step *= min(3.0, max(0.2, growth))
