"""The households of day 0: who lives with whom, and in what state."""

from typing import Any

import numpy as np

import hhme
from hhme_ibm.events.description import Description
from hhme_ibm.replicates import Floats
from hhme_ibm.sampling import Ints, pair_with_hosts

_CHUNK = 512  # states decoded at a time


def round_fairly(expected: Floats, rng: np.random.Generator) -> Ints:
    """Whole numbers that have the means `expected` and, to within one, the same sum."""
    floors = np.floor(expected)
    carried = np.floor(np.cumsum(expected - floors) + rng.random())
    return (floors + np.diff(carried, prepend=0)).astype(np.int64)


def draw_population(
    description: Description, households: int, rng: np.random.Generator
) -> tuple[hhme.Population, int]:
    """The population once support bubbles have formed among `households`, and how many remain."""
    from hhme_bubbles import SupportBubbles

    population = description.model.population
    for policy in description.policies:
        change = type(policy).change_population
        if isinstance(policy, SupportBubbles) and change is SupportBubbles.change_population:
            population, households = _pair(population, households, policy, rng)
        else:
            population = policy.change_population(population)
    return population, households


def _pair(
    population: hhme.Population, households: int, bubbles: Any, rng: np.random.Generator
) -> tuple[hhme.Population, int]:
    heads, kinds = population.compositions, len(population.shares)
    alone = round_fairly(population.shares * households, rng)
    of, at_most = bubbles.eligible
    eligible = (
        heads[:, population.classes.index(hhme.check.class_name(of, population.classes))] <= at_most
    )
    seeking = round_fairly(alone * eligible * bubbles.uptake, rng)
    seekers, hosts = (np.repeat(np.arange(kinds), number) for number in (seeking, alone - seeking))
    # Rounding can leave a seeker or two more than hosts; a true excess was refused by the policy.
    pairs = pair_with_hosts(rng.permutation(seekers)[: len(hosts)], hosts, rng)
    pairs = pairs[population.sizes[pairs].sum(axis=1) <= (bubbles.max_size or np.inf)]
    alone -= np.bincount(pairs.ravel(), minlength=kinds)
    codes, formed = np.unique(pairs[:, 0] * kinds + pairs[:, 1], return_counts=True)
    merged = heads[codes // kinds] + heads[codes % kinds]
    numbers = np.concatenate([alone, formed])
    paired = hhme.Population(population.classes, np.vstack([heads, merged]), numbers)
    return paired, int(numbers.sum())


class DayZero:
    """Draws each household's state from the ODE's start, given its composition."""

    def __init__(
        self,
        description: Description,
        prevalence: float,
        immunity: float,
        start: Any,
        start_date: Any = None,
    ) -> None:
        model = description.standing
        if start is None:
            shares = model.start(prevalence, immunity)
        else:
            kept = description.model.project(
                1e-6,
                prevalence=prevalence,
                immunity=immunity,
                start=start,
                policies=description.policies,
                start_date=start_date,
                keep_distributions=True,
            ).distributions
            assert kept is not None
            shares = kept[0]
        self._space, self._disease = model.space, description.disease
        self._blocks = {}
        for block, heads in enumerate(model.population.compositions.tolist()):
            own = shares[model.space.offsets[block] : model.space.offsets[block + 1]]
            # Rare states first: a multinomial draw loses digits in what is left after the rest.
            states = np.flatnonzero(own > 0)[::-1]
            self._blocks[tuple(heads)] = block, states, own[states] / own[states].sum()

    def draw(
        self, population: hhme.Population, households: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, Ints]:
        """Distinct states, by class and compartment, and the households in each."""
        counts, numbers = [], []
        allotted = round_fairly(population.shares * households, rng)
        for heads, number in zip(population.compositions, allotted, strict=True):
            if number and (known := self._blocks.get(tuple(heads.tolist()))):
                block, states, chances = known
                drawn = rng.multinomial(number, chances)[::-1]
                counts += self._decode(block, states[::-1][drawn > 0])
                numbers.append(drawn[drawn > 0])
            elif number:
                # The ODE has no such household. The comparison of sizes will show that.
                origin = np.array(self._disease.compartments) == self._disease.susceptible[0]
                counts.append(np.outer(heads, origin)[None])
                numbers.append(np.array([number]))
        return np.concatenate(counts).astype(np.int16), np.concatenate(numbers)

    def _decode(self, block: int, states: Ints) -> list[np.ndarray]:
        chunks = np.split(states, np.flatnonzero(np.diff(states // _CHUNK)) + 1)
        return [
            self._space.counts(block, range(chunk[0], chunk[-1] + 1))[chunk - chunk[0], 0]
            for chunk in chunks
        ]
