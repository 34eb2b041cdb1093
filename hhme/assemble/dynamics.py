"""The processes that are in force for a while, as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.describe import checks
from hhme.describe.disease import Disease
from hhme.describe.households import StateFunction
from hhme.describe.mixing import Mixing
from hhme.describe.roles import Roles

Denominator = Literal["others", "class"]


class Moves(NamedTuple):
    """Flows or infections: their compartments, and their rates by class and move."""

    source: Ints
    target: Ints
    rate: Floats


@dataclass(frozen=True)
class Dynamics:
    """All that shapes the tables, but for the scalars `beta_int` and the outside force.

    `flows_on` and `scales_on` say which of the disease's flows and outside scales act.
    """

    classes: tuple[str, ...]
    disease: Disease
    mixing: Mixing
    denominator: Denominator
    density_exponent: float
    flows_on: tuple[bool, ...]
    scales_on: tuple[bool, ...]
    observables: tuple[tuple[str, StateFunction], ...] = ()

    def check(self) -> None:
        """Raise now if a list of values does not match the classes."""
        for name in ("flows", "infections", "infectivity", "susceptibility"):
            getattr(self, name)

    @cached_property
    def flows(self) -> Moves:
        flows = self.disease.flows
        moves = self._moves((f.source, f.target, f.rate, f"{f.label}: rate") for f in flows)
        return moves._replace(rate=moves.rate * np.array(self.flows_on))

    @cached_property
    def infections(self) -> Moves:
        return self._moves(
            (i.source, i.target, i.susceptibility, f"susceptibility in {i.source}")
            for i in self.disease.infections
        )

    def _moves(self, moves: Iterable[tuple[str, str, checks.PerClass, str]]) -> Moves:
        rows, position = list(moves), self.disease.compartments.index
        rates = [checks.by_class(rate, self.classes, what) for _, _, rate, what in rows]
        return Moves(
            np.array([position(row[0]) for row in rows], np.int64),
            np.array([position(row[1]) for row in rows], np.int64),
            np.reshape(rates, (len(rows), len(self.classes))).T,
        )

    @cached_property
    def infectivity(self) -> Floats:
        """By class and compartment."""
        given = self.disease.infectivity
        return np.column_stack(
            [
                checks.by_class(given.get(name, 0.0), self.classes, f"infectivity of {name}")
                for name in self.disease.compartments
            ]
        )

    @cached_property
    def susceptibility(self) -> Floats:
        return checks.by_class(self.disease.susceptibility, self.classes, "susceptibility")

    @cached_property
    def entry_weights(self) -> Floats:
        """By class and compartment: where infection takes someone who is as everyone starts."""
        source, target, rate = self.infections
        first = source == source[0]
        return rate[:, first] @ np.eye(len(self.disease.compartments))[target[first]]

    @cached_property
    def roles(self) -> Roles:
        return Roles.of(self.disease)

    @cached_property
    def scaled_flows(self) -> list[int]:
        """Positions of the flows whose rate depends on the household's state."""
        return [i for i, flow in enumerate(self.disease.flows) if flow.scale is not None]

    @property
    def separable(self) -> bool:
        """Whether every rate is a sum over the axes of a block, so that it has two factors."""
        scaled = any(self.flows_on[i] for i in self.scaled_flows)
        return not (scaled or any(self.scales_on) or self.observables or self.disease.away)

    @property
    def n_readings(self) -> int:
        """Means over households: people by class and compartment, people who are subject to each
        scaled flow by class, observables, and last the share that is not wholly susceptible."""
        by_class = len(self.disease.compartments) + len(self.scaled_flows)
        return len(self.classes) * by_class + len(self.observables) + 1

    def by_class(self, readings: Floats) -> Floats:
        """A view of the last axis of `readings` as class, then compartment or scaled flow."""
        of_classes = readings[..., : -len(self.observables) - 1]
        return of_classes.reshape(*readings.shape[:-1], len(self.classes), -1)

    def people(self, readings: Floats) -> Floats:
        """A view of the last axis of `readings` as class and compartment."""
        return self.by_class(readings)[..., : len(self.disease.compartments)]

    def mask(self, names: Iterable[str]) -> Bools:
        chosen = set(names)
        return np.array([name in chosen for name in self.disease.compartments])

    def has_cycles(self, order: tuple[tuple[int, ...], ...]) -> bool:
        """Whether an event can lower a state's index."""
        return any(
            rate[cls, move] > 0 and at in held and held.index(to) < held.index(at)
            for source, target, rate in (self.flows, self.infections)
            for move, (at, to) in enumerate(zip(source.tolist(), target.tolist(), strict=True))
            for cls, held in enumerate(order)
        )
