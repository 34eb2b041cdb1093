"""The model about an infection-free state, reduced to one row for each class."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.equations.coefficients import Equations
from hhme.errors import InputError, SolverError
from hhme.kernels.state_flags import ACTIVE

if TYPE_CHECKING:
    from hhme.backends.system import System

_NO_DECAY = 1e-12  # per day


class Linearisation:
    """For one `beta_int` and any `beta_ext`, about the distribution `base`, which has no cases.

    With variants, the matrix is that of the first. If `exposed` is given, only those classes are
    infected from outside the home.
    """

    def __init__(
        self, system: "System", equations: Equations, base: Floats, exposed: Bools | None = None
    ) -> None:
        self.system, self.beta_int, self.coupling = system, equations.beta, equations.unit_coupling
        if exposed is not None:
            self.coupling = self.coupling * exposed[:, None]
        self.population = equations.parameters.population
        self.known_rates: dict[float, float] = {}
        """Growth rates by `beta_ext`, where that was calibrated to them."""
        self._matrices: dict[float, Floats] = {}
        self._lowest_clear = 1e-7
        self._base = _sparse(base)
        # With no flows, an infection-free state can only be left for one with a new case.
        still, made = (
            system.changed(system.rates.only(0 * system.rates.flows)),
            np.empty(system.size),
        )
        units = np.eye(equations.parameters.n_forces)
        self._first_cases = [_sparse(still.apply(base, 0.0, unit, made)) for unit in units]

    @property
    def base(self) -> Floats:
        return np.bincount(*self._base, self.system.size).astype(np.float64, copy=False)

    def first_cases(self, force: Floats) -> Floats:
        """The rate at which that outside force changes `base`. It may be the first variant's."""
        change = np.zeros(self.system.size)
        for size, (places, rates) in zip(force.tolist(), self._first_cases, strict=False):
            if size:
                change[places] += size * rates
        return change

    def index_cases(self, force: Floats) -> Floats:
        """The part of `first_cases` that makes households with one new case."""
        cases = self.first_cases(force)
        cases[self._base[0]] = 0
        return cases

    def matrix(self, rate: float) -> Floats:
        """From the outside force now to the force that it causes, discounted at `rate`."""
        if rate not in self._matrices:
            system = self.system
            shed = [
                system.shedding(system.resolve(rate, self.beta_int, ACTIVE, self.index_cases(unit)))
                for unit in np.eye(len(self.coupling))
            ]
            matrix = self.coupling @ (np.transpose(shed)[: len(shed)] * self._linked_at_home)
            if not np.isfinite(matrix).all():
                raise SolverError(f"the Euler-Lotka matrix is not finite at growth rate {rate:g}")
            self._matrices[rate] = np.maximum(matrix, 0)
        return self._matrices[rate]

    @cached_property
    def _linked_at_home(self) -> Bools:
        """Where no chain of contacts leads, a solver's rounding error must not seed an epidemic."""
        return _paths(self.system.rates.contacts > 0)

    def radius(self, rate: float) -> float:
        return self.system.backend.spectral_radius(self.matrix(rate))

    def mode(self, rate: float) -> Floats:
        """The matrix's leading eigenvector, with exact zeros for classes that it does not reach."""
        matrix = self.matrix(rate)
        vector = self.system.backend.leading_vector(matrix)
        if (reaches := _paths(matrix > 0)).all():
            return vector
        # The epidemic grows in the last of the fastest-growing sets of classes, and spreads on.
        linked = reaches & reaches.T
        radii = np.array([abs(np.linalg.eigvals(matrix[np.ix_(own, own)])).max() for own in linked])
        fastest = radii >= (1 - 1e-9) * radii.max()
        last = fastest & ~(reaches & ~linked)[fastest].any(axis=0)
        return vector * reaches[:, last].any(axis=1) if radii.max() > 0 else vector

    def _seeds(self) -> Floats:
        exposed = self.coupling.any(axis=1) & (self.population.class_means > 0)
        return self.index_cases(exposed.astype(float) if exposed.any() else np.ones(len(exposed)))

    @cached_property
    def decay(self) -> float:
        """How fast infection dies out with no outside transmission: the floor of growth."""
        decay = self.system.slowest_decay(self.beta_int, self._seeds())
        if decay == math.inf:
            raise InputError("nobody in the population can be infected: susceptibility is 0")
        return decay if decay > _NO_DECAY else 0.0

    @cached_property
    def duration(self) -> float:
        """The mean length of a household's outbreak in days, or NaN if some may never end."""
        system, seeds = self.system, self._seeds()
        # This has no negative entry if, and only if, infection decays faster than the shift.
        days = system.resolve(-_NO_DECAY, self.beta_int, ACTIVE, seeds.copy())
        days *= system.flagged(ACTIVE)
        sums = np.array([days.sum(), days.sum(where=days < 0), seeds.sum()])
        total, negative, outbreaks = system.backend.total(sums).tolist()
        return total / outbreaks if -negative < 1e-9 * total < math.inf else math.nan

    @property
    def endless(self) -> bool:
        """Whether some outbreaks never end."""
        return not (self.system.has_cycles and self.duration > 0) and not self.decay

    def is_clear_of_floor(self, rate: float) -> bool:
        """Whether a growth rate can be shown to be above `-decay`, with no eigenproblem."""
        if rate < self._lowest_clear and self.system.has_cycles:
            shown = rate >= 0 and self.duration > 0
            if shown or self.system.sweeps_settle(rate, self.beta_int, self._seeds()):
                self._lowest_clear = rate
        return rate >= self._lowest_clear


def _sparse(values: Floats) -> tuple[Ints, Floats]:
    places = np.flatnonzero(values)
    return places, values[places]


def _paths(links: Bools) -> Bools:
    """[a, b]: whether a chain of `links` leads from b to a. It leads from each to itself."""
    paths = links | np.eye(len(links), dtype=bool)
    for _ in range(len(links).bit_length()):
        paths = paths @ paths
    return paths
