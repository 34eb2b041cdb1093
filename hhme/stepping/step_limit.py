"""The limit that growth puts on a step. It needs no kernel, so a model loads without Numba."""

from typing import TYPE_CHECKING

import numpy as np

from hhme.equations.coefficients import Equations
from hhme.stepping.node import Node

if TYPE_CHECKING:
    from hhme.backends.system import System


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
