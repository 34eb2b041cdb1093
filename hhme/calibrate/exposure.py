"""Infection from outside the home, delivered all at once."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats

if TYPE_CHECKING:
    from hhme.backends.system import System

CERTAIN = 40.0  # a hazard that nobody escapes, to the precision of a double


class Exposure:
    """Each person escapes with the chance exp(−s · dose), where s is their susceptibility.

    A dose is an outside force integrated over time. Nothing else happens while it is given.
    """

    def __init__(self, system: "System") -> None:
        rates = system.rates
        self._still = system.changed(rates.only(0 * rates.flows))
        weights, inward = rates.relative_susceptibility, rates.status_factors[1]
        least = weights.min(where=weights > 0, initial=1) * inward.min(where=inward > 0, initial=1)
        self.certain_dose = CERTAIN / float(least)
        """A larger dose infects nobody more."""
        people = system.structure.space.heads.sum(axis=(1, 2)).max()
        self._most_hazard = float(people * weights.sum(axis=1).max() * inward.max())

    def __call__(self, shares: Floats, dose: Floats) -> Floats:
        """The distribution after a `dose` on each class, which may be the first variant's alone.

        The exponential is summed by uniformisation. Its terms are all positive, so that the
        smallest dose keeps its digits.
        """
        system, force = self._still, np.zeros(self._still.readings.parameters.n_forces)
        force[: len(dose)] = np.minimum(dose, self.certain_dose)
        if not (mean := self._most_hazard * float(force.max())) > 0:
            return shares.copy()
        moved, change = shares.copy(), np.empty(system.size)
        total, weights = math.exp(-mean) * shares, math.exp(-mean)
        for count in range(1, math.ceil(mean + 9 * math.sqrt(mean)) + 12):
            moved += system.apply(moved, 0.0, force / mean, change)
            weight = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
            total += weight * moved
            weights += weight
        return np.maximum(total / weights, 0)
