"""Sorting a population's classes into the model's three age groups."""

import math
from collections.abc import Mapping

import numpy as np

import hhme
from hhme.plugin import age_band

_YEARS = {"0-19": (0, 19), "20-64": (20, 64), "65+": (65, math.inf)}
AGE_GROUPS = tuple(_YEARS)


def in_age_groups(population: hhme.Population, ages: Mapping[str, str]) -> hhme.Population:
    """The population with AGE_GROUPS as its classes.

    `ages` gives the group of a class. A class named like "30-39" or "80+" needs no entry if it
    lies within one group.
    """
    given = {
        hhme.check.class_name(name, population.classes): hhme.check.name(group, "age group", _YEARS)
        for name, group in ages.items()
    }
    if len(given) < len(ages):
        raise hhme.InputError(f"one class has two age groups among {', '.join(ages)}")
    groups = {name: given.get(name) or _enclosing_group(name) for name in population.classes}
    if unplaced := [name for name, group in groups.items() if group is None]:
        raise hhme.InputError(
            f"the model's age groups are {', '.join(AGE_GROUPS)}, and no one of them holds the "
            f"class {' or '.join(map(repr, unplaced))}. Choose a group for each such class, as in "
            f"--age '{unplaced[0]}=GROUP' or ages={{{unplaced[0]!r}: GROUP}}"
        )
    membership = np.array([[group == age for age in AGE_GROUPS] for group in groups.values()])
    return hhme.Population(
        AGE_GROUPS,
        population.compositions @ membership,
        population.shares,
        synthetic=population.synthetic,
    )


def _enclosing_group(name: str) -> str | None:
    if (band := age_band(name)) and band.last is not None:
        for group, (low, high) in _YEARS.items():
            if low <= band.first and band.last <= high:
                return group
    return None
