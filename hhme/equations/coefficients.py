"""The model's equations, as docs/model.md gives them. For one person of class a:

    a flow               rate · scale(household)
    infection at home    s · sus[a] · beta_int · Σ_b home[a,b] · Σ_j tau[b,j] x[b,j] / D^d
    infection outside    s · sus[a] · beta_ext · Σ_b outside[a,b] · Σ_j tau[b,j] <x[b,j]> / <N_b>
    imported infection   s · imports(t)[a]

Head counts such as x[b,j] belong to the structure. Everything else is a coefficient.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Bools, Floats
from hhme.describe.imports import ImportRate
from hhme.equations.parameters import Denominator, Parameters, Transitions


class Rates(NamedTuple):
    """The coefficients that differ from edge to edge, and are folded into the kernels' tables."""

    flows: Floats  # by class and distinct flow
    relative_susceptibility: Floats  # s, by class and infection
    contacts: Floats  # sus[a] · home[a,b]
    infectivity: Floats  # tau, by class and compartment
    away: Bools  # by compartment
    denominator: Denominator
    density_exponent: float
    scales_on: Bools  # by outside scale

    def has_cycles(self, transitions: Transitions, order: Sequence[Sequence[int]]) -> bool:
        """Whether an event leads back in the `order` in which a class's compartments are ranked."""
        kinds = (
            (transitions.flows, self.flows),
            (transitions.infections, self.relative_susceptibility),
        )
        return any(
            rate > 0 and source in held and held.index(target) < held.index(source)
            for moves, rates in kinds
            for held, by_move in zip(order, rates.tolist(), strict=True)
            for (source, target), rate in zip(moves, by_move, strict=True)
        )


class Forcing(NamedTuple):
    """The coefficients that kernels take afresh at each stage. Arrays may lead with the time."""

    beta: Floats  # beta_int
    coupling: Floats  # sus[a] · beta_ext · outside[a,b] / <N_b>
    imports: Floats

    def at(self, time: int) -> "Forcing":
        return Forcing(self.beta[time], self.coupling[time], self.imports[time])

    def outside_force(self, shedding: Floats) -> Floats:
        """The force on each class from outside the home, given Σ_j tau[b,j] <x[b,j]>."""
        return (self.coupling @ shedding[..., None])[..., 0] + self.imports


def crowding(others: ArrayLike, density_exponent: ArrayLike) -> Floats:
    """D^d, which divides transmission at home."""
    return np.maximum(others, 1.0) ** np.asarray(density_exponent)


@dataclass(frozen=True, eq=False)
class Equations:
    """The coefficients for a stretch of time in which nothing starts, ends or jumps."""

    parameters: Parameters
    flows_on: Bools  # by flow of the disease
    scales_on: Bools
    within: float = 1.0
    between: float = 1.0
    imports: ImportRate | None = None

    @classmethod
    def undated(cls, parameters: Parameters) -> "Equations":
        """With the flows and outside scales that have no dates, and no control or imports."""
        disease = parameters.disease
        flows_on, scales_on = (
            np.array([process.start is process.end is None for process in processes], bool)
            for processes in (disease.flows, disease.outside_scales)
        )
        return cls(parameters, flows_on, scales_on)

    def infection_free(self) -> "Equations":
        """Without imports or vaccination, with which no infection-free state would stand still."""
        disease = self.parameters.disease
        stays = np.array([flow.source != disease.susceptible[0] for flow in disease.flows], bool)
        return replace(self, flows_on=self.flows_on & stays, imports=None)

    @property
    def varies(self) -> bool:
        """Whether the forcing changes within the stretch."""
        return self.imports is not None and not self.imports.constant

    @cached_property
    def rates(self) -> Rates:
        given = self.parameters
        return Rates(
            given.by_distinct_flow(given.flow_rates * self.flows_on),
            given.relative_susceptibility,
            given.susceptibility[:, None] * given.mixing.home,
            given.infectivity,
            given.mask(given.disease.away),
            given.denominator,
            given.density_exponent,
            self.scales_on,
        )

    @property
    def beta(self) -> float:
        return self.parameters.rate("beta_int") * self.within

    @cached_property
    def unit_coupling(self) -> Floats:
        """The coupling for a `beta_ext` of 1."""
        given, people = self.parameters, self.parameters.population.class_means
        contacts = self.between * given.susceptibility[:, None] * given.mixing.outside
        return np.divide(contacts, people, out=np.zeros_like(contacts), where=people > 0)

    def forcing(self, days: ArrayLike) -> Forcing:
        """On one day, or on each of an array of days."""
        ones, coupling = np.ones(np.shape(days)), self.unit_coupling
        imports = np.zeros((*ones.shape, len(coupling)))
        if self.imports is not None:
            imports += self.imports(days)
        beta_ext = self.parameters.rate("beta_ext") * ones
        return Forcing(self.beta * ones, beta_ext[..., None, None] * coupling, imports)
