"""Events that lead from one piece of a split block into another.

The kernels take such an event from its source. Its arrival is added here, by an AIJ matrix with a
row for each event.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hhme.arrays import Floats, Ints
from hhme.assemble.pattern import Edges, Pattern
from hhme.backends.petsc.libraries import PETSc
from hhme.kernels.layout import Tables

if TYPE_CHECKING:
    from hhme.backends.petsc.distributed import PetscStructure


class Crossings:
    def __init__(self, structure: "PetscStructure") -> None:
        backend, self._patterns = structure.backend, structure.patterns
        kinds = [(p, edges) for p in self._patterns for edges in (p.flows, p.infections)]
        none = np.zeros(0, np.int64)
        self._source = np.concatenate([none, *(_sources(*kind) for kind in kinds)])
        target = np.concatenate([none, *(edges.arriving for _, edges in kinds)])
        count = len(target)
        backend.check_indices(int(backend.total(np.array([count]))[0]), "events between ranks")
        places = backend.layout(structure.space).places(target).astype(PETSc.IntType)
        self._transposed = PETSc.Mat().createAIJ(
            ((count, PETSc.DECIDE), (structure.size, PETSc.DECIDE)),
            csr=(np.arange(count + 1, dtype=PETSc.IntType), places, np.ones(count)),
            comm=backend.comm,
        )
        self._arrivals, self._fluxes = self._transposed.createVecs()

    def add(
        self, tables: Sequence[Tables], x: Floats, beta: float, force: Floats, out: Floats
    ) -> None:
        """Add to `out` what arrives in this rank's pieces from other pieces of `x`."""
        rates = [np.zeros(0)]
        for pattern, t in zip(self._patterns, tables, strict=True):
            # A piece of a split block is one factor, so it has no cross terms.
            e = pattern.infections.leaving
            on = t.force[pattern.factors.owner[pattern.infections.state[e]], t.infection_channel[e]]
            infections = t.infection_weight[e] * force[on] + beta * t.infection_home[e]
            rates += [t.flow_rate[pattern.flows.leaving], infections]
        self._fluxes.array[:] = x[self._source] * np.concatenate(rates)
        self._transposed.multTranspose(self._fluxes, self._arrivals)
        out += self._arrivals.array_r


def _sources(pattern: Pattern, edges: Edges) -> Ints:
    """The places in the vector of shares from which edges leave their pieces."""
    piece = pattern.factors.owner[edges.state[edges.leaving]] // 2
    return pattern.offset[piece] + edges.source[edges.leaving]
