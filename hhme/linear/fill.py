"""How large a factorisation will be, and whether to make one."""

import os
from collections.abc import Sequence

import numpy as np

from hhme.enumerate.space import Piece, Space

BYTES_PER_CYCLIC_STATE = 2500  # the generator, its triangles and a Krylov basis
_LARGEST_UNASKED_FACTORS = 20e6  # bytes; beyond them sweeps are faster
_LARGEST_REUSED_FACTORS = 200e6


def factor_bytes(space: Space, pieces: Sequence[Piece]) -> float:
    """Of one factorisation. Blocks with several axes fill in far more than those with one."""
    block, first, stop = np.array(pieces, np.int64).reshape(-1, 3).T
    fill = np.where(np.count_nonzero(space.heads[block], (1, 2)) > 1, 2.1, 0.5)
    return float(12 * fill @ (stop - first) ** 1.75)


def will_factorise(factors: float, reused: bool = False) -> bool:
    """Whether factors of that many bytes are the first resort. Implicit steps reuse theirs."""
    most = _LARGEST_REUSED_FACTORS if reused else _LARGEST_UNASKED_FACTORS
    return factors <= most or bool(os.environ.get("HHME_FACTORISATION"))
