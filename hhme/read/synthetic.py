"""Compositions from household sizes and age shares alone."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from hhme import limits
from hhme.arrays import Bools, Floats, Ints
from hhme.describe import checks
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.read.bands import band_names, checked_ages
from hhme.read.class_mapping import position
from hhme.read.contact_reader import read_pyramid
from hhme.read.grid import Dialect
from hhme.read.population_reader import read_population
from hhme.read.pyramid import Pyramid
from hhme.read.selection import Selection
from hhme.read.source import Source

AGES = (0, 20)
_ADULT_AGE = 18


def synthetic_population(
    sizes: Population | Source,
    pyramid: Source | None = None,
    *,
    country: str | None = None,
    year: int | None = None,
    ages: Sequence[int] = AGES,
    classes: Sequence[str] | None = None,
    adults: Sequence[str] | None = None,
    roles: Mapping[str, str] | None = None,
    select: Mapping[str, object] | None = None,
) -> Population:
    """The population of greatest entropy with these sizes and ages, and an adult in every home.

    Parameters
    ----------
    sizes
        The households by size: a population, or anything that `read_population` takes.
    pyramid
        People by age, as a path, an array or a data frame, or one number for each class.
    country, year
        They pick from the pyramid's table. Without a pyramid, they supply one.
    ages
        The youngest age of each class, in years.
    classes
        The name of each class. By default the names follow from the ages.
    adults
        The classes of which every household has someone. By default they are those that are mostly
        18 or older.
    roles, select
        The roles of the pyramid's columns and the rows to keep, as in `read_population`.
    """
    starts = checked_ages(ages)
    households = sizes if isinstance(sizes, Population) else read_population(sizes)
    selection = Selection(roles, select, country, year)
    people = read_pyramid(pyramid, selection, starts, Dialect())
    selection.check_used(country=country, year=year)
    return synthesise(households, people, starts, classes, adults)


def synthesise(
    households: Population,
    pyramid: Pyramid,
    starts: Sequence[int],
    classes: Sequence[str] | None,
    adults: Sequence[str] | None,
) -> Population:
    if list(starts) != sorted(set(starts)):
        raise InputError(f"ages must rise, which {list(starts)} does not")
    usual = ["children", "adults"] if tuple(starts) == AGES else band_names(starts)
    names = checks.names(usual if classes is None else classes, "classes")
    if len(names) != len(starts):
        raise InputError(
            f"classes has {len(names)} names, for ages {', '.join(band_names(starts))}"
        )
    grown = np.array([(a + b) / 2 >= _ADULT_AGE for a, b in pairwise([*starts, math.inf])])
    if adults is not None:
        chosen = [position(name, names) for name in checks.one_or_many(adults)]
        grown = np.isin(np.arange(len(names)), chosen)
    by_size = np.bincount(households.sizes, households.shares).astype(float)
    sizes = np.flatnonzero(by_size).tolist()
    count = sum(math.comb(size + len(names) - 1, size) for size in sizes)
    what = f"with {len(names)} classes and sizes to {sizes[-1]}, the number of compositions"
    limits.at_most(min(count, 10**18), limits.COMPOSITIONS, what)
    people = pyramid.in_bands(starts)
    chances = _chances(by_size, people / people.sum(), grown)
    rows, shares = [], []
    for size in sizes:
        heads = _compositions(size, len(names))
        heads = heads[heads[:, grown].any(axis=1) & ~heads[:, people == 0].any(axis=1)]
        log_factorial = np.array([math.lgamma(n + 1) for n in range(size + 1)])
        log_weights = heads @ np.log(np.maximum(chances, 1e-300)) - log_factorial[heads].sum(axis=1)
        weights = np.exp(log_weights - log_weights.max())
        rows.append(heads)
        shares.append(by_size[size] * weights / weights.sum())
    line = (
        f"synthetic, with ages from {pyramid.reading or pyramid.origin} | {households.understood}"
    )
    heads, weights = np.concatenate(rows), np.concatenate(shares)
    return Population(names, heads, weights, synthetic=True, understood=line.rstrip(" |"))


def _chances(by_size: Floats, shares: Floats, grown: Bools) -> Floats:
    """The chance of each class for a member, before households without an adult are ruled out.

    The greatest entropy over members' classes has them independent, given that one is an adult.
    That condition sees only adult or not, so one number is left to fit: the chance of an adult.
    """
    sizes = np.arange(1, len(by_size))
    adult_share = shares[grown].sum()
    wanted = adult_share * (by_size[1:] @ sizes)
    if wanted < 1 - 1e-12:
        raise InputError(
            f"these sizes and ages give {wanted:.3g} adults to a household, too few for one in each"
        )
    if not shares[~grown].any():
        return shares
    low, high = 0.0, 1.0
    for _ in range(50):
        chance = (low + high) / 2
        reached = by_size[1:] @ (sizes * chance / -np.expm1(sizes * np.log1p(-chance)))
        low, high = (chance, high) if reached < wanted else (low, chance)
    return shares * np.where(grown, chance / adult_share, (1 - chance) / shares[~grown].sum())


def _compositions(size: int, classes: int) -> Ints:
    """Every way to deal `size` people to the classes, by stars and bars."""
    places = size + classes - 1
    bars = [(-1, *chosen, places) for chosen in combinations(range(places), classes - 1)]
    return np.diff(bars, axis=1) - 1
