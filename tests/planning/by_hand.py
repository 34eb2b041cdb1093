"""A person-by-person solver for every policy at once, which shares no code with hhme.

A household is its quarantine stage and its people, a group is a tuple of households, and a
distribution maps groups to their numbers. The policies that are `on` are written out by hand.
"""

from collections import defaultdict
from itertools import pairwise, product
from math import cos, pi, prod

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import coo_array

from policies.brute import part

CHILD, ADULT = 0, 1
HOME = np.array([[1.4, 1.2], [0.5, 1.1]])
SCHOOL, OTHER = np.array([[1.2, 0.1], [0.1, 0.0]]), np.array([[0.3, 0.5], [0.1, 0.9]])
BETA_INT, BETA_EXT, EXPONENT, IMPORTS = 0.5, 0.2, 0.7, 0.01
INFECTIVITY = {"I": 1.0, "J": 1.5}
RECOVERY = {"I": "R", "J": "Z"}
# By compartment: the variant's infectious compartment, and the susceptibility to it.
INFECTIONS = {"S": [("I", 1.0), ("J", 1.0)], "V": [("I", 0.3)], "R": [("J", 0.4)]}


def solve(on, group_size=2):
    """The distribution of households on day 6, and the person-days in quarantine per person."""
    singles = {(ADULT,): 0.5, (CHILD, ADULT): 0.5}
    if "support" in on:
        singles = {(ADULT,): 0.35, (CHILD, ADULT): 0.5, (ADULT, ADULT): 0.075}
    chances = {"S": 0.85, "I": 0.1, "J": 0.05} if "variants" in on else {"S": 0.9, "I": 0.1}
    total, state = sum(singles.values()), {}
    for classes, number in singles.items():
        for drawn in product(chances, repeat=len(classes)):
            people = tuple(zip(classes, drawn, strict=True))
            state[((0, people),)] = number / total * prod(map(chances.get, drawn))
    if "earlier doses" in on:
        state = dose(state, [0.2, 0.4], together=False)
    quarantined = 0.0
    for start, end in pairwise([0, 2, 3, 4, 6]):
        if "bubbles" in on and start in (2, 4):
            state = deal(state, group_size) if start == 2 else part(state)
        if "household campaign" in on and start == 3:
            state = dose(state, [0.35, 0.35], together=True)
        state, days = evolve(on, state, start, end)
        quarantined += days
    return state, quarantined


def shares(state, cls):
    found = defaultdict(float)
    for group, number in state.items():
        for _, people in group:
            for own, compartment in people:
                found[compartment] += number * (own == cls)
    return {name: number / sum(found.values()) for name, number in found.items()}


def deal(state, size):
    """Four households in five join groups, which may hold one more person than households."""
    groups = defaultdict(float, {group: 0.2 * number for group, number in state.items()})
    alone = {group[0]: number for group, number in state.items()}
    singles = sum(number for (_, people), number in alone.items() if len(people) == 1)
    for household, number in alone.items():
        fits = singles ** (size - 1)
        if len(household[1]) == 1:
            fits += (size - 1) * singles ** (size - 2) * (1 - singles)
        groups[household,] += 0.8 * number * (1 - fits)
    small = [household for household in alone if len(household[1]) == 1]
    for partners, last in product(product(small, repeat=size - 1), alone):
        # The larger household, if there is one, could have had any place in the group.
        places = size if len(last[1]) == 2 else 1
        groups[*partners, last] += 0.8 / size * places * prod(map(alone.get, (*partners, last)))
    return groups


def dosed(people, reached):
    pairs = zip(people, reached, strict=True)
    return tuple((cls, "V" if hit and state == "S" else state) for (cls, state), hit in pairs)


def dose(state, coverage, together):
    def fates(stage, people):
        for reached in product([True, False], repeat=1 if together else len(people)):
            pairs = zip(people, reached, strict=False)
            chance = prod(coverage[cls] if hit else 1 - coverage[cls] for (cls, _), hit in pairs)
            yield (stage, dosed(people, reached * len(people) if together else reached)), chance

    after = defaultdict(float)
    for group, number in state.items():
        for fate in product(*(fates(*household) for household in group)):
            after[tuple(household for household, _ in fate)] += number * prod(c for _, c in fate)
    return after


