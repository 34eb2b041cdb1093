"""Gillespie's direct method, on the number of households in each state.

Each state and each group is a leaf of a binary tree of summed rates. Infection from outside is
proposed at a bound on its force and then thinned, so that an event changes two leaves and no more.
Controls that vary are thinned likewise, from their peak.
"""

import numpy as np

from hhme.plugin import Floats, Ints
from hhme_ibm.events.choosing import choose, share_in_force
from hhme_ibm.events.decorators import called, entry, inlined
from hhme_ibm.events.finding import follow
from hhme_ibm.events.kernel_data import (
    AT_HOME,
    BATCH,
    DERIVED,
    EVENTS,
    GROUPS,
    HOME,
    IMPORTED,
    LOGGED,
    SEATS,
    STATES,
    Groups,
    Lines,
    Rules,
    States,
    Totals,
)
from hhme_ibm.events.rates import (
    batch_of,
    derive,
    group_rate,
    infection_rate,
    member_rate,
    state_rate,
)
from hhme_ibm.events.trees import draw_leaf, set_leaf, sum_up


@inlined
def _outgrown(r: Rules, t: Totals) -> bool:
    """Update the force from other households, and say whether it exceeds its bound."""
    passed, classes = False, len(r.rate)
    for variant in range(len(t.cases)):
        first = variant * classes
        for a in range(classes):
            force = 0.0
            for b in range(classes):
                force += r.outside[a, b] * t.shed[first + b]
            t.force[first + a] = force
            passed |= force + t.peak_imports[first + a] > t.bound[first + a]
    return passed


@inlined
def _in_range(t: Totals) -> bool:
    inside = True
    for variant in range(len(t.cases)):
        inside &= t.fewest[variant] <= t.cases[variant] <= t.most[variant]
    return inside


@inlined
def _count(r: Rules, t: Totals, day: float, a: int, move: int, moved: int) -> None:
    source, target, n = r.source[move], r.target[move], t.counters
    t.people[a, source] -= moved
    t.people[a, target] += moved
    t.moves[a, move] += moved
    if r.case_of[source] >= 0:
        t.cases[r.case_of[source]] -= moved
    if r.case_of[target] >= 0:
        t.cases[r.case_of[target]] += moved
    n[EVENTS] += 1
    if t.logged[move]:
        row = n[LOGGED]
        t.log[row, 0], t.log[row, 1], t.log[row, 2], t.log[row, 3] = day, a, move, moved
        n[LOGGED] += 1


@inlined
def _add_shedding(s: States, t: Totals, state: int, households: int) -> None:
    for b in range(len(t.shed)):
        if s.shed[state, b]:
            t.shed[b] += households * s.shed[state, b] / t.heads[b]


