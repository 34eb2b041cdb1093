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
    """For each class, its people by compartment and then those subject to each scaled flow; the
    observables; and the share of households that are not wholly susceptible."""

    parameters: Parameters
    observables: Mapping[str, StateFunction] = field(default_factory=dict)

    @property
    def transitions(self) -> Transitions:
        """Those of the model. An observable needs each state of a block to be listed."""
        given = self.parameters.transitions
        return given._replace(separable=False) if self.observables else given

    @cached_property
    def by_class(self) -> Ints:
        """The places of the readings by class, and by compartment or scaled flow."""
        given = self.parameters
        width = len(given.disease.compartments) + len(given.scaled_flows)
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
        columns[given.scaled_flows] = range(self.people.shape[1], self.by_class.shape[1])
        return self.by_class[:, columns]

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
