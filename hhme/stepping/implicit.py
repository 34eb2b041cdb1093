"""Steps for stiff rates: extrapolation of the linearly implicit Euler method.

It keeps its order with any stand-in for the Jacobian. With `Q_int`, where all stiffness lies,
each substep is one resolvent solve, and so mostly one substitution.
"""

import math

import numpy as np

from hhme.kernels.state_flags import ANY
from hhme.kernels.step_errors import step_error
from hhme.stepping.integrator import Problem
from hhme.stepping.node import Node
from hhme.stepping.step_size import next_step

LONGEST_STEP = 64.0
# Fewer substeps would leave a fast stage's transient in the extrapolation.
_SUBSTEPS = (3, 4, 6, 8, 12)


def _weights_at_zero(counts: tuple[int, ...]) -> dict[int, float]:
    """Polynomial extrapolation to substeps of no length."""
    return {n: math.prod(n / (n - other) for other in counts if other != n) for n in counts}


_BEST, _NEXT_BEST = _weights_at_zero(_SUBSTEPS), _weights_at_zero(_SUBSTEPS[1:])


def rounded_for_reuse(step: float) -> float:
    """A power of two. Few distinct steps let factorisations be used again."""
    return 2.0 ** math.floor(math.log2(step))


class ImplicitMethod:
    e_folds = 0.5

    def __init__(self, problem: Problem, fastest_rate: float) -> None:
        self._problem, self._fastest = problem, fastest_rate
        system, equations, shares, day = problem[:4]
        # A longer step would be stable, but would leap over the fastest stage's own transient.
        self._next = max(0.3 / fastest_rate, 1e-12 * max(1.0, day))
        slope = system.slope(shares, equations.forcing(day), np.empty(system.size))
        self.first = Node(day, system.read(shares), system.read(slope), shares.copy())
        self._present = self._reached = self.first

    def propose(self, longest: float) -> float:
        step = min(self._next, LONGEST_STEP, longest)
        return rounded_for_reuse(step) if self._problem.system.has_cycles else step

    def attempt(self, day: float, step: float) -> Node | None:
        (system, equations, *_), shares = self._problem, self._present.shares
        new, error, part = shares.copy(), np.zeros(system.size), np.empty(system.size)
        slope = np.zeros(system.readings.size)
        for count in _SUBSTEPS:
            change = np.zeros(system.size)
            forcings = equations.forcing(day + step * np.arange(count + 1) / count)
            for n in range(count):
                system.on(equations, day + step * n / count).slope(
                    shares + change, forcings.at(n), part
                )
                change += system.resolve(count / step, float(forcings.beta[0]), ANY, part)
            new += _BEST[count] * change
            error += (_BEST[count] - _NEXT_BEST.get(count, 0.0)) * change
            # The right-hand side would multiply the new point's error by the fastest rate.
            slope += _BEST[count] * count / step * system.read(part)
        self._reached = Node(day + step, system.read(new), slope, new)
        sizes, imports = np.array([system.norms(new), system.norms(error)]), forcings.imports
        # A jump in imports near either end looks alike to every count of substeps.
        sizes[1, 0] += abs(np.diff(imports, 6, axis=0)).max() * step / count
        readings = np.array([self._reached.readings, system.read(error)])
        size = step_error(sizes, readings, imports.max(), self._fastest) / self._problem.tolerance
        self._next = next_step(step, size)
        return self._reached if size <= 1 else None

    def accept(self) -> None:
        self._present = self._reached
