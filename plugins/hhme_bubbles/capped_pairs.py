"""Pairing head counts under a size cap, without listing the pairs that do not fit."""

from math import prod

import numpy as np
from numpy.typing import NDArray

from hhme.plugin import Floats

Ints = NDArray[np.integer]
Heads = tuple[int, ...]


def total_within(room: NDArray, sizes: Ints, weights: Floats) -> Floats:
    """For each entry of `room`, the sum of the weights whose size is at most that."""
    order = np.argsort(sizes, kind="stable")
    running = np.concatenate(([0.0], weights[order].cumsum()))
    return running[np.searchsorted(sizes[order], room, side="right")]


def count_pairs(left: Ints, right: Ints, cap: float) -> int:
    """How many pairs of a row of `left` and one of `right` hold at most `cap` people."""
    return int(total_within(cap - left.sum(axis=1), right.sum(axis=1), np.ones(len(right))).sum())


def pairs(left: Ints, right: Ints, cap: float) -> tuple[Ints, Ints]:
    """The row numbers of those pairs, in the order of `left`."""
    sizes = right.sum(axis=1)
    order = np.argsort(sizes, kind="stable")
    partners = np.searchsorted(sizes[order], cap - left.sum(axis=1), side="right")
    first = np.repeat(np.arange(len(left)), partners)
    return first, order[np.arange(len(first)) - (partners.cumsum() - partners)[first]]


def sums(left: Ints, right: Ints, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The distinct rows of `left[first] + right[second]`, and which of them each pair gives."""
    # Keys in a mixed radix add as their rows do, and sort far faster.
    radix = (left.max(axis=0, initial=0) + right.max(axis=0, initial=0) + 1).tolist()
    kind = np.int64 if prod(radix) < 2**63 else object
    place = np.array([prod(radix[k + 1 :]) for k in range(len(radix))], kind)
    keys = (left @ place)[first] + (right @ place)[second]
    _, example, which = np.unique(keys, return_index=True, return_inverse=True)
    return left[first[example]] + right[second[example]], which
