"""The model's equations, as docs/model.md gives them. For one person of class a:

    a flow               rate · scale(household), or c′ / (1 − c) for a coverage c
    infection at home    s · sus[a] · beta_int · Σ_b home[a,b] · Σ_j tau[b,j] x[b,j] / D^d
    infection outside    s · sus[a] · beta_ext · Σ_b outside[a,b] · Σ_j tau[b,j] <x[b,j]> / <N_b>
    imported infection   s · imports(t)[a]

Controls multiply entries of home and outside. With variants, each infection takes j from its own
variant's compartments. Head counts such as x[b,j] belong to the structure, and all else is a
coefficient. A vector of forces, or of shedding, has the classes of one variant after another.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme.arrays import Bools, Floats, same_values
from hhme.describe.imports import ImportRate
from hhme.equations.parameters import Denominator, Parameters, Transitions
from hhme.equations.schedules import Effect, Rollout


class Rates(NamedTuple):
    """The coefficients that differ from edge to edge, and are folded into the kernels' tables."""

    flows: Floats  # by class and distinct flow
    status_flows: Floats
    relative_susceptibility: Floats  # s, by class and infection
    contacts: Floats  # sus[a] · home[a,b]
    infectivity: Floats  # tau, by variant, class and compartment
    away: Bools  # by compartment
    denominator: Denominator
    density_exponent: float
    scales_on: Bools  # by outside scale
    status_factors: Floats  # outward, inward and within, by the household's status

    def has_cycles(self, transitions: Transitions, order: Sequence[Sequence[int]]) -> bool:
        """Whether an event leads back in the `order` in which a class's compartments are ranked."""
        kinds = (
            (transitions.flows, self.flows),
            (transitions.infections, self.relative_susceptibility),
        )
        changes = zip(transitions.status_flows, self.status_flows.tolist(), strict=True)
        return any(rate > 0 and target < source for (_, source, target), rate in changes) or any(
            rate > 0 and source in held and held.index(target) < held.index(source)
            for moves, rates in kinds
            for held, by_move in zip(order, rates.tolist(), strict=True)
            for (source, target), rate in zip(moves, by_move, strict=True)
        )

    def only(self, flows: Floats) -> "Rates":
        """With those rates of people's flows, and no change of status."""
        return self._replace(flows=flows, status_flows=0 * self.status_flows)


class Forcing(NamedTuple):
    """The coefficients that kernels take afresh at each stage. Arrays may lead with the time."""

    beta: Floats  # beta_int
    coupling: Floats  # sus[a] · beta_ext · outside[a,b] / <N_b>, for each variant
    imports: Floats

    def at(self, time: int) -> "Forcing":
        return Forcing(self.beta[time], self.coupling[time], self.imports[time])

    def outside_force(self, shedding: Floats) -> Floats:
        """The forces from outside the home, given Σ_j tau[b,j] <x[b,j]>."""
        return (self.coupling @ shedding[..., None])[..., 0] + self.imports


def crowding(others: ArrayLike, density_exponent: ArrayLike) -> Floats:
    """D^d, which divides transmission at home."""
    return np.maximum(others, 1.0) ** np.asarray(density_exponent)


