"""Steps for stiff rates: extrapolation of the linearly implicit Euler method.

It keeps its order with any stand-in for the Jacobian. With `Q_int`, where all stiffness lies,
each substep is one resolvent solve, and so mostly one substitution.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.assemble.marks import ANY
from hhme.stepping.integrator import Forcing, Node
from hhme.stepping.step_error import step_error

if TYPE_CHECKING:
    from hhme.backends.system import System

# Fewer substeps would leave a fast stage's transient in the extrapolation.
_SUBSTEPS = (3, 4, 6, 8, 12)


def _weights_at_zero(counts: tuple[int, ...]) -> dict[int, float]:
    """Polynomial extrapolation to substeps of no length."""
    return {n: math.prod(n / (n - other) for other in counts if other != n) for n in counts}


_BEST, _NEXT_BEST = _weights_at_zero(_SUBSTEPS), _weights_at_zero(_SUBSTEPS[1:])


class ImplicitMethod:
    error_order = len(_SUBSTEPS)
    e_folds = 0.5
    longest_step = 64.0

    def __init__(
        self, system: "System", forcing: Forcing, shares: Floats, day: float, fastest_rate: float
    ) -> None:
        self._system, self._forcing, self._fastest = system, forcing, fastest_rate
        # A longer step would be stable, but would leap over the fastest stage's own transient.
        self.first_step = max(0.3 / fastest_rate, 1e-12 * max(1.0, day))
        slope = system.slope(shares, forcing, day, np.empty(system.size))
        self._present = self._reached = shares.copy(), system.read(shares), system.read(slope)

    def rounded(self, step: float) -> float:
        # Few distinct steps let factorisations be used again.
        return 2.0 ** math.floor(math.log2(step)) if self._system.has_cycles else step

    def attempt(self, day: float, step: float) -> float:
        system, forcing, shares = self._system, self._forcing, self._present[0]
        new, error, part = shares.copy(), np.zeros(system.size), np.empty(system.size)
        slope = np.zeros(system.dynamics.n_readings)
        for count in _SUBSTEPS:
            change = np.zeros(system.size)
            imports = np.array([forcing.imports(day + step * n / count) for n in range(count + 1)])
            for imported in imports[:-1]:
                present = shares + change
                force = forcing.coupling @ system.shedding(present) + imported
                system.apply(present, forcing.beta_int, force, part)
                change += system.resolve(count / step, forcing.beta_int, ANY, part)
            new += _BEST[count] * change
            error += (_BEST[count] - _NEXT_BEST.get(count, 0.0)) * change
            # The right-hand side would multiply the new point's error by the fastest rate.
            slope += _BEST[count] * count / step * system.read(part)
        self._reached = new, system.read(new), slope
        sizes = np.array([system.norms(new), system.norms(error)])
        # A jump in imports near either end looks alike to every count of substeps.
        sizes[1, 0] += abs(np.diff(imports, 6, axis=0)).max() * step / count
        readings = np.array([self._reached[1], system.read(error)])
        return step_error(sizes, readings, imports.max(), self._fastest)

    def accept(self) -> None:
        self._present = self._reached

    def node(self, day: float) -> Node:
        shares, readings, slopes = self._present
        return Node(day, readings, slopes, shares)
