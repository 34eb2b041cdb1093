"""Gillespie's direct method, on the number of households in each state.

Each state and each group is a leaf of a binary tree of summed rates. Infection from outside is
proposed at a bound on its force and then thinned, so that an event changes two leaves and no more.
"""

import numpy as np

from hhme.plugin import Floats, Ints
from hhme_ibm.events.decorators import called, entry, inlined
from hhme_ibm.events.finding import follow
from hhme_ibm.events.kernel_data import (
    BATCH,
    CASES,
    DERIVED,
    EVENTS,
    GROUPS,
    SEATS,
    STATES,
    Groups,
    Imports,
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
    move_rate,
    state_rate,
)
from hhme_ibm.events.trees import draw_leaf, set_leaf, sum_up


@inlined
def _outgrown(r: Rules, t: Totals) -> bool:
    """Update the force from other households, and say whether it exceeds its bound."""
    passed = False
    for a in range(len(t.force)):
        force = 0.0
        for b in range(len(t.force)):
            force += r.outside[a, b] * t.shed[b]
        t.force[a] = force
        passed |= force + t.peak_imports[a] > t.bound[a]
    return passed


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
        t.bound[a] = t.force[a] * (1.15 + 4 / (1 + t.counters[CASES])) + t.peak_imports[a]
    first = len(tree) // 2
    for node in range(first, len(tree)):
        tree[node] = 0.0
    for state in range(t.counters[STATES]):
        s.infection[state] = infection_rate(s, t, state, s.force, state)
        if s.households[state]:
            tree[first + state] = s.households[state] * state_rate(s, state, copies)
            if s.quiet_flow[state]:
                t.counters[BATCH] = max(t.counters[BATCH], batch_of(s, state, copies))
    for group in range(t.counters[GROUPS]):
        tree[first + len(s.cases) + group] = group_rate(r, s, g, t, group)
    sum_up(tree)


@inlined
def _choose(
    r: Rules,
    s: States,
    t: Totals,
    imports: Imports,
    stretch: int,
    day: float,
    state: int,
    force: Floats,
    row: int,
    batch: int,
    rest: float,
) -> tuple[int, int]:
    """The class and move at `rest` along a household's cumulative rate; -1s if rejected."""
    flows, flow = len(r.flow_scale), s.flow[state] + s.quiet_flow[state] / batch
    if rest < flow:
        for a in range(len(r.rate)):
            for move in range(flows):
                rate = move_rate(r, s, state, a, move)
                rest -= rate if batch == 1 or r.is_case[r.target[move]] else rate / batch
                if rest < 0:
                    return a, move
        return -1, -1
    rest -= flow
    for a in range(len(r.rate)):
        proposed = s.susceptibility[state, a] * (force[row, a] + t.bound[a])
        if rest < proposed:
            since = day - imports.days[stretch]
            imported = imports.level[stretch, a] + imports.slope[stretch, a] * since
            for move in range(flows, len(r.source)):
                rest -= move_rate(r, s, state, a, move) * (force[row, a] + t.force[a] + imported)
                if rest < 0:
                    return a, move
            break
        rest -= proposed
    return -1, -1


@inlined
def _add(s: States, tree: Floats, undealt: Floats, state: int, number: int, copies: int) -> None:
    s.households[state] += number
    set_leaf(tree, state, s.households[state] * state_rate(s, state, copies))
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
        _add(s, tree, undealt, g.members[group, place], -1, copies)
        for count in s.counts[g.members[group, place]].flat:
            people += count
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
    imports: Imports,
    buckets: Ints,
    tree: Floats,
    undealt: Floats,
    rng: np.random.Generator,
    day: float,
    until: float,
    fewest: float,
    most: float,
    copies: int,
) -> float:
    """Simulate from `day`, and give the day reached.

    That is `until`, unless the cases leave the range from `fewest` to `most`, an array is full, or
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
        if not fewest <= n[CASES] <= most:
            break
        if stale or thinned > 32 + len(tree) // 8:
            _rebuild(r, s, g, t, tree, copies)
            stale, thinned = False, 0
        day += rng.standard_exponential() / tree[1]
        if not day < until:
            return until
        while stretch + 1 < len(imports.days) and imports.days[stretch + 1] <= day:
            stretch += 1

        leaf, batch, force = draw_leaf(tree, rng.random()), 1, s.force
        group = leaf - len(s.cases)
        if group < 0:
            state = row = leaf
            rest = rng.random() * state_rate(s, state, copies)
            batch = batch_of(s, state, copies) if s.quiet_flow[state] else 1
        else:
            rest, force = rng.random() * group_rate(r, s, g, t, group), g.force
            for row in range(size):
                state = g.members[group, row]
                rate = member_rate(s, g, t, state, row)
                if rest < rate or row + 1 == size or g.members[group, row + 1] < 0:
                    break
                rest -= rate
        a, move = _choose(r, s, t, imports, stretch, day, state, force, row, batch, rest)
        if move < 0:
            thinned += 1
            continue

        moved = 1 if move >= len(r.flow_scale) or r.is_case[r.target[move]] else batch
        if s.after[state, a, move] < 0:
            follow(r, s, buckets, n, state, a, move)
            if not s.scales.shape[1]:
                derive(r, s, t)
        new = s.after[state, a, move]
        t.people[a, r.source[move]] -= moved
        t.people[a, r.target[move]] += moved
        t.infections[a] += move >= len(r.flow_scale)
        n[CASES] += int(r.is_case[r.target[move]]) - int(r.is_case[r.source[move]])
        n[EVENTS] += 1
        if group < 0:
            _add(s, tree, undealt, state, -moved, copies)
            _add(s, tree, undealt, new, moved, copies)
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
