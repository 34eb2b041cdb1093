"""A person-by-person solver with dictionaries, sharing no code with hhme.

A household is a tuple of people, a group an ordered tuple of households, and a distribution maps
groups to their number per household of the population.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product
from math import inf, prod
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import coo_array


class Person(NamedTuple):
    cls: int
    state: str
    marked: bool = False


@dataclass
class World:
    home: list
    outside: list
    beta_int: float
    beta_ext: float
    exponent: float
    infectivity: dict
    entry: str
    moves: object  # (person, household) -> [(new state, rate)]
    shedding: object = field(default=lambda household: 1.0)
    by_class: bool = False


def start(compositions, shares, chances):
    """Everyone independently in each state, with its chance."""
    distribution = {}
    for heads, share in zip(compositions, shares, strict=True):
        classes = [cls for cls, n in enumerate(heads) for _ in range(n)]
        for states in product(chances, repeat=len(classes)):
            household = tuple(map(Person, classes, states))
            distribution[household,] = share * prod(chances[state] for state in states)
    return distribution


def deal(singles, households, uptake=1.0, cap=inf):
    groups = defaultdict(float, {group: (1 - uptake) * n for group, n in singles.items()})
    for dealt in product(singles.items(), repeat=households):
        group = tuple(household for (household,), _ in dealt)
        number = uptake / households * prod(n for _, n in dealt)
        if sum(map(len, group)) <= cap:
            groups[group] += number
        else:
            for household in group:
                groups[household,] += number
    return groups


def part(groups):
    singles = defaultdict(float)
    for group, number in groups.items():
        for household in group:
            singles[household,] += number
    return singles


def share(distribution, state=None, cls=None, test=None):
    """People in `state` among those of `cls`, or those whose household passes `test`."""
    among = found = 0.0
    for group, number in distribution.items():
        for household in group:
            for person in household:
                if cls in (None, person.cls):
                    among += number
                    found += number * (test(household) if test else person.state == state)
    return found / among


def _force_at_home(world, group, at, victim, guest_scale, exponent):
    present = [(h, p) for h, home in enumerate(group) for p in home if p.state != "Q"]
    exponent = world.exponent if exponent is None or len(group) == 1 else exponent
    force = 0.0
    for h, other in present:
        alike = sum(p.cls == other.cls for _, p in present)
        divisor = max(alike if world.by_class else len(present) - 1, 1) ** exponent
        contact = world.home[victim.cls][other.cls] * (1 if h == at else guest_scale)
        force += world.beta_int * contact * world.infectivity.get(other.state, 0) / divisor
    return force


def evolve(world, distribution, days, guest_scale=1.0, exponent=None):
    groups, classes = list(distribution), len(world.home)
    index = {group: i for i, group in enumerate(groups)}
    events = [[] for _ in range(classes + 1)]  # from outside by class, and last all others
    people, shed = [], []
    for i, group in enumerate(groups):
        people.append(np.zeros(classes))
        shed.append(np.zeros(classes))
        for h, household in enumerate(group):
            for p, person in enumerate(household):
                people[i][person.cls] += 1
                infectivity = world.infectivity.get(person.state, 0)
                shed[i][person.cls] += infectivity * world.shedding(household)
                moves = [(classes, *move) for move in world.moves(person, household)]
                if person.state == "S":
                    force = _force_at_home(world, group, h, person, guest_scale, exponent)
                    moves += [(classes, world.entry, force), (person.cls, world.entry, 1.0)]
                for kind, state, rate in moves:
                    changed = (*household[:p], person._replace(state=state), *household[p + 1 :])
                    target = (*group[:h], changed, *group[h + 1 :])
                    if target not in index:
                        index[target] = len(groups)
                        groups.append(target)
                    events[kind] += [(rate, index[target], i), (-rate, i, i)]
    matrices = []
    for listed in events:
        rates, rows, columns = zip(*listed or [(0.0, 0, 0)], strict=True)
        matrices.append(coo_array((rates, (rows, columns)), (len(groups),) * 2).tocsr())
    first = np.array([distribution.get(group, 0.0) for group in groups])
    per_person = np.array(shed) / (first @ np.array(people))

    def slope(_, numbers):
        force = world.beta_ext * np.array(world.outside) @ (numbers @ per_person)
        return sum(f * (matrix @ numbers) for f, matrix in zip([*force, 1], matrices, strict=True))

    last = solve_ivp(slope, (0, days), first, "DOP853", rtol=1e-10, atol=1e-14).y[:, -1]
    return dict(zip(groups, last, strict=True))
