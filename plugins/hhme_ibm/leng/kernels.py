"""Compiled loops: drawing who would infect whom, and epidemics by generation."""

import math

import numpy as np
from numpy.typing import NDArray

from hhme.plugin import Floats, Ints, compiled

People = NDArray[np.int32]


@compiled(nogil=True, inline="always")
def _transmits(rate: float, rng: np.random.Generator) -> bool:
    chance = rng.random()
    return chance < rate and chance < -math.expm1(-rate)  # The first test spares most exponentials.


@compiled(nogil=True)
def draw_links(
    pairs: Ints,
    rates: Floats,
    starts: Ints,
    susceptibility: Floats,
    transmissibility: Floats,
    room: int,
    rng: np.random.Generator,
) -> tuple[People, People]:
    """One-way links (infector, infected) and two-way links between people of paired households.

    A household paired with itself gets its inner links. `room` bounds the pairs of people.
    """
    links = np.empty((room, 2), np.int32)
    one_way, two_way = 0, room
    for pair in range(len(pairs)):
        a, b = pairs[pair]
        for i in range(starts[a], starts[a + 1]):
            for j in range(i + 1 if a == b else starts[b], starts[b + 1]):
                forth = _transmits(rates[pair] * transmissibility[i] * susceptibility[j], rng)
                back = _transmits(rates[pair] * transmissibility[j] * susceptibility[i], rng)
                if forth and back:
                    two_way -= 1
                    links[two_way, 0], links[two_way, 1] = i, j
                elif forth or back:
                    links[one_way, 0], links[one_way, 1] = (i, j) if forth else (j, i)
                    one_way += 1
    return links[:one_way].copy(), links[two_way:].copy()


@compiled(nogil=True)
def by_infector(links: People, people: int) -> tuple[People, People]:
    """Person i infects `targets[offsets[i]:offsets[i + 1]]`."""
    offsets = np.zeros(people + 2, np.int32)
    for infector in links[:, 0]:
        offsets[infector + 2] += 1
    for person in range(people):
        offsets[person + 2] += offsets[person + 1]
    targets = np.empty(len(links), np.int32)
    for link in range(len(links)):
        slot = links[link, 0] + 1
        targets[offsets[slot]] = links[link, 1]
        offsets[slot] += 1
    return offsets[:-1], targets


@compiled(nogil=True)
def alias_table(weights: Floats) -> tuple[Floats, People]:
    """Walker's alias table: a uniform draw i is kept with chance `keep[i]`, else `alias[i]`."""
    keep = weights * (len(weights) / weights.sum())
    alias = np.full(len(weights), weights.argmax(), np.int32)
    donor = 0
    for slot in range(len(weights)):
        short = slot
        while keep[short] < 1:
            while donor < len(weights) and keep[donor] < 1:
                donor += 1
            if donor == len(weights):
                return keep, alias
            alias[short] = donor
            keep[donor] -= 1 - keep[short]
            if donor > slot:  # Its own turn is still to come.
                break
            short = donor
    return keep, alias


@compiled(nogil=True)
def run_epidemics(
    offsets: People,
    targets: People,
    keep: Floats,
    alias: People,
    outside: Floats,
    seeds: float,
    epidemics: int,
    generations: int,
    counted: tuple[int, int],
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Ints]:
    """Totals over epidemics that start from a mean of `seeds` draws from the alias table.

    `outside[i]` is the mean number of community contacts that case i makes. Returns new cases by
    generation; the same, each divided by the share that was susceptible before; and how often
    each person fell ill in the generations `counted`.
    """
    people = len(outside)
    infected = np.zeros(people, np.bool_)
    cases = np.empty(people + 1, np.int32)
    new, corrected = np.zeros(generations), np.zeros(generations)
    times_ill = np.zeros(people, np.int64)
    for _ in range(epidemics):
        begin = end = 0
        for generation in range(generations):
            total, pressure = end, 0.0
            for case in cases[begin:end]:
                pressure += outside[case]
                for link in range(offsets[case], offsets[case + 1]):
                    # Always writing, and only sometimes advancing, avoids an unpredictable branch.
                    cases[total] = targets[link]
                    total += not infected[targets[link]]
                    infected[targets[link]] = True
            # A Poisson number of contacts, shared by weight, reaches each person independently
            # with chance 1 - exp(-rate), without a loop over the population.
            contacts = rng.poisson(pressure) if generation else int(seeds + rng.random())
            for _ in range(contacts):
                point = rng.random() * people
                slot = int(point)
                other = alias[slot]
                person = slot if point - slot < keep[slot] else other
                cases[total] = person
                total += not infected[person]
                infected[person] = True
            if total == end:
                break
            new[generation] += total - end
            corrected[generation] += (total - end) * people / (people - end)
            if counted[0] <= generation + 1 <= counted[1]:
                for case in cases[end:total]:
                    times_ill[case] += 1
            begin, end = end, total
        for case in cases[:end]:
            infected[case] = False
    return new, corrected, times_ill
