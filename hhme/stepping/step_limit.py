"""The limit that growth puts on a step."""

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
        from hhme.kernels.step_errors import fastest_change  # a model loads without Numba

        self._fastest_change = fastest_change
        readings, given = system.readings, equations.parameters
        self._e_folds = e_folds * (tolerance / 1e-6) ** 0.2
        # Each variant is followed by itself, so that a rare one is as exact as a common one.
        cases = readings.weights(system.roles.cases[:, :, None] & given.cases_by_variant.T).T
        susceptible = readings.people[:, given.mask(given.disease.susceptible)].ravel()
        weights = np.vstack((cases, susceptible[:, None] == np.arange(readings.size)))
        self._weights = np.ascontiguousarray(weights)
        self._imports = equations.imports
        levels = [rate.level.max() for rate in self._imports] or [0.0] * len(cases)
        self._imported = np.array(levels, np.float64)
        self._varying = not all(rate.constant for rate in self._imports)

    def __call__(self, node: Node) -> float:
        imports = self._imported
        if self._varying:
            imports = np.array([rate(node.day).max() for rate in self._imports], np.float64)
        fastest = self._fastest_change(self._weights, imports, node.readings, node.slopes)
        return float(self._e_folds / fastest)
