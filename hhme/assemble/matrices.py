"""The generator as SciPy sparse arrays. The row is the state left, the column the state entered."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hhme.arrays import Floats
from hhme.assemble.folding import fold_flows, fold_infections
from hhme.assemble.functions import evaluate_functions
from hhme.assemble.pattern import Edges, build_pattern
from hhme.enumerate.space import Piece, Space
from hhme.equations.coefficients import Rates
from hhme.equations.parameters import Parameters
from hhme.equations.readings import Readings


class Generator:
    """Rows of the generator for `pieces`, one after another, with a column for every state."""

    def __init__(
        self, space: Space, parameters: Parameters, rates: Rates, pieces: Sequence[Piece]
    ) -> None:
        transitions = parameters.transitions._replace(separable=False)
        self._pattern = pattern = build_pattern(space, transitions, pieces)
        values, factors = evaluate_functions(pattern, Readings(parameters)), pattern.factors
        self._folded = fold_flows(pattern, values, rates) | fold_infections(pattern, values, rates)
        self._first = space.offsets[factors.block] + factors.first_state
        self.states = (self._first[factors.owner] + factors.local)[factors.owner % 2 == 1]
        """For each row, its state's index in the whole space."""
        self._shape = len(self.states), space.n_states

    def internal(self, beta_int: float) -> sparse.csr_array:
        """`Q_int`."""
        at_home = self._matrix(self._pattern.infections, beta_int * self._folded["infection_home"])
        return self._matrix(self._pattern.flows, self._folded["flow_rate"]) + at_home

    def external(self, force: Floats) -> sparse.csr_array:
        """`Q_ext` for those outside forces of infection."""
        factors, edges = self._pattern.factors, self._pattern.infections
        on_edge = force[self._pattern.force[factors.owner[edges.state], self._pattern.channel]]
        return self._matrix(edges, on_edge * self._folded["infection_weight"])

    def _matrix(self, edges: Edges, rates: Floats) -> sparse.csr_array:
        factor = self._pattern.factors.owner[edges.state]
        rows = self._pattern.offset[factor // 2] + edges.source
        columns = self._first[factor] + edges.target
        columns[edges.leaving] = edges.arriving
        places = np.tile(rows, 2), np.concatenate((columns, self.states[rows]))
        matrix = sparse.csr_array((np.concatenate((rates, -rates)), places), shape=self._shape)
        matrix.eliminate_zeros()
        return matrix
