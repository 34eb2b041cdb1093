"""Who would infect whom, if infected: a directed graph on people.

Each person's course of disease is drawn first. It fixes their total infectivity, and given that,
their bonds are independent. Those who are infected in the end are those whom a case can reach.
"""

from typing import NamedTuple

import numpy as np

from hhme.plugin import Floats, Ints
from hhme.plugin.validators import ModelDescription


class People(NamedTuple):
    """The people of a finite population, listed household by household."""

    heads: Ints  # by household and class
    home: Ints
    kind: Ints  # the class
    compartment: Ints

    @classmethod
    def of(cls, counts: np.ndarray) -> "People":
        """From head counts by household, class and compartment."""
        places = np.nonzero(counts)
        return cls(counts.sum(axis=2), *(np.repeat(axis, counts[places]) for axis in places))


class Bonds:
    def __init__(self, description: ModelDescription) -> None:
        self._given, disease = description, description.disease
        size = len(disease.compartments)
        # By class, source and target: the rates of flows, or the susceptibilities of infections.
        moves = np.zeros((len(description.classes), size, size))
        for move, rates in enumerate((description.rate * ~description.is_campaign).T):
            moves[:, description.source[move], description.target[move]] += rates
        self._leaving, self._onward = moves.sum(axis=2), moves.cumsum(axis=2)
        self.susceptible = description.among(disease.susceptible)
        self.susceptibility = self._leaving * self.susceptible
        """By class and compartment."""
        self._is_case = description.is_case
        contacts = description.contacts
        for control in description.controls:
            for factor, reach in description.factors(control):
                contacts = contacts * np.where(reach, factor, 1.0)
        self.home, self.outside = contacts[0], contacts[1:].sum(axis=0)

    def infectivity(self, people: People, rng: np.random.Generator) -> Floats:
        """Each person's infectivity, summed over the course that their disease would take."""
        total, where = np.zeros(len(people.kind)), people.compartment.copy()
        moving = self._is_case[people.kind, where] | (self.susceptibility[people.kind, where] > 0)
        who = np.flatnonzero(moving)
        while len(who):
            at = people.kind[who], where[who]
            stay = rng.standard_exponential(len(who)) / self._leaving[at]
            total[who] += self._given.infectivity[at] * stay
            onward = self._onward[at]
            where[who] = (onward <= rng.random((len(who), 1)) * onward[:, -1:]).sum(axis=1)
            who = who[self._is_case[people.kind[who], where[who]]]
        return total

    def at_home(self, people: People, infectivity: Floats, rng: np.random.Generator) -> Ints:
        """The bonds within households, as two rows: the infector and the infected."""
        model, sizes = self._given.model, people.heads.sum(axis=1)
        others = sizes[people.home] - 1
        divisor = people.heads[people.home, people.kind] if model.denominator == "class" else others
        pressure = infectivity / np.maximum(divisor, 1) ** model.density_exponent
        source = np.repeat(np.arange(len(others)), others)
        first = (sizes.cumsum() - sizes)[people.home[source]]
        target = first + np.arange(len(source)) - (others.cumsum() - others)[source]
        target += target >= source
        exposure = self.home[people.kind[target], people.kind[source]] * pressure[source]
        exposure *= self.susceptibility[people.kind, people.compartment][target]
        return np.stack([source, target])[:, rng.standard_exponential(len(source)) < exposure]

    def between_homes(self, people: People, infectivity: Floats, rng: np.random.Generator) -> Ints:
        """The bonds from contacts outside the household, as two rows: infector and infected."""
        heads, bonds = people.heads.sum(axis=0), [np.zeros((2, 0), np.int64)]
        susceptibility = self.susceptibility[people.kind, people.compartment]
        for kind, highest in enumerate(self.susceptibility.max(axis=1)):
            members = np.flatnonzero(people.kind == kind)
            rate = highest * self.outside[kind] * len(members) / np.maximum(heads, 1)
            contacts = rng.poisson(rate[people.kind] * infectivity)
            source = np.repeat(np.arange(len(contacts)), contacts)
            target = rng.choice(members, len(source))
            kept = rng.random(len(source)) * highest < susceptibility[target]
            bonds.append(np.stack([source, target])[:, kept])
        return np.hstack(bonds)


def reached(people: int, bonds: Ints, seeds: Ints) -> np.ndarray:
    """For each person, whether a path of bonds leads to them from one of `seeds`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    ends = np.hstack([bonds, [np.full(len(seeds), people), seeds]]).astype(np.int32)
    graph = csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(people + 1, people + 1))
    found = np.zeros(people + 1, bool)
    found[breadth_first_order(graph, people, return_predecessors=False)] = True
    return found[:-1]