@dataclass(frozen=True, eq=False)
class Equations:
    """The coefficients for a stretch of time, from `start`, in which nothing jumps."""

    parameters: Parameters
    flows_on: Bools  # by flow of the disease
    status_flows_on: Bools
    scales_on: Bools
    effects: Sequence[Effect] = ()
    rollouts: Sequence[Rollout] = ()
    imports: Sequence[ImportRate] = ()  # by variant, or none
    start: float = 0.0

    @classmethod
    def undated(cls, parameters: Parameters) -> "Equations":
        """With the flows and outside scales that have no dates, and no control or imports."""
        return cls(parameters, *parameters.undated)

    def infection_free(self) -> "Equations":
        """Without imports or vaccination, with which no infection-free state would stand still."""
        disease = self.parameters.disease
        stays = [flow.source != disease.susceptible[0] for flow in disease.flows]
        if all(stays) and not (self.rollouts or self.imports):
            return self
        flows_on = self.flows_on & np.array(stays, bool)
        return replace(self, flows_on=flows_on, rollouts=(), imports=())

    def flow_rates(self, days: Floats) -> Floats:
        """By day, class and distinct flow."""
        rates = np.tile(self._constant_rates, (*days.shape, 1, 1))
        for rollout in self.rollouts:
            rates[..., rollout.term] += rollout.rate(days)
        return rates

    def rates_on(self, day: float) -> Rates:
        given, contacts = self.parameters, self.parameters.contacts
        for effect in self._effects["home"]:
            contacts = (contacts[None] * effect.on(np.asarray(day)))[0]
        return Rates(
            self.flow_rates(np.asarray(day)) if self.rollouts else self._constant_rates,
            given.status_rates * self.status_flows_on,
            given.relative_susceptibility,
            contacts,
            given.infectivity_by_variant,
            given.away,
            given.denominator,
            given.density_exponent,
            self.scales_on,
            given.status_factors,
        )

    def beta_on(self, days: Floats) -> Floats:
        beta = np.full(days.shape, self.parameters.rate("beta_int"))
        for effect in self._effects["beta"]:
            beta = beta * (effect.factor(days) if callable(effect.factor) else effect.factor)
        return beta

    def unit_coupling_on(self, days: Floats) -> Floats:
        """The coupling of one variant, for a `beta_ext` of 1."""
        contacts = self.parameters.unit_coupling_by_setting
        for effect in self._effects["outside"]:
            contacts = contacts * effect.on(days)
        return contacts.sum(axis=-3)

    def forcing(self, days: ArrayLike) -> Forcing:
        """On one day, or on each of an array of days."""
        days, given = np.asarray(days, np.float64), self.parameters
        size, forces = len(given.classes), given.n_forces
        block = given.rate("beta_ext") * self.unit_coupling_on(days)
        coupling, imports = np.zeros((*days.shape, forces, forces)), np.zeros((*days.shape, forces))
        for first in range(0, forces, size):
            coupling[..., first : first + size, first : first + size] = block
        for variant, rate in enumerate(self.imports):
            imports[..., variant * size : (variant + 1) * size] = rate(days)
        return Forcing(self.beta_on(days), coupling, imports)

    @cached_property
    def rates(self) -> Rates:
        """At the start, like `beta` and `unit_coupling`."""
        return self.rates_on(self.start)

    @cached_property
    def beta(self) -> float:
        if not self._effects["beta"]:
            return self.parameters.rate("beta_int")
        return float(self.beta_on(np.asarray(self.start)))

    @cached_property
    def unit_coupling(self) -> Floats:
        return self.unit_coupling_on(np.asarray(self.start))

    @cached_property
    def forcing_varies(self) -> bool:
        varying = any(callable(effect.factor) for effect in self.effects)
        return varying or not all(rate.constant for rate in self.imports)

    @cached_property
    def rates_vary(self) -> bool:
        return bool(self.rollouts) or any(callable(e.factor) for e in self._effects["home"])

    @cached_property
    def kinks(self) -> Floats:
        """The days on which a coefficient is continuous, but its slope jumps."""
        return np.unique(
            np.concatenate([[], *(e.kinks for e in self.effects if callable(e.factor))])
        )

    @property
    def longest_step(self) -> float:
        """A longer step could miss a pulse in a function of time altogether."""
        sampled = any(rate.function is not None for rate in self.imports)
        return min(
            [0.5 if sampled else math.inf, *(effect.longest_step for effect in self.effects)]
        )

    @cached_property
    def _constant_rates(self) -> Floats:
        given = self.parameters
        undated = same_values(self.flows_on, given.undated[0])
        return given.undated_rates if undated else given.rates_while(self.flows_on)

    @cached_property
    def _effects(self) -> dict[str, list[Effect]]:
        """An effect on all contacts at home is one on `beta_int`, and needs no folding."""
        sorted_out: dict[str, list[Effect]] = {"beta": [], "home": [], "outside": []}
        for effect in self.effects:
            place = "beta" if effect.reach is None and np.ndim(effect.factor) == 0 else "home"  # type: ignore[arg-type]
            sorted_out[place if effect.at_home else "outside"].append(effect)
        return sorted_out
