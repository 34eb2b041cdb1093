"""Counting the states of groups before any is listed. Counts are floats, as they may be vast."""

import math

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme_bubbles.capped_pairs import Ints, total_within

MOST_BLOCKS = 250_000
MOST_STATES = 2**31 - 1  # what the 32-bit indices of a distributed run can reach
_QUICK_BLOCKS = 5_000
_VAST = 1e100


def require(households: int, blocks: float, states: float, *, exact: bool) -> None:
    """Refuse a space that is plainly too large. The model checks the others more closely."""
    if blocks <= MOST_BLOCKS and states <= MOST_STATES:
        if exact and blocks > _QUICK_BLOCKS:
            hhme.check.memory(round(states), f"the model with bubbles of {households} households")
        return
    shown = f"{states:,.0f}" if states < 1e15 else f"{min(states, _VAST):.3g}"
    bound = "" if exact and states < _VAST else "at least "
    limit = f"{MOST_STATES:,} states" if states > MOST_STATES else f"{MOST_BLOCKS:,} kinds of group"
    raise hhme.TooLargeError(
        f"bubbles of {households} households have {bound}{shown} states, and the limit is {limit}. "
        "Set or reduce max_size, or reduce the households in a group, the classes, or the "
        "compartments and stages."
    )


def states_in_pairs(home: hhme.Space, rests: Ints, cap: float) -> float:
    """The states of all blocks that pair a household with one of `rests`, within the cap."""
    partners = total_within(cap - rests.sum(axis=1), home.population.sizes, _home_states(home))
    return float(_states(home, rests) @ partners)


def full_product(home: hhme.Space, households: int, cap: float) -> tuple[float, float]:
    """The blocks and the states of all unordered groups within the cap."""
    sizes = home.population.sizes
    if households * sizes.max() <= cap:
        sizes, cap = np.zeros_like(sizes), 0
    blocks, states = (
        _multisets(sizes, weights, households, int(cap))
        for weights in (np.ones(len(sizes)), _home_states(home))
    )
    return blocks, states


def _multisets(sizes: Ints, weights: Floats, members: int, cap: int) -> float:
    """Over the multisets of total size up to `cap`, the sum of the products of their weights.

    These are Newton's identities, on polynomials whose power is the size.
    """
    totals = np.zeros((members + 1, cap + 1))
    totals[0, 0] = 1
    with np.errstate(over="ignore"):
        powers = [np.minimum(np.bincount(sizes, weights**k), _VAST) for k in range(members + 1)]
    for n in range(1, members + 1):
        for k in range(1, n + 1):
            for size in np.flatnonzero(powers[k][: cap // k + 1]):
                totals[n, k * size :] += powers[k][size] * totals[n - k, : cap + 1 - k * size]
        totals[n] = np.minimum(totals[n] / n, _VAST)
    return round(totals[members].sum())


def _home_states(home: hhme.Space) -> Floats:
    return np.array([min(size, _VAST) for size in home.sizes], np.float64)


def _states(home: hhme.Space, heads: Ints) -> Floats:
    widths = home.shape_of([1] * heads.shape[1])
    states = np.full(len(heads), float(math.prod(home.levels)))
    for column, width in zip(heads.T, widths, strict=True):
        present, which = np.unique(column, return_inverse=True)
        ways = [min(math.comb(n + width - 1, n), _VAST) for n in present.tolist()]
        states = np.minimum(states * np.array(ways, np.float64)[which], _VAST)
    return states
