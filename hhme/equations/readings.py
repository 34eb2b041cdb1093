"""The means over households that a run records at each step, and their order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hhme.arrays import Bools, Floats, Ints
from hhme.describe.households import StateFunction
from hhme.equations.parameters import Parameters, Transitions


@dataclass(frozen=True, eq=False)
class Readings:
    """For each class, its people by compartment and then some weighted counts of them; the
    observables; and the share of households that are not wholly susceptible.

    The weighted counts are the people subject to each scaled flow; with a household status, those
    open to each infection from outside; and with that or an outside scale, each variant's shedding.
    """

    parameters: Parameters
    observables: Mapping[str, StateFunction] = field(default_factory=dict)

    @property
    def transitions(self) -> Transitions:
        """Those of the model. An observable needs each state of a block to be listed."""
        given = self.parameters.transitions
        return given._replace(separable=False) if self.observables else given

    @cached_property
    def by_class(self) -> Ints:
        """The places of the readings by class, and by compartment or weighted count."""
        given = self.parameters
        width = len(given.disease.compartments) + len(given.scaled_flows)
        width += len(given.disease.infections) * bool(given.disease.statuses)
        width += len(given.infectivity_by_variant) * self.has_shedding
        return np.arange(len(given.classes) * width).reshape(-1, width)

    @cached_property
    def people(self) -> Ints:
        """The places of the people by class and compartment."""
        return self.by_class[:, : len(self.parameters.disease.compartments)]

    @cached_property
    def subject_to_flows(self) -> Ints:
        """By class and distinct flow: the place of the reading that its rate multiplies."""
        given = self.parameters
        columns = np.array([source for source, _ in given.transitions.flows], np.int64)
        columns[given.scaled_flows] = self.people.shape[1] + np.arange(len(given.scaled_flows))
        return self.by_class[:, columns]

    @cached_property
    def exposed(self) -> Ints:
        """By class and infection: the place of the reading that the outside force multiplies."""
        given = self.parameters
        sources = [source for source, _ in given.transitions.infections]
        if not given.disease.statuses:
            return self.people[:, sources]
        return self.by_class[:, self.people.shape[1] + len(given.scaled_flows) :][:, : len(sources)]

    @property
    def has_shedding(self) -> bool:
        """Whether shedding has readings of its own, as it does not follow from the people."""
        return bool(self.parameters.disease.outside_scales or self.parameters.disease.statuses)

    def shedding(self, values: Floats) -> Floats:
        """By variant and class, from readings on the last axis."""
        tau = self.parameters.infectivity_by_variant
        if self.has_shedding:
            return values[..., self.by_class[:, -len(tau) :].T]
        return (values[..., None, self.people] * tau).sum(axis=-1)

    @property
    def observed(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.observables, self.by_class.size)}

    @property
    def households_infected(self) -> int:
        return self.by_class.size + len(self.observables)

    @property
    def size(self) -> int:
        return self.households_infected + 1

    def weights(self, of_people: Floats | Bools) -> Floats:
        """Weights on all the readings, from weights by class and compartment on the first axes."""
        weights = np.zeros((self.size, *of_people.shape[2:]))
        weights[self.people] = of_people
        return weights
