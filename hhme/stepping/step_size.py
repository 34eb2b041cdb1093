"""Controlling the size of steps: how large a step's error is, and how long the next may be."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.equations.coefficients import Equations
from hhme.kernels.measure import worst_reading
from hhme.stepping.node import Node

if TYPE_CHECKING:
    from hhme.backends.system import System


def relative_error(size: Sequence[float], error: Sequence[float], imports: float) -> float:
    """From the 1-norms over active and over all states: the error relative to the infected mass.

    A few minutes' worth of imports is the least mass that counts, or an epidemic could never start
    from nothing.
    """
    infected = size[0] + 1e-3 * imports + 1e-200
    return float(max(error[1] / size[1], error[0] / infected))


def step_error(sizes: Floats, readings: Floats, imports: float, fastest_rate: float) -> float:
    """The worst of a step's errors. Row 0 of each array is for `H`, and row 1 for its error.

    Beside `relative_error`, each reading counts against itself, so that a small compartment is
    right too; more loosely, as such errors do not build up. The floor falls as rates rise, since a
    brief stage holds few people and passes on many.
    """
    size, error = sizes.tolist()
    floor = 1e-3 * (size[0] + imports + 1e-200) / max(1.0, fastest_rate / 10)
    return max(relative_error(size, error, imports), worst_reading(readings, floor) / 10)


def next_step(step: float, error: float) -> float:
    """After a step of a fifth-order method whose error was that many tolerances."""
    growth = 0.9 * max(error, 1e-10) ** -0.2 if error < math.inf else 0
    return step * min(3.0, max(0.2, growth))


class StepLimit:
    """The longest step from a node, for reasons that no error estimate sees.

    Errors in exponential growth all have one sign, and add up over dozens of e-folds. So do those
    in the fall of the susceptible, of whom few may be left.
    """

    def __init__(
        self, system: "System", equations: Equations, tolerance: float, e_folds: float
    ) -> None:
        readings, given = system.readings, equations.parameters
        self._e_folds = e_folds * (tolerance / 1e-6) ** 0.2
        # Each variant is followed by itself, so that a rare one is as exact as a common one.
        cases = readings.weights(system.roles.cases[:, :, None] & given.cases_by_variant.T).T
        susceptible = readings.people[:, given.mask(given.disease.susceptible)].ravel()
        self._weights = np.vstack((cases, susceptible[:, None] == np.arange(readings.size)))
        self._imports = equations.imports
        self._imported = [float(rate.level.max()) for rate in self._imports] or [0.0] * len(cases)
        self._varying = not all(rate.constant for rate in self._imports)

    def __call__(self, node: Node) -> float:
        imports = self._imported
        if self._varying:
            imports = [float(rate(node.day).max()) for rate in self._imports]
        people, slopes = (
            self._weights.dot(node.readings).tolist(),
            self._weights.dot(node.slopes).tolist(),
        )
        fastest = 1e-9
        for n, slope in enumerate(slopes):
            if n < len(imports):
                # A variant that only flows feed starts from nothing, too.
                rate = abs(slope) / (
                    abs(people[n]) + imports[n] + 1e-200 + 1e-3 * (slope > 0) * slope
                )
            else:
                rate = -slope / (abs(people[n]) + 1e-6)
            if rate > fastest:
                fastest = rate
        return float(self._e_folds / fastest)
