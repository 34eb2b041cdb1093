"""Giving doses to the people of a finite population."""

from math import comb

import numpy as np

from hhme.plugin.array_types import Floats, Ints
from hhme.plugin.validators.model_description import ModelDescription


def dose(
    description: ModelDescription,
    move: int,
    chance: Floats,
    counts: np.ndarray,
    numbers: Ints,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Ints]:
    """The states and their numbers of households, after one round of a campaign.

    The order is kept, so where each row is one household, it is the same row afterwards.

    Parameters
    ----------
    description, move
        The model, and the position of the campaign's flow among its moves.
    chance
        By class, the chance of being reached. It is one chance for a whole household if the
        campaign goes by households.
    counts, numbers
        Head counts by state, class and compartment, and the households in each state.
    rng
        The source of random numbers.
    """
    source, target = description.source[move], description.target[move]
    covered = np.flatnonzero(chance)
    together = description.disease.flows[move].whole_households and len(covered)
    for kinds in [covered] if together else covered[:, None]:
        waiting, p = counts[:, kinds, source], chance[kinds[0]]
        trials = waiting.any(axis=1).astype(int) if together else waiting[:, 0]
        most = int(trials.max(initial=0))
        # Nobody reached comes last, because the last outcome takes up any rounding error.
        odds = [
            [comb(n, k) * p**k * (1 - p) ** max(n - k, 0) for k in range(most, -1, -1)]
            for n in range(most + 1)
        ]
        drawn = rng.multinomial(numbers, np.array(odds)[trials])
        row, column = np.nonzero(drawn)
        moved = (most - column)[:, None] * (waiting[row] if together else 1)
        counts, numbers = counts[row], drawn[row, column]
        counts[:, kinds, source] -= moved
        counts[:, kinds, target] += moved
    return counts, numbers


def dose_before_day_0(
    description: ModelDescription, counts: np.ndarray, numbers: Ints, rng: np.random.Generator
) -> tuple[np.ndarray, Ints]:
    """As `dose`, for each campaign that was done before day 0 in turn.

    Parameters
    ----------
    description, counts, numbers, rng
        As for `dose`.
    """
    for move in np.flatnonzero(description.is_campaign & description.undated).tolist():
        counts, numbers = dose(description, move, description.rate[:, move], counts, numbers, rng)
    return counts, numbers
