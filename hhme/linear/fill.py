"""How large a factorisation will be, and whether to make one."""

import os
from collections.abc import Sequence

import numpy as np

from hhme.enumerate.space import Piece, Space

BYTES_PER_ASSEMBLED_STATE = 1500
_BYTES_PER_ENTRY = 12
_LARGEST_UNASKED_FACTORS = 200e6  # bytes
_ENTRIES_PER_ROUND = 150  # for each state: making that many takes as long as a few rounds of GMRES


def factor_bytes(space: Space, pieces: Sequence[Piece]) -> float:
    """Of one factorisation, with the matrix that it is made from.

    A row fills in to about half of the largest set of states that agree in one head count.
    """
    block, first, stop = np.array(pieces, np.int64).reshape(-1, 3).T
    states, moves = (stop - first).astype(np.float64), max(map(len, space.order)) - 1
    widest = states * moves / (space.heads[block].max(axis=(1, 2)) + moves)
    return float(states @ (BYTES_PER_ASSEMBLED_STATE + _BYTES_PER_ENTRY * widest / 2))


def always_factorise() -> bool:
    return bool(os.environ.get("HHME_FACTORISATION"))


def is_cheap(size: float, states: int, rounds: int) -> bool:
    """Whether factors of `size` bytes cost less than that many rounds of iteration on `states`."""
    per_state = BYTES_PER_ASSEMBLED_STATE + _BYTES_PER_ENTRY * _ENTRIES_PER_ROUND * rounds
    return size <= min(per_state * states, _LARGEST_UNASKED_FACTORS)
