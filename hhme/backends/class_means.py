"""Feeding the means by class with infection at home, where cases are tracked by group.

The blocks of class means get their flows and their infection from outside as any block does. Only
infection at home is not theirs to know: it is the flux of those events in the households' blocks.
"""

from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats
from hhme.kernels.fluxes import add_home_fluxes
from hhme.kernels.state_flags import ACTIVE, ANY

if TYPE_CHECKING:
    from hhme.backends.structure import Structure
    from hhme.backends.system import System


class ClassMeans:
    def __init__(self, structure: "Structure") -> None:
        space, infections = structure.space, structure.transitions.infections
        compartments = np.eye(len(space.disease.compartments))
        self._moves = np.array(
            [compartments[target] - compartments[source] for source, target in infections]
        )
        self._held = np.array([compartments[list(order)].any(axis=0) for order in space.order])
        self._n_terms = len(space.order) * len(infections)
        # Edges of parts that are not counted add to one more term, which nothing reads.
        self._terms = [
            np.where(
                factors.of_households[factors.owner[edges.state], edges.slot],
                edges.term,
                np.uint32(self._n_terms),
            )
            for factors, edges in ((p.factors, p.infections) for p in structure.patterns)
        ]
        own = [
            (
                offset + state - first,
                block - space.n_households,
                space.order[block - space.n_households][state],
            )
            for (block, first, stop), offset in zip(
                structure.pieces, structure.offsets.tolist(), strict=False
            )
            if block >= space.n_households
            for state in range(first, stop)
        ]
        self.places, self._class, self._compartment = np.array(own, np.int64).reshape(-1, 3).T
        """Where this process holds class means."""

    def add_slope(self, system: "System", x: Floats, beta: float, out: Floats) -> None:
        out[self.places] += self._infections(system, x, beta)[self._class, self._compartment]

    def add_resolved(
        self, system: "System", shift: float, beta: float, live: int, x: Floats
    ) -> None:
        """Complete a solve with the resolvent, in which each block has been solved by itself."""
        roles, size = system.roles, self._held.shape[1]
        alive = self._held & {ANY: self._held, ACTIVE: roles.cases}.get(live, roles.passing)
        flows = np.zeros((len(alive), size, size))
        for (source, target), rates in zip(
            system.structure.transitions.flows, system.rates.flows.T, strict=True
        ):
            flows[:, source, target] += rates
            flows[:, source, source] -= rates
        matrix = np.where(alive, shift, 1.0)[:, :, None] * np.eye(size) - alive[:, :, None] * flows
        added = np.linalg.solve(
            matrix.swapaxes(1, 2), self._infections(system, x, beta)[:, :, None]
        )
        x[self.places] += added[self._class, self._compartment, 0]

    def _infections(self, system: "System", x: Floats, beta: float) -> Floats:
        """The change that infection at home makes, by class and compartment."""
        structure, by_batch = system.structure, np.zeros((len(self._terms), self._n_terms + 1))
        structure.for_each_batch(
            lambda b: add_home_fluxes(
                system.tables[b], self._terms[b], structure.scratch, x, by_batch[b]
            )
        )
        fluxes = structure.backend.total(by_batch.sum(axis=0))[:-1]
        return beta * fluxes.reshape(-1, len(self._moves)) @ self._moves
