"""Finite populations: drawing households, and putting them together at random.

A finite population is an array with one entry for each household, its row in
`population.compositions`. Groups and pairs refer to positions in that array.

Attributes
----------
MAX_HOUSEHOLDS
    The most households that can be drawn.
Weighting
    The type of a choice between weighing compositions by their "households" or their "people".
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

import hhme
from hhme.plugin.array_types import Floats, Ints

__all__ = [
    "MAX_HOUSEHOLDS",
    "Weighting",
    "allocate_households",
    "composition_shares",
    "deal_groups",
    "draw_households",
    "pair_with_hosts",
    "round_fairly",
]

Weighting = Literal["households", "people"]

MAX_HOUSEHOLDS = 100_000_000


def composition_shares(population: hhme.Population, by: Weighting = "households") -> Floats:
    """The chance of each composition: that of a random household, or of a random person's.

    Parameters
    ----------
    population
        The shares of the compositions.
    by
        Whether to weigh each composition by its share of "households" or of "people".
    """
    if by not in ("households", "people"):
        raise hhme.InputError(f"households are drawn by 'households' or 'people', not {by!r}")
    weights = population.shares * (population.sizes if by == "people" else 1)
    return weights / weights.sum()


def draw_households(
    population: hhme.Population,
    count: int,
    rng: np.random.Generator,
    by: Weighting = "households",
) -> Ints:
    """The compositions of households that are drawn independently, in ascending order.

    Parameters
    ----------
    population, by
        As for `composition_shares`.
    count
        The number of households.
    rng
        The source of random numbers.
    """
    counts = rng.multinomial(_household_count(count), composition_shares(population, by))
    return np.repeat(np.arange(len(counts)), counts)


def allocate_households(
    population: hhme.Population, count: int, by: Weighting = "households"
) -> Ints:
    """The compositions of households, each in its share, rounded by largest remainders.

    Parameters
    ----------
    population, by
        As for `composition_shares`.
    count
        The number of households.
    """
    count = _household_count(count)
    exact = count * composition_shares(population, by)
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: count - counts.sum()]] += 1
    return np.repeat(np.arange(len(counts)), counts)


def deal_groups(households: ArrayLike, size: int, rng: np.random.Generator) -> Ints:
    """Deal households at random into groups, one to a row. Too few for a last group stay out.

    Parameters
    ----------
    households
        The positions of the households that take part.
    size
        The number of households in a group.
    rng
        The source of random numbers.
    """
    if size < 1:
        raise hhme.InputError(f"a group needs at least one household, not {size}")
    shuffled = rng.permutation(np.asarray(households, np.int64))
    return shuffled[: len(shuffled) // size * size].reshape(-1, size)


def pair_with_hosts(seekers: ArrayLike, hosts: ArrayLike, rng: np.random.Generator) -> Ints:
    """Rows of (seeker, host): each seeker, in order, with a random host of its own.

    Parameters
    ----------
    seekers, hosts
        The positions of the households on each side. There must be enough hosts.
    rng
        The source of random numbers.
    """
    seeking, hosting = np.asarray(seekers, np.int64), np.asarray(hosts, np.int64)
    if len(seeking) > len(hosting):
        raise hhme.InputError(
            f"{len(seeking):,} households seek a partner, but only {len(hosting):,} can host one"
        )
    return np.column_stack([seeking, rng.choice(hosting, len(seeking), replace=False)])


def round_fairly(expected: Floats, rng: np.random.Generator) -> Ints:
    """Round numbers up or down at random, keeping the mean of each and, within one, their sum.

    Parameters
    ----------
    expected
        The numbers to round.
    rng
        The source of random numbers.
    """
    floors = np.floor(expected)
    carried = np.floor(np.cumsum(expected - floors) + rng.random())
    return (floors + np.diff(carried, prepend=0)).astype(np.int64)


def _household_count(count: int) -> int:
    return hhme.check.whole_number(count, "households", 1, MAX_HOUSEHOLDS)
