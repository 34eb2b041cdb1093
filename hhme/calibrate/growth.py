"""Early growth, from the Euler-Lotka equation reduced to one row for each class."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.assemble.dynamics import Dynamics
from hhme.assemble.marks import ACTIVE
from hhme.describe.population import Population
from hhme.errors import InputError, SolverError

if TYPE_CHECKING:
    from hhme.backends.system import System

_NEAR_ZERO = 1e-12  # per day


class Growth(NamedTuple):
    rate: float
    r_star: float
    force: Floats  # the outside force on each class in the growing mode, to any scale


def unit_coupling(population: Population, dynamics: Dynamics) -> Floats:
    """From shedding by class to the outside force on each class, for `beta_ext` = 1."""
    people = population.class_means
    contacts = dynamics.susceptibility[:, None] * dynamics.mixing.outside
    return np.divide(contacts, people, out=np.zeros_like(contacts), where=people > 0)


class Linearisation:
    """The model about its infection-free state, for one `beta_int` and any `beta_ext`."""

    def __init__(self, system: "System", population: Population, beta_int: float) -> None:
        self.system, self.population, self.beta_int = system, population, beta_int
        self.coupling = unit_coupling(population, system.dynamics)
        self._place, self._class, self._weight = _lone_cases(system, population)
        self._matrices: dict[float, Floats] = {}

    def index_cases(self, force: Floats) -> Floats:
        """The rate at which that outside force makes households with one new case."""
        rates = self._weight * force[self._class]
        return np.bincount(self._place, rates, self.system.size).astype(np.float64, copy=False)

    def matrix(self, rate: float) -> Floats:
        """From the outside force now to the force that it causes, discounted at `rate`."""
        if rate not in self._matrices:
            system = self.system
            shed = [
                system.shedding(system.resolve(rate, self.beta_int, ACTIVE, self.index_cases(unit)))
                for unit in np.eye(len(self.coupling))
            ]
            matrix = self.coupling @ np.transpose(shed)
            if not np.isfinite(matrix).all():
                raise SolverError(f"the Euler-Lotka matrix is not finite at growth rate {rate:g}")
            self._matrices[rate] = np.maximum(matrix, 0)
        return self._matrices[rate]

    def radius(self, rate: float) -> float:
        return self.system.backend.spectral_radius(self.matrix(rate))

    @cached_property
    def decay(self) -> float:
        """How fast infection dies out with no outside transmission: the floor of growth."""
        exposed = self.coupling.any(axis=1) & (self.population.class_means > 0)
        force = exposed if exposed.any() else np.ones(len(exposed))
        decay = self.system.slowest_decay(self.beta_int, self.index_cases(force.astype(float)))
        if decay == math.inf:
            raise InputError("nobody in the population can be infected: susceptibility is 0")
        return decay if decay > 1e-12 else 0.0

    def beta_for_rate(self, rate: float) -> float:
        if rate <= 0 and rate <= -self.decay:
            raise InputError(
                f"a growth rate of {rate:g} per day cannot be reached: even with no transmission "
                f"between households it is {-self.decay:.6g}"
            )
        return 1 / self._positive_radius(rate)

    def beta_for_r_star(self, r_star: float) -> float:
        if self._unit_r_star == math.inf:
            raise InputError("r_star cannot be a target where cases never end: it is infinite")
        return r_star / self._positive_radius(0.0 if self.decay else _NEAR_ZERO)

    @cached_property
    def _unit_r_star(self) -> float:
        """For `beta_ext` = 1. Cases that never end make it infinite only if they go on shedding."""
        if self.decay:
            return self.radius(0.0)
        limit = self.radius(_NEAR_ZERO)
        return math.inf if limit > 2 * self.radius(10 * _NEAR_ZERO) else limit

    def _positive_radius(self, rate: float) -> float:
        if (radius := self.radius(rate)) < 1e-300:
            raise InputError(
                "the growth target cannot be reached: with these outside contacts, "
                "susceptibilities and infectivities no household infects another"
            )
        return radius

    def growth(self, beta_ext: float, known_rate: float | None = None) -> Growth:
        r_star = beta_ext * self._unit_r_star if beta_ext else 0.0
        rate = self._rate(beta_ext, r_star) if known_rate is None else known_rate
        # At the floor itself the resolvent is singular; the mode is its limit from above.
        matrix = self.matrix(max(rate, -self.decay + 1e-7 * (self.decay or 1)))
        return Growth(rate, r_star, self.system.backend.leading_vector(matrix))

    def _rate(self, beta_ext: float, r_star: float) -> float:
        """Searched for by the log of its height above the floor, in which the log of the radius is
        nearly straight."""
        from scipy.optimize import brentq

        floor, unit = 0.0 - self.decay, self.decay or 0.25

        def rate_at(height: float) -> float:
            return floor + unit * math.exp(height)

        def excess(height: float) -> float:
            return math.log(max(beta_ext * self.radius(rate_at(height)), 1e-300))

        if r_star < 1e-300:
            return floor
        # The slope is mostly steeper than -1, so that this first guess already brackets the root.
        near, far = 0.0, min(max(excess(0.0), -2.0), 2.0)
        if abs(far) < 1e-14:
            return rate_at(0.0)
        while excess(near) * excess(far) > 0:
            if far < -25:
                return floor
            near, far = far, far + min(max(2 * (far - near), -3.0), 3.0)
        height, outcome = brentq(excess, near, far, xtol=1e-12, full_output=True, disp=False)
        if not outcome.converged:
            raise SolverError(f"the growth rate was not found: {outcome.flag}")
        return rate_at(height)


def _lone_cases(system: "System", population: Population) -> tuple[Ints, Ints, Floats]:
    """The local states with one new case among people who are all as everyone starts.

    For each: its place, the case's class, and how many such people there are to infect.
    """
    space, dynamics = system.space, system.dynamics
    entry, origin = dynamics.entry_weights, dynamics.infections.source[0]
    block, first, stop = np.array(system.pieces, np.int64).reshape(-1, 3).T
    heads = population.compositions[block]
    piece, cls, compartment = np.nonzero(heads[:, :, None] * entry)
    rows = np.arange(len(piece))
    counts = np.zeros((len(piece), 1, *entry.shape), np.int16)
    counts[:, 0, :, origin] = heads[piece]
    counts[rows, 0, cls, origin] -= 1
    counts[rows, 0, cls, compartment] += 1
    index = space.index(counts)
    held = (first[piece] <= index) & (index < stop[piece])
    weight = population.shares[block[piece]] * heads[piece, cls] * entry[cls, compartment]
    return (system.offsets[piece] + index - first[piece])[held], cls[held], weight[held]
