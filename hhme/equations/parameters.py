"""A model's description as arrays, and the transitions that its structure must have."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.describe import checks
from hhme.describe.disease import Disease
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.describe.processes import Flow
from hhme.describe.roles import Roles, roles_of
from hhme.errors import InputError, concerning

Denominator = Literal["others", "class"]


class Transitions(NamedTuple):
    """Which events exist, whatever their rates. Models that agree in this share one structure."""

    flows: tuple[tuple[int, int], ...]
    """The source and target of each. Flows that differ only in rate or dates count as one."""
    possible: tuple[tuple[bool, ...], ...]
    """By class and flow: whether its rate is ever above 0."""
    infections: tuple[tuple[int, int], ...]
    separable: bool
    """Whether every rate is a sum over the axes of a block, so that it can have two factors."""


@dataclass(frozen=True, eq=False)
class Parameters:
    """All that a model is given. Arrays have the class on their first axis."""

    population: Population
    disease: Disease
    mixing: Mixing
    denominator: Denominator
    density_exponent: float
    beta_int: float | None
    beta_ext: float | None

    def check(self) -> None:
        """Raise now if a list of values does not match the classes."""
        with concerning("disease"):
            for name in ("flow_rates", "relative_susceptibility", "infectivity", "susceptibility"):
                getattr(self, name)

    def rate(self, name: Literal["beta_int", "beta_ext"]) -> float:
        """One of the two transmission rates, which must be known by now."""
        if (rate := getattr(self, name)) is None:
            message = f"the model has no {name} yet: give it, or call calibrate"
            raise InputError(message, parameter=[name])
        return float(rate)

    @property
    def classes(self) -> tuple[str, ...]:
        return self.population.classes

    def mask(self, names: Iterable[str]) -> Bools:
        """By compartment: whether it is among `names`."""
        chosen = set(names)
        return np.array([name in chosen for name in self.disease.compartments])

    @cached_property
    def flow_rates(self) -> Floats:
        """By class and flow of the disease."""
        return self._columns((flow.rate, f"{flow.label}: rate") for flow in self.disease.flows)

    @cached_property
    def relative_susceptibility(self) -> Floats:
        """By class and infection."""
        routes = self.disease.infections
        return self._columns((i.susceptibility, f"susceptibility in {i.source}") for i in routes)

    @cached_property
    def infectivity(self) -> Floats:
        """By class and compartment."""
        given, names = self.disease.infectivity, self.disease.compartments
        return self._columns((given.get(name, 0.0), f"infectivity of {name}") for name in names)

    @cached_property
    def susceptibility(self) -> Floats:
        return checks.by_class(self.disease.susceptibility, self.classes, "susceptibility")

    def _columns(self, values: Iterable[tuple[checks.PerClass, str]]) -> Floats:
        columns = [checks.by_class(value, self.classes, what) for value, what in values]
        return np.reshape(columns, (-1, len(self.classes))).T

    @cached_property
    def term_of_flow(self) -> Ints:
        """For each flow of the disease, its place in `distinct_flows`."""
        kinds: list[tuple[object, ...]] = []
        given = [(flow.source, flow.target, flow.scale) for flow in self.disease.flows]
        for kind in given:
            if kind not in kinds:
                kinds.append(kind)
        return np.array([kinds.index(kind) for kind in given], np.int64)

    @cached_property
    def distinct_flows(self) -> list[Flow]:
        """The first of each set of flows that differ only in rate or dates."""
        return [self.disease.flows[i] for i in np.unique(self.term_of_flow, return_index=True)[1]]

    @cached_property
    def scaled_flows(self) -> list[int]:
        """The distinct flows whose rate depends on the household's state."""
        return [i for i, flow in enumerate(self.distinct_flows) if flow.scale is not None]

    def by_distinct_flow(self, rates: Floats) -> Floats:
        """Rates by class and flow of the disease, added up by distinct flow."""
        return rates @ (self.term_of_flow[:, None] == np.arange(len(self.distinct_flows)))

    @cached_property
    def transitions(self) -> Transitions:
        disease, position = self.disease, self.disease.compartments.index
        return Transitions(
            tuple((position(flow.source), position(flow.target)) for flow in self.distinct_flows),
            tuple(map(tuple, (self.by_distinct_flow(self.flow_rates) > 0).tolist())),
            tuple((position(i.source), position(i.target)) for i in disease.infections),
            not (self.scaled_flows or disease.outside_scales or disease.away),
        )

    def roles(self, flow_rates: Floats) -> Roles:
        """What each compartment means to each class, while the distinct flows have those rates."""
        return roles_of(self.disease, self.distinct_flows, flow_rates > 0, self.infectivity > 0)
