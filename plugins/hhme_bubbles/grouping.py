"""Which groups of households can form, and their state space. No states are listed.

Shares are per household: a group's share, times its number of counted parts, is the share of
households that it stands for.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme_bubbles import capped_pairs, sizing
from hhme_bubbles.capped_pairs import Heads, Ints
from hhme_bubbles.lumping import Lumping


class Rules(NamedTuple):
    households: int
    uptake: float
    cap: float
    guest_scale: float
    density_exponent: float | None
    full_product: bool


class Group(NamedTuple):
    """A block: `weight` times the product of its members' distributions and that of the `rest`."""

    weight: float
    members: tuple[int, ...]  # household blocks, each a counted part
    rest: Heads | None = None  # the group's other households, lumped together


class Layout:
    def __init__(self, home: hhme.Space, rules: Rules) -> None:
        self.home, self.rules = home, rules
        population = home.population
        alone = 1 - rules.uptake + rules.uptake * chance_of_no_room(population, rules)
        self.groups = [Group(share, (i,)) for i, share in enumerate(alone.tolist()) if share > 0]
        self._levels: list[Ints] = []
        blocks = [home.blocks[group.members[0]] for group in self.groups]
        if rules.uptake > 0 and rules.households * population.sizes.min() <= rules.cap:
            states_alone = sum(home.sizes[group.members[0]] for group in self.groups)
            listing = self._focal_and_rest if self._reducible() else self._full_product
            joined = listing(states_alone)
            self.groups += joined
            blocks += map(self._block, joined)
        self.space = home.regrouped(blocks)

    @cached_property
    def lumping(self) -> Lumping:
        return Lumping(self.home, self._levels)

    def _reducible(self) -> bool:
        """Whether a household is affected by its partners only through their sum.

        An outside scale is no obstacle, since only the focal household's shedding is counted.
        A status or a whole-household flow is one, as a sum does not say who lives with whom.
        Pairs gain nothing: unordered, with both counted, they take half the states.
        """
        rules, disease = self.rules, self.home.disease
        own_state = bool(disease.statuses) or any(
            (flow.scale is not None or flow.whole_households) and np.any(flow.rate)
            for flow in disease.flows
        )
        return (
            rules.households > 2
            and rules.guest_scale == 1
            and not (own_state or rules.full_product)
        )

    def _focal_and_rest(self, states_alone: int) -> list[Group]:
        rules, heads = self.rules, self.home.population.compositions
        smallest = int(self.home.population.sizes.min())
        level = heads[heads.sum(axis=1) <= rules.cap - (rules.households - 1) * smallest]
        for still_to_add in reversed(range(rules.households - 1)):
            self._levels.append(level)
            room = rules.cap - still_to_add * smallest
            # Filled up with the smallest households, each pair here is a block of its own.
            blocks = capped_pairs.count_pairs(level, heads, room)
            if not still_to_add or blocks > sizing.MOST_BLOCKS:
                states = states_alone + sizing.states_in_pairs(self.home, level, room)
                sizing.require(rules.households, blocks, states, exact=not still_to_add)
            rest, focal = capped_pairs.pairs(level, heads, room)
            if still_to_add:
                level = capped_pairs.sums(level, heads, rest, focal)[0]
        rests = list(map(tuple, level.tolist()))
        return [
            Group(rules.uptake, (i,), rests[j])
            for i, j in zip(focal.tolist(), rest.tolist(), strict=True)
        ]

    def _full_product(self, states_alone: int) -> list[Group]:
        rules, sizes = self.rules, self.home.population.sizes
        # Every household has two states or more, which settles it for the largest groups.
        if (fewest := 2**rules.households) > sizing.MOST_STATES:
            sizing.require(rules.households, 1, fewest, exact=False)
        blocks, states = sizing.full_product(self.home, rules.households, rules.cap)
        sizing.require(rules.households, blocks, states + states_alone, exact=True)
        by_size = sorted(zip(sizes.tolist(), range(len(sizes)), strict=True))

        groups: list[Group] = []

        def fill(members: tuple[int, ...], first: int, room: float, weight: float) -> None:
            wanted = rules.households - len(members)
            for place in range(first, len(by_size)):
                size, block = by_size[place]
                if wanted * size > room:
                    break
                # Dividing by the factorial of each repeat leaves the distinct orders.
                joined, share = (*members, block), weight / (members.count(block) + 1)
                if wanted == 1:
                    groups.append(Group(share, joined))
                else:
                    fill(joined, place, room - size, share)

        # One order of a group's households stands for all, and each of its parts is counted.
        fill((), 0, rules.cap, rules.uptake * math.factorial(rules.households - 1))
        return groups

    def _block(self, group: Group) -> hhme.Block:
        parts = tuple(self.home.blocks[member].parts[0] for member in group.members)
        guest_scale, exponent = self.rules.guest_scale, self.rules.density_exponent
        if group.rest is None:
            return hhme.Block(parts, None, guest_scale, exponent)
        return hhme.Block((*parts, group.rest), (True, False), guest_scale, exponent)


@lru_cache(maxsize=8)
def layout_of(home: hhme.Space, rules: Rules) -> Layout:
    """The layout of groups, cached so that periods and runs with equal rules share it."""
    return Layout(home, rules)


def chance_of_no_room(population: hhme.Population, rules: Rules) -> Floats:
    """For each composition, the chance that the group it is dealt into is above the cap."""
    if rules.households * population.sizes.max() <= rules.cap:
        return np.zeros(len(population.sizes))
    by_size, others = np.bincount(population.sizes, population.shares), np.ones(1)
    for _ in range(rules.households - 1):
        others = np.convolve(others, by_size)
    too_many = population.sizes - rules.cap - 1
    return np.minimum(capped_pairs.total_within(too_many, -np.arange(len(others)), others), 1)
