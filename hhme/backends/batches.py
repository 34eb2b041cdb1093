"""Cutting a process's pieces into batches, which threads take in turn."""

from collections.abc import Sequence

import numpy as np

from hhme.enumerate.space import Piece

_LEAST_BATCH = 20_000  # states: below this, handing work to a thread costs more than it saves
_MOST_BATCHES = 128


def split_into_batches(pieces: Sequence[Piece]) -> list[Sequence[Piece]]:
    """Runs of pieces of about equal size. They do not depend on the cores, so neither do sums."""
    if not pieces:
        return []
    sizes = np.array([piece.stop - piece.first for piece in pieces])
    wanted = 2 ** int(np.log2(np.clip(sizes.sum() / _LEAST_BATCH, 1, _MOST_BATCHES)))
    batch = ((sizes.cumsum() - sizes / 2) * wanted / sizes.sum()).astype(int)
    cuts = [0, *(np.flatnonzero(np.diff(batch)) + 1), len(pieces)]
    return [pieces[cuts[i] : cuts[i + 1]] for i in range(len(cuts) - 1)]
