"""Exact results for an infinite population. A size distribution is indexed by people, from 0."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyadd, polymul, polypow
from numpy.typing import NDArray

import hhme
from hhme.plugin import Floats
from hhme_percolation.danon.scenarios import Scenario


def bubble_sizes(population: hhme.Population, scenario: Scenario) -> Floats:
    """The share of bubbles by size, a household on its own counting as one."""
    households = np.bincount(population.sizes, population.shares)
    taking = scenario.uptake * households
    if scenario.up_to is not None:
        taking[scenario.up_to + 1 :] = 0
    others = households - taking
    seekers, hosts = taking.sum(), others.sum()
    # Sizes add, so a bubble's distribution is a product of its members' generating functions.
    bubbles: NDArray = others
    if seekers and scenario.rule == "group":
        for count, share in scenario.bubble_shares.items():
            merged = polypow(taking / seekers, count, maxpower=count)
            bubbles = polyadd(bubbles, seekers * share / count * merged)
    elif seekers and scenario.rule == "join":
        hosted = min(seekers, hosts)
        bubbles = (seekers - hosted) / 2 * polypow(taking / seekers, 2)
        if hosts:
            merged = hosted * polymul(taking / seekers, others / hosts)
            bubbles = polyadd(bubbles, polyadd(merged, (1 - hosted / hosts) * others))
    if not bubbles.any():
        raise hhme.InputError(f"scenario {scenario.name} drops every household of this population")
    return bubbles / bubbles.sum()


def mean_size(sizes: Floats) -> float:
    return float(np.arange(len(sizes)) @ sizes)


def threshold(sizes: Floats) -> float:
    """<k> / (<k²> - <k>), or NaN where even all links together make no giant component."""
    k = np.arange(len(sizes))
    links, onward = k @ sizes, (k * (k - 1)) @ sizes
    return float(links / onward) if onward >= links else math.nan


def household_r(sizes: Floats, attack_rates: Sequence[float], outside: float) -> float:
    """The paper's R_H: the mean of size times attack rate, times infections outside per case.

    `attack_rates` start at size 1, and the last holds for all larger sizes.
    """
    k = np.arange(1, len(sizes))
    rates = np.asarray(attack_rates)[np.minimum(k, len(attack_rates)) - 1]
    return float(outside * (k * rates) @ sizes[1:])
