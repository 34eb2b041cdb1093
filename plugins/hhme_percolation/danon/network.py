"""One configuration network of bubbles, percolated over all p in one pass."""

import numpy as np
from numpy.typing import NDArray

import hhme
from hhme.plugin import Floats, Ints, compiled
from hhme.plugin.sampling import deal_groups, draw_households, pair_with_hosts
from hhme_percolation.danon.scenarios import Scenario

Nodes = NDArray[np.int32]


def draw_bubbles(
    population: hhme.Population, scenario: Scenario, households: int, rng: np.random.Generator
) -> Ints:
    """The people in each bubble, or lone household, that `households` random households form."""
    sizes = population.sizes.astype(np.int64)[draw_households(population, households, rng)]
    taking = rng.random(households) < scenario.uptake
    if scenario.up_to is not None:
        taking &= sizes <= scenario.up_to
    seekers = np.flatnonzero(taking)
    if scenario.rule == "drop":
        return sizes[~taking]
    if scenario.rule == "join":
        hosts = np.flatnonzero(~taking)
        hosted, rest = np.split(rng.permutation(seekers), [len(hosts)])
        groups = [pair_with_hosts(hosted, hosts, rng), deal_groups(rest, 2, rng)]
    else:
        shares = scenario.bubble_shares
        choice = rng.choice(list(shares), len(seekers), p=list(shares.values()))
        groups = [deal_groups(seekers[choice == count], count, rng) for count in shares]
    alone = np.ones(households, np.bool_)
    for members in groups:
        alone[members] = False
    return np.concatenate([sizes[alone], *(sizes[members].sum(axis=1) for members in groups)])


def draw_links(degrees: Ints, rng: np.random.Generator) -> Nodes:
    """A random matching of people, as rows of two nodes in random order. An odd one is left out."""
    ends = np.repeat(np.arange(len(degrees)), degrees)
    return deal_groups(ends, 2, rng).astype(np.int32)


@compiled(nogil=True, inline="always")
def _root(parent: Nodes, node: int) -> int:
    while parent[node] >= 0:
        above = parent[node]
        if parent[above] < 0:
            return above
        parent[node] = parent[above]
        node = parent[above]
    return node


@compiled(nogil=True)
def percolate(links: Nodes, nodes: int, stops: Ints) -> tuple[Floats, int]:
    """Add the links in order, joining components by union-find (Newman and Ziff's method).

    After each of `stops` links, ascending, a row records the largest component's share of the
    nodes, the mean size of the other components, and the mean size of that around one of their
    nodes (NaN if there are none). Also returns the number of links at which the plain mean peaks.

    The plain mean may rise again as p nears 1. The size-weighted mean diverges at the threshold
    alone, so the peak is sought only while that is at least half of its highest value.
    """
    parent = np.full(nodes, -1, np.int32)  # A root holds minus the size of its component.
    largest, components, squares = 1, nodes, nodes
    curves = np.full((len(stops), 3), np.nan)
    peak, peak_at, added = 0.0, 0, 0
    mean = weighted = highest_weighted = 1.0
    for row, stop in enumerate(stops):
        while added < stop:
            a, b = _root(parent, links[added, 0]), _root(parent, links[added, 1])
            added += 1
            if a == b:
                continue
            if parent[a] > parent[b]:
                a, b = b, a
            squares += 2 * parent[a] * parent[b]  # Numba multiplies in 64 bits.
            parent[a] += parent[b]
            parent[b] = a
            components -= 1
            largest = max(largest, -parent[a])
            mean = (nodes - largest) / max(components - 1, 1)
            weighted = (squares - largest**2) / max(nodes - largest, 1)
            highest_weighted = max(highest_weighted, weighted)
            if mean > peak and 2 * weighted >= highest_weighted:
                peak, peak_at = mean, added
        curves[row, 0] = largest / nodes
        if components > 1:
            curves[row, 1], curves[row, 2] = mean, weighted
    return curves, peak_at
