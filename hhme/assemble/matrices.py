"""The generator as SciPy sparse arrays. The row is the state left, the column the state entered."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hhme.arrays import Floats, Ints
from hhme.assemble.dynamics import Dynamics
from hhme.assemble.factors import factorise
from hhme.assemble.functions import evaluate_functions
from hhme.assemble.pressure import home_pressures
from hhme.assemble.tables import Edges, list_edges
from hhme.enumerate.space import Piece, Space


class Generator:
    """Rows of the generator for `pieces`, one after another, with a column for every state."""

    def __init__(self, space: Space, dynamics: Dynamics, pieces: Sequence[Piece]) -> None:
        factors = factorise(space, pieces, separable=False)
        scales = evaluate_functions(dynamics, factors).flow_scales
        flows = list_edges(space, factors, dynamics.flows, scales)
        infections = list_edges(space, factors, dynamics.infections, {})
        owner = factors.owner

        def indices(edges: Edges) -> tuple[Ints, Ints]:
            # Each piece before this one, and this one, has listed one empty outer state.
            factor = owner[edges.state]
            return edges.state - factor // 2 - 1, space.offsets[
                factors.block[factor]
            ] + edges.target

        self.states = (
            space.offsets[factors.block[owner]] + factors.first_state[owner] + factors.local
        )[owner % 2 == 1]
        """For each row, its state's index in the whole space."""
        self._shape = len(self.states), space.n_states
        self._flows, self._flow_rates = indices(flows), flows.rate
        self._infections, self._at_risk = indices(infections), infections.rate
        self._home = home_pressures(space, dynamics, factors)[0][infections.state, infections.slot]
        self._class = factors.cls[owner[infections.state], infections.slot]

    def internal(self, beta_int: float) -> sparse.csr_array:
        """`Q_int`."""
        at_home = self._matrix(self._infections, beta_int * self._home * self._at_risk)
        return self._matrix(self._flows, self._flow_rates) + at_home

    def external(self, force: Floats) -> sparse.csr_array:
        """`Q_ext` for that outside force of infection on each class."""
        return self._matrix(self._infections, force[self._class] * self._at_risk)

    def _matrix(self, edges: tuple[Ints, Ints], rates: Floats) -> sparse.csr_array:
        rows, columns = edges
        entries = np.concatenate((rates, -rates))
        places = np.tile(rows, 2), np.concatenate((columns, self.states[rows]))
        matrix = sparse.csr_array((entries, places), shape=self._shape)
        matrix.eliminate_zeros()
        return matrix
