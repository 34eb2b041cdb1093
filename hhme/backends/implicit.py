"""Steps for stiff rates: extrapolation of the linearly implicit Euler method.

It keeps its order with any stand-in for the Jacobian. With `Q_int`, where all stiffness lies,
each substep is one resolvent solve, and so mostly one substitution.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.marks import ANY
from hhme.backends.stepping import Forcing, Node, relative_error

if TYPE_CHECKING:
    from hhme.backends.system import System

_SUBSTEPS = (1, 2, 3, 4, 6, 8)


def _weights_at_zero(counts: tuple[int, ...]) -> dict[int, float]:
    """Polynomial extrapolation to substeps of no length."""
    return {n: math.prod(n / (n - other) for other in counts if other != n) for n in counts}


_BEST, _NEXT_BEST = _weights_at_zero(_SUBSTEPS), _weights_at_zero(_SUBSTEPS[1:])


class ImplicitMethod:
    error_order = len(_SUBSTEPS)
    longest_step = 64.0

    def __init__(self, system: "System", forcing: Forcing, shares: Floats, day: float) -> None:
        self._system, self._forcing = system, forcing
        self._shares, self._new, self._reached = shares.copy(), shares.copy(), day
        self._slope = system.slope(shares, forcing, day, np.empty(system.size))

    def rounded(self, step: float) -> float:
        # Few distinct steps let factorisations be used again.
        return 2.0 ** math.floor(math.log2(step)) if self._system.has_cycles else step

    def attempt(self, day: float, step: float) -> float:
        system, forcing = self._system, self._forcing
        best, error = np.zeros(system.size), np.zeros(system.size)
        for count in _SUBSTEPS:
            change, slope = np.zeros(system.size), self._slope.copy()
            for done in range(count):
                if done:
                    system.slope(self._shares + change, forcing, day + step * done / count, slope)
                change += system.resolve(count / step, forcing.beta_int, ANY, slope)
            best += _BEST[count] * change
            error += (_BEST[count] - _NEXT_BEST.get(count, 0.0)) * change
        self._new, self._reached = self._shares + best, day + step
        imports = max(forcing.imports(day).max(), forcing.imports(day + step).max())
        return relative_error(system.norms(self._new), system.norms(error), imports)

    def accept(self) -> None:
        self._shares = self._new
        self._system.slope(self._shares, self._forcing, self._reached, self._slope)

    def node(self, day: float) -> Node:
        read = self._system.read
        return Node(day, read(self._shares), read(self._slope), self._shares)
