"""Adaptive steps, whatever the method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from hhme.arrays import Floats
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
    longest_step: float

    def rounded(self, step: float) -> float:
        """A step no longer than `step` that suits the method."""

    def attempt(self, day: float, step: float) -> float:
        """Try a step, and return its `relative_error`."""

    def accept(self) -> None:
        """Move on to the end of the last attempt."""

    def node(self, day: float) -> Node:
        """The present point."""


def relative_error(size: Floats, error: Floats, imports: float) -> float:
    """From the 1-norms over active and over all states: the error relative to the infected mass.

    A few minutes' worth of imports is the least mass that counts, or an epidemic could never start
    from nothing.
    """
    infected = size[0] + 1e-3 * imports + 1e-200
    return float(max(error[0] / infected, error[1] / size[1]))


def march(
    method: Method, forcing: Forcing, start: float, end: float, tolerance: float
) -> Iterator[Node]:
    """Yield the start and the end of each step: at least three points, for interpolation."""
    longest = min(method.longest_step, (end - start) / 2)
    if forcing.imports.function is not None:
        longest = min(longest, 0.5)  # a long step could miss a pulse altogether
    day, step = start, min(longest, 0.2)
    yield method.node(day)
    while day < end:
        step = method.rounded(step)
        steps_left = math.ceil((end - day) / step - 1e-9)
        if steps_left <= 3:
            step = (end - day) / steps_left
        error = method.attempt(day, step) / tolerance
        if error <= 1:
            day = end if steps_left == 1 else day + step
            method.accept()
            yield method.node(day)
        elif step < 1e-14 * max(1.0, abs(day)):
            raise SolverError(f"the integration failed on day {day:g}: no step is small enough")
        growth = 0.9 * max(error, 1e-10) ** (-1 / method.error_order) if error < math.inf else 0
        step = min(longest, step * min(3.0, max(0.2, growth)))
