"""The people of one run, and their support bubbles.

A *home* is a household together with its support partner, if it has one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import hhme
from hhme.plugin import Ints, compiled, sampling
from hhme_ibm.hill.parameters import Parameters

Indices = NDArray[np.int32]


class Community(NamedTuple):
    """People are numbered home by home, so that a household or a home is a range of them."""

    # Household k is bounds[k] : bounds[k + 1]. Home h has households 2h and 2h + 1, maybe empty.
    bounds: Indices
    household_of: Indices
    age: NDArray[np.int8]
    adheres: NDArray[np.bool_]  # by home


def draw_community(
    population: hhme.Population,
    households: int,
    by: sampling.Weighting,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Community:
    """Draw the people of one run. The classes of `population` are the three age groups."""
    drawn = sampling.draw_households(population, households, rng, by)
    adults = population.compositions[:, 1:].sum(axis=1)
    eligible = ((adults == 1) | (population.sizes == 1))[drawn]
    pairs = support_pairs(eligible, rng.uniform(*parameters.support_uptake), rng)
    alone = np.delete(drawn, pairs.ravel())

    chance = np.full(len(pairs) + len(alone), parameters.adherence)
    if parameters.support_adherence == "either":
        chance[: len(pairs)] = 1 - (1 - parameters.adherence) ** 2

    nobody = len(population.compositions)
    heads = np.vstack([population.compositions, np.zeros(3, np.int64)])
    kinds = np.full(2 * len(chance), nobody)
    kinds[: pairs.size] = drawn[pairs.ravel()]
    kinds[pairs.size :: 2] = alone
    people = int(population.sizes[drawn].sum())
    return Community(*_number_people(heads, kinds, people), rng.random(len(chance)) < chance)


def support_pairs(eligible: NDArray[np.bool_], uptake: float, rng: np.random.Generator) -> Ints:
    """Pairs of households. Each seeker in turn joins another seeker or an ineligible household."""
    candidates, hosts = np.flatnonzero(eligible), np.flatnonzero(~eligible)
    seekers = rng.permutation(candidates[rng.random(len(candidates)) < uptake])
    hosted, mutual = _count_pairs(len(seekers), len(hosts), rng)
    return np.vstack(
        [
            sampling.pair_with_hosts(seekers[:hosted], hosts, rng),
            seekers[hosted : hosted + 2 * mutual].reshape(-1, 2),
        ]
    )


@compiled(nogil=True)
def _count_pairs(seekers: int, hosts: int, rng: np.random.Generator) -> tuple[int, int]:
    hosted = mutual = 0
    while seekers > 0 and seekers + hosts > 1:
        seekers -= 1
        if rng.random() * (seekers + hosts) < hosts:
            hosts -= 1
            hosted += 1
        else:
            seekers -= 1
            mutual += 1
    return hosted, mutual


@compiled(nogil=True)
def _number_people(
    heads: Ints, kinds: Ints, people: int
) -> tuple[Indices, Indices, NDArray[np.int8]]:
    bounds = np.zeros(len(kinds) + 1, np.int32)
    household_of = np.empty(people, np.int32)
    age = np.empty(people, np.int8)
    person = 0
    for household, kind in enumerate(kinds):
        for group in range(heads.shape[1]):
            for _ in range(heads[kind, group]):
                household_of[person] = household
                age[person] = group
                person += 1
        bounds[household + 1] = person
    return bounds, household_of, age
