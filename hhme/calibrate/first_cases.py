"""How an outside force changes a distribution that has no cases."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from hhme.backends.system import System


class FirstCases:
    """About the distribution `base`. Only a system's susceptibilities matter, so many share one."""

    def __init__(self, system: "System", base: Floats) -> None:
        given = system.readings.parameters
        self._size, self._base = system.size, _sparse(base)
        # With no flows, an infection-free state can only be left for one with a new case.
        still, made = system.changed(system.rates.only(0 * system.rates.flows)), np.empty(len(base))
        self._by_force = [
            _sparse(still.apply(base, 0.0, unit, made)) for unit in np.eye(given.n_forces)
        ]
        self._classes = len(given.classes)
        empty = system.read(base)[system.readings.people] == 0
        self.infected: Bools = empty | ~given.mask(given.disease.susceptible)
        """By class and compartment: anywhere but the susceptible ones that the base fills."""

    @property
    def base(self) -> Floats:
        shares = np.zeros(self._size)
        shares[self._base[0]] = self._base[1]
        return shares

    def change(self, force: Floats) -> Floats:
        """The rate at which that outside force changes `base`. It may be the first variant's."""
        change = np.zeros(self._size)
        for size, (places, rates) in zip(force.tolist(), self._by_force, strict=False):
            if size:
                change[places] += size * rates
        return change

    def index_cases(self, force: Floats) -> Floats:
        """The part of `change` that makes households with one new case."""
        cases = self.change(force)
        cases[self._base[0]] = 0
        return cases

    @cached_property
    def by_class(self) -> tuple[Ints, Floats]:
        """The states that have index cases, and their rates under a unit force on each class."""
        cases = np.array([self.index_cases(unit) for unit in np.eye(self._classes)])
        places = np.flatnonzero(cases.any(axis=0))
        return places, cases.take(places, axis=1)


def _sparse(values: Floats) -> tuple[Ints, Floats]:
    places = np.flatnonzero(values != 0)
    return places, values[places]