def events(on, group, at, day):
    """For one household of a group: what it becomes, at what rate, and times which coefficient."""
    stage, people = group[at]
    present = [(h, p) for h, (_, members) in enumerate(group) for p in members if p[1] != "Q"]
    crowding, shut = max(len(present) - 1, 1) ** EXPONENT, 0.3 if stage else 1.0

    def moved(i, state):
        return stage, (*people[:i], (people[i][0], state), *people[i + 1 :])

    for i, (cls, state) in enumerate(people):
        if state in RECOVERY:
            yield moved(i, RECOVERY[state]), 0.25, "constant"
        if state == "Q":
            yield moved(i, "R"), 0.2, "constant"
        if "away" in on and (cls, state) == (ADULT, "I") and people[0][0] == CHILD:
            yield moved(i, "Q"), 0.4, "constant"
        if "rollout" in on and state == "S":
            yield moved(i, "V"), 1.0, ("doses", cls)
        for variant, risk in INFECTIONS.get(state, ()):
            if variant == "I" or "variants" in on:
                yield moved(i, variant), risk * shut, ("outside", variant, cls)
                for h, (other, _) in (each for each in present if each[1][1] == variant):
                    near = (0.6 if stage else 1) if h == at else shut * (0.3 if group[h][0] else 1)
                    rate = risk * near * BETA_INT * HOME[cls, other] * INFECTIVITY[variant]
                    yield moved(i, variant), rate / crowding, ("home", CHILD in (cls, other))
    if "household rollout" in on:
        yield (stage, dosed(people, [True] * len(people))), 1.0, "household doses"
    if "quarantine" in on and day >= 2:
        cases = sum(state == "I" for _, state in people)
        if stage or cases:
            yield ((stage + 1) % 3, people), 2 / 3 if stage else 0.8 * cases, "constant"


def coefficients(on, day, force, adults):
    """`force` gives the outside force from contacts, and `adults` is their share of everyone."""
    controls = "controls" in on
    outside = SCHOOL * (0.2 if controls and day >= 2 else 1) + OTHER
    outside = outside * (1 + 0.5 * cos(2 * pi * (day - 1) / 7) if controls else 1)
    found = {"constant": 1.0, ("home", False): 1.0}
    found["home", True] = 1 + 0.1 * day if controls else 1.0
    for variant, cls in product(INFECTIVITY, (CHILD, ADULT)):
        found["outside", variant, cls] = force(variant, outside[cls]) + IMPORTS * (variant == "I")
    # A fifth of everyone is dosed each day from day 1 to day 4: 60% of adults, and then children.
    doses = 0.2 * (day - 1) if 1 <= day < 4 else -1
    found["doses", ADULT] = 0.2 / (adults - doses) if 0 <= doses < 0.6 * adults else 0
    doses, children = doses - 0.6 * adults, 1 - adults
    found["doses", CHILD] = 0.2 / (children - doses) if 0 <= doses < 0.9 * children else 0
    found["household doses"] = 0.1 / (1 - 0.1 * day)
    return found


def evolve(on, state, start, end):
    groups, edges = list(state), defaultdict(list)
    index = {group: i for i, group in enumerate(groups)}
    heads, shed, confined = [], {variant: [] for variant in INFECTIVITY}, []
    for i, group in enumerate(groups):
        heads.append(np.bincount([cls for _, people in group for cls, _ in people], minlength=2))
        confined.append(sum(s != "Q" for stage, people in group for _, s in people if stage))
        for variant in shed:
            shed[variant].append([0.0, 0.0])
        for at, (stage, people) in enumerate(group):
            known = sum(state == "I" for _, state in people) * ("home isolation" in on)
            out = (0.3 if stage else 1) * (1 - 0.7 * (1 - 0.5**known))
            for cls, compartment in (person for person in people if person[1] in shed):
                shed[compartment][i][cls] += out * INFECTIVITY[compartment]
            for household, rate, kind in events(on, group, at, start):
                target = (*group[:at], household, *group[at + 1 :])
                if index.setdefault(target, len(groups)) == len(groups):
                    groups.append(target)
                edges[kind] += [(rate, index[target], i), (-rate, i, i)]
    matrices = {}
    for kind, listed in edges.items():
        rates, rows, columns = zip(*listed, strict=True)
        matrices[kind] = coo_array((rates, (rows, columns)), (len(groups),) * 2).tocsr()
    first = np.array([state.get(group, 0.0) for group in groups])
    people, confined = first @ np.array(heads), np.array(confined)
    shed = {variant: np.array(rows) / people for variant, rows in shed.items()}

    def slope(day, y):
        numbers = y[:-1]
        shedding = {variant: numbers @ rows for variant, rows in shed.items()}
        factors = coefficients(
            on,
            min(day, end - 1e-12),
            lambda variant, contacts: BETA_EXT * contacts @ shedding[variant],
            people[ADULT] / people.sum(),
        )
        change = sum(factors[kind] * (matrix @ numbers) for kind, matrix in matrices.items())
        return np.append(change, numbers @ confined / people.sum())

    last = solve_ivp(slope, (start, end), [*first, 0], rtol=1e-8, atol=1e-11).y[:, -1]
    return dict(zip(groups, last, strict=False)), last[-1]