@called
def _rebuild(r: Rules, s: States, g: Groups, t: Totals, tree: Floats, copies: int) -> None:
    """Set a new bound on the outside force, and recompute every rate in the tree."""
    for b in range(len(t.shed)):
        t.shed[b] = 0.0
    for state in range(t.counters[STATES]):
        if s.households[state]:
            _add_shedding(s, t, state, s.households[state])
    for group in range(t.counters[GROUPS]):
        for state in g.members[group]:
            if state >= 0:
                _add_shedding(s, t, state, 1)
    _outgrown(r, t)
    for a in range(len(t.bound)):
        variant = a // len(r.rate)
        slack = 1.15 + 4 / (1 + t.cases[variant] // t.batches[variant])
        t.bound[a] = t.force[a] * slack + t.peak_imports[a]
    first = len(tree) // 2
    for node in range(first, len(tree)):
        tree[node] = 0.0
    for state in range(t.counters[STATES]):
        s.infection[state] = infection_rate(s, t, state, s.force, state)
        if s.households[state]:
            tree[first + state] = s.households[state] * state_rate(s, t, state, copies)
            if s.quiet_flow[state]:
                t.counters[BATCH] = max(t.counters[BATCH], batch_of(s, state, copies))
    for group in range(t.counters[GROUPS]):
        tree[first + len(s.cases) + group] = group_rate(r, s, g, t, group)
    sum_up(tree)


@inlined
def _add(
    s: States, t: Totals, tree: Floats, undealt: Floats, state: int, number: int, copies: int
) -> None:
    s.households[state] += number
    set_leaf(tree, state, s.households[state] * state_rate(s, t, state, copies))
    if len(undealt):
        set_leaf(undealt, state, float(s.households[state]))


@called
def _deal(
    r: Rules,
    s: States,
    g: Groups,
    t: Totals,
    tree: Floats,
    undealt: Floats,
    rng: np.random.Generator,
    state: int,
    copies: int,
) -> None:
    """Draw whether a household in that state is in a bubble, and with whom.

    Until it has a case, its bubble makes no difference to a household. Drawing its partners only
    then, from those not yet dealt, is the same as dealing all households at the outset.
    """
    n = t.counters
    group, size, people = n[GROUPS], 1, 0
    if rng.random() * undealt[1] < n[SEATS]:
        size = g.members.shape[1]
        n[SEATS] -= size
    for place in range(size):
        g.members[group, place] = state if place == 0 else draw_leaf(undealt, rng.random())
        _add(s, t, tree, undealt, g.members[group, place], -1, copies)
        for a in range(len(r.rate)):
            for j in range(len(r.at_home)):
                people += s.counts[g.members[group, place], a, j]
    n[GROUPS] += 1
    if people > g.max_people:
        for place in range(1, size):
            g.members[n[GROUPS], 0], g.members[group, place] = g.members[group, place], -1
            n[GROUPS] += 1
    for new in range(group, n[GROUPS]):
        set_leaf(tree, len(s.cases) + new, group_rate(r, s, g, t, new))


@entry
def advance(
    r: Rules,
    s: States,
    g: Groups,
    t: Totals,
    imports: Lines,
    buckets: Ints,
    tree: Floats,
    undealt: Floats,
    rng: np.random.Generator,
    day: float,
    until: float,
    copies: int,
) -> float:
    """Simulate from `day`, and give the day reached.

    That is `until`, unless the cases of a variant leave their range, an array is full, or
    a new state needs its scales. Waiting times have no memory, so stopping changes nothing.
    """
    n, size = t.counters, g.members.shape[1]
    derive(r, s, t)
    if size:
        for state in range(len(s.households)):
            undealt[len(undealt) // 2 + state] = s.households[state]
        sum_up(undealt)
        for state in range(n[STATES]):
            while s.cases[state] and s.households[state]:
                if n[GROUPS] + size > len(g.members):
                    return day
                _deal(r, s, g, t, tree, undealt, rng, state, copies)
    stale, stretch, thinned = True, 0, 0

    while n[STATES] < len(s.cases) and n[GROUPS] + size <= len(g.members):
        if not _in_range(t) or n[LOGGED] == len(t.log):
            break
        if stale or thinned > 32 + len(tree) // 8:
            _rebuild(r, s, g, t, tree, copies)
            stale, thinned = False, 0
        day += rng.standard_exponential() / tree[1]
        if not day < until:
            return until
        while stretch + 1 < len(imports.days) and imports.days[stretch + 1] <= day:
            stretch += 1

        leaf, force, pressure = draw_leaf(tree, rng.random()), s.force, s.pressure
        group = leaf - len(s.cases)
        if group < 0:
            state = row = leaf
            rest = rng.random() * state_rate(s, t, state, copies)
        else:
            rest, force, pressure = (
                rng.random() * group_rate(r, s, g, t, group),
                g.force,
                g.pressure,
            )
            for row in range(size):
                state = g.members[group, row]
                rate = member_rate(s, g, t, state, row)
                if rest < rate or row + 1 == size or g.members[group, row + 1] < 0:
                    break
                rest -= rate
        most = copies if group < 0 else 1
        a, move, moved, place = choose(
            r, s, t, imports, stretch, day, state, force, row, most, rest
        )
        if move < 0:
            thinned += 1
            continue
        if len(r.peaks) and move >= len(r.flow_scale) and place != IMPORTED:
            sources = pressure[row] if place == HOME else t.shed
            if rng.random() >= share_in_force(r, day, a, move, place == HOME, sources):
                continue

        if s.after[state, a, move] < 0:
            follow(r, s, buckets, n, state, a, move)
            if not s.scales.shape[1]:
                derive(r, s, t)
        new = s.after[state, a, move]
        _count(r, t, day, a, move, moved)
        n[AT_HOME] += moved * (place == HOME)
        if group < 0:
            _add(s, t, tree, undealt, state, -moved, copies)
            _add(s, t, tree, undealt, new, moved, copies)
        else:
            g.members[group, row] = new
        if new >= n[DERIVED]:
            break
        if group >= 0:
            set_leaf(tree, leaf, group_rate(r, s, g, t, group))
        elif size and s.cases[new]:
            _deal(r, s, g, t, tree, undealt, rng, new, copies)
        _add_shedding(s, t, state, -moved)
        _add_shedding(s, t, new, moved)
        stale = _outgrown(r, t)
    return day
