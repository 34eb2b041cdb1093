"""The master equations as TS calls them, and the tolerances that its error control uses."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.backends.petsc.libraries import PETSc, owned
from hhme.equations.coefficients import Equations, Forcing
from hhme.errors import SolverError
from hhme.kernels.state_flags import ACTIVE, ANY
from hhme.kernels.step_errors import relative_error
from hhme.resources.compiling import compiled

if TYPE_CHECKING:
    from hhme.backends.petsc.distributed import PetscSystem

_LEAST_MASS = 1e-120  # TS squares errors over tolerances, which must not overflow


@compiled(nogil=True)
def _fill_tolerances(
    shares: Floats,
    active: Bools,
    masses: Floats,
    means: Floats,
    scale: float,
    least: float,
    out: Floats,
) -> None:
    """`masses` and `means` are for all states, and for the active ones."""
    for n in range(len(out)):
        mass, mean = (masses[1], means[1]) if active[n] else (masses[0], means[0])
        out[n] = least + scale * math.sqrt(mass * (abs(shares[n]) + mean))


class Tolerances:
    """A tolerance for each state, so that TS bounds the error relative to the infected mass.

    TS keeps the root mean square of error over tolerance below 1. For states of mass M in all,
    tolerances in proportion to the square root of share plus mean share turn that, by the
    Cauchy-Schwarz inequality, into a bound on the 1-norm of the error over M.
    """

    def __init__(self, system: "PetscSystem", solution: Any, relative: float, least: float) -> None:
        self._system, self._solution = system, solution
        self._relative, self._least = relative, least
        self._active = system.flagged(ACTIVE)
        self._actives = max(system.backend.total(np.array([self._active.sum()]))[0], 1.0)
        self.vector = solution.duplicate()
        self._imports = self._infected = 0.0
        self._sizes = np.zeros(2)

    def update(self, imports: float) -> None:
        """For the present solution, and that much infection from abroad."""
        shares, out = self._solution.array_r, self.vector.array
        states = self._system.structure.space.n_states
        active, whole = self._sizes = self._system.norms(shares)
        self._imports = imports
        self._infected = max(active + 1e-3 * imports, _LEAST_MASS)
        masses = np.array([whole, self._infected])
        means, scale = masses / (states, self._actives), self._relative / math.sqrt(2 * states)
        _fill_tolerances(shares, self._active, masses, means, scale, self._least, out)

    def measure(self, change: Floats) -> float:
        """The size of a change to the solution, in tolerances."""
        sizes = np.array([np.maximum(self._sizes, _LEAST_MASS), self._system.norms(change)])
        return relative_error(sizes, self._imports) / self._relative

    def expect(self, imports: float) -> None:
        """Imports may jump within a step, from when nobody was infected."""
        if imports > self._imports and 1e-3 * imports > self._infected:
            self.update(imports)


class Callbacks:
    def __init__(self, system: "PetscSystem", equations: Equations, tolerances: Tolerances) -> None:
        self._system, self._equations, self._tolerances = system, equations, tolerances
        self.latest_slope: Any = None
        self._forcing: Forcing  # of the latest linearisation, like the next
        self._of_day = system
        self._shift = self._last_change = self._first_norm = 0.0
        self._first_residual = np.zeros(0)
        self._for_slope = False
        self._failure: BaseException | None = None
        # Unless options change the solver, a Newton step is the preconditioned residual itself.
        given = PETSc.Options().getAll()
        self._step_is_residual = not any(name.startswith(("snes_", "step_")) for name in given)

    def slope(self, ts: Any, day: float, shares: Any, out: Any) -> None:
        forcing = self._equations.forcing(day)
        self._tolerances.expect(float(forcing.imports.max()))
        self._system.on(self._equations, day).slope(shares.array_r, forcing, out.array)
        self.latest_slope = out

    def residual(self, ts: Any, day: float, shares: Any, rate: Any, out: Any) -> None:
        self.slope(ts, day, shares, out)
        out.aypx(-1.0, rate)
        self.latest_slope = rate

    def linearise(self, ts: Any, day: float, shares: Any, rate: Any, shift: float, *_: Any) -> None:
        self._shift, self._forcing = shift, self._equations.forcing(day)
        self._of_day = self._system.on(self._equations, day)
        self._point[:] = shares.array_r
        self._for_slope = False

    def scale(self, matrix: Any, factor: float) -> None:
        """To solve for a first slope, TS scales away an endless shift and leaves the identity."""
        if not (self._shift > 1e15 and math.isclose(factor * self._shift, 1)):
            raise SolverError("this type of TS scales the Jacobian, which hhme's does not allow")
        self._for_slope = True

    @cached_property
    def _point(self) -> Floats:
        return np.empty(self._system.size)

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        """The Jacobian of `residual`."""
        if self._for_slope:
            x.copy(y)
            return
        system, forcing, given, out = self._of_day, self._forcing, x.array_r, y.array
        force = forcing.outside_force(system.shedding(self._point))
        system.apply(given, float(forcing.beta), force, out)
        added = forcing._replace(imports=0 * force).outside_force(system.shedding(given))
        if size := np.abs(added).max():
            infections = system.apply(self._point, 0.0, added / size, np.empty(system.size))
            infections -= system.apply(self._point, 0.0, 0 * added, np.empty(system.size))
            out += size * infections
        np.subtract(self._shift * given, out, out=out)

    def apply(self, preconditioner: Any, b: Any, x: Any) -> None:
        """The inverse of the Jacobian's part within households, where all stiffness lies."""
        b.copy(x)
        if not self._for_slope:
            self._system.resolve(self._shift, float(self._forcing.beta), ANY, x.array)

    def settled(self, snes: Any, iterations: int, norms: tuple[float, float, float]) -> int:
        """Whether Newton's method has converged. Its own norms cannot see a low prevalence."""
        reasons = snes.ConvergedReason
        if iterations == 0:
            self._first_norm = norms[2]
            if not self._step_is_residual:
                self._first_residual = snes.getFunction()[0].array_r.copy()
            return reasons.ITERATING
        if self._for_slope:
            solved = norms[2] <= 1e-9 * self._first_norm
            return reasons.CONVERGED_FNORM_RELATIVE if solved else reasons.DIVERGED_LINEAR_SOLVE
        change = self._tolerances.measure(snes.getSolutionUpdate().array_r)
        if not self._step_is_residual:
            # Ever shorter steps would hide a solver that does nothing, and never end.
            if (
                iterations == 1
                and change < self._size_of_residual(self._first_residual) / 100 - 1e-6
            ):
                raise SolverError("a solve in the integration leaves its residual as it was")
            change = max(change, self._size_of_residual(snes.getFunction()[0].array_r))
        ratio = change / self._last_change if iterations > 1 else 0.5
        self._last_change = change
        # What a geometric series of further changes would add.
        if change < 0.03 or (ratio < 1 and change * ratio / (1 - ratio) < 0.03):
            return reasons.CONVERGED_SNORM_RELATIVE
        if not ratio < 2 or iterations >= snes.getTolerances()[3]:
            return reasons.DIVERGED_MAX_IT
        return reasons.ITERATING

    def check_linear_solve(self, solver: Any) -> int:
        """For a method whose stages are linear. C calls this, so any error must wait."""
        try:
            with owned(solver.getRhs().duplicate()) as residual:
                self.mult(None, solver.getSolution(), residual)
                residual.axpy(-1.0, solver.getRhs())
                size = self._size_of_residual(residual.array_r)
            if solver.getConvergedReason() > 0 and not size < 0.1:
                raise SolverError(
                    f"the linear solve in a step failed: KSP left a residual of {size:.2g} times "
                    "the tolerance"
                )
        except BaseException as error:
            self._failure = error
        return 0

    def raise_any_failure(self) -> None:
        if self._failure is not None:
            raise self._failure

    def _size_of_residual(self, residual: Floats) -> float:
        """That of the change to the solution that it calls for, in tolerances."""
        change = self._system.resolve(self._shift, float(self._forcing.beta), ANY, residual.copy())
        return self._tolerances.measure(change)
