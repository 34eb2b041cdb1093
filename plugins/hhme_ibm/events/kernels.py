"""Gillespie's direct method, on the number of households in each state.

Each state and each group is a leaf of a binary tree of summed rates. Infection from outside is
proposed at a bound on its force and then thinned, so that an event changes two leaves and no more.
The kernels share a file because Numba's cache does not notice changes to callees in another.
"""

from typing import Any

import numpy as np
from numba import njit

from hhme_ibm.events.layout import (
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
from hhme_ibm.replicates import Floats
from hhme_ibm.sampling import Ints

_LEAST_BATCHES = 256  # a state's households are never moved in fewer batches than this

# Without Numba's runtime, passing arrays counts no references. Wrappers are slow to compile.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_entry = njit(cache=True, nogil=True, **_OPTIONS)
_NOT_FROM_PYTHON: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_called = njit(**_NOT_FROM_PYTHON)
_inner = njit(forceinline=True, **_NOT_FROM_PYTHON)


@_inner
def _set_leaf(tree: Floats, leaf: int, weight: float) -> None:
    node = np.uint64(len(tree) // 2 + leaf)
    tree[node] = weight
    while node > 1:
        weight += tree[node ^ np.uint64(1)]
        node >>= np.uint64(1)
        tree[node] = weight


@_inner
def _sum_up(tree: Floats) -> None:
    for node in range(len(tree) // 2 - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@_inner
def _draw_leaf(tree: Floats, uniform: float) -> int:
    node, leaves, rest = np.uint64(1), np.uint64(len(tree) // 2), uniform * tree[1]
    while node < leaves:
        node += node
        right = (rest >= tree[node]) & (tree[node + np.uint64(1)] > 0)
        rest -= tree[node] * right
        node += np.uint64(right)
    return np.int64(node - leaves)  # type: ignore[return-value]


@_called
def _file(counts: np.ndarray, buckets: np.ndarray, row: int) -> int:
    """The state that has the counts of `row`: `row` itself, now filed, if they are new."""
    code = np.uint64(0)
    for a in range(counts.shape[1]):
        for j in range(counts.shape[2]):
            code = (code + np.uint64(counts[row, a, j] + 1)) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(29)
    place = np.int64(code >> np.uint64(1)) % len(buckets)
    while buckets[place] >= 0:
        known, same = buckets[place], True
        for a in range(counts.shape[1]):
            for j in range(counts.shape[2]):
                same &= counts[known, a, j] == counts[row, a, j]
        if same:
            return known
        place = (place + 1) % len(buckets)
    buckets[place] = row
    return row


@_entry
def file_states(counts: np.ndarray, buckets: np.ndarray, rows: int) -> None:
    for row in range(rows):
        _file(counts, buckets, row)


@_called
def _follow(r: Rules, s: States, buckets: Ints, n: Ints, state: int, a: int, move: int) -> None:
    """Find where a move leads, adding that state if it is new."""
    row = n[STATES]
    for b in range(s.counts.shape[1]):
        for j in range(s.counts.shape[2]):
            s.counts[row, b, j] = s.counts[state, b, j]
    s.counts[row, a, r.source[move]] -= 1
    s.counts[row, a, r.target[move]] += 1
    s.after[state, a, move] = _file(s.counts, buckets, row)
    n[STATES] += s.after[state, a, move] == row


@_entry
def look_ahead(r: Rules, s: States, buckets: Ints, n: Ints, states: Ints) -> None:
    """Add the states that are one move from `states`, as far as there is room."""
    for state in states:
        for a in range(len(r.rate)):
            for move in range(len(r.source)):
                possible = s.counts[state, a, r.source[move]] and r.rate[a, move]
                if possible and s.after[state, a, move] < 0 and n[STATES] < len(s.cases):
                    _follow(r, s, buckets, n, state, a, move)


@_inner
def _rate(r: Rules, s: States, state: int, a: int, move: int) -> float:
    rate = s.counts[state, a, r.source[move]] * r.rate[a, move]
    if move < len(r.flow_scale) and r.flow_scale[move] >= 0:
        rate *= s.scales[state, r.flow_scale[move]]
    return rate


@_inner
def _divisor(r: Rules, everyone: float, of_class: float, exponent: float) -> float:
    return max(of_class if r.divide_by_class else everyone - 1, 1.0) ** exponent


@_called
def _derive(r: Rules, s: States, t: Totals) -> None:
    """Work out the rates of the states that have none yet."""
    classes = len(r.rate)
    for state in range(t.counters[DERIVED], t.counters[STATES]):
        outside, everyone = 1.0, 0.0
        for column in r.outside_scales:
            outside *= s.scales[state, column]
        s.cases[state] = s.flow[state] = s.quiet_flow[state] = 0
        for a in range(classes):
            s.present[state, a] = s.load[state, a] = s.shed[state, a] = 0.0
            s.susceptibility[state, a] = s.force[state, a] = 0.0
            for j in range(len(r.at_home)):
                count = s.counts[state, a, j]
                s.cases[state] += count * r.is_case[j]
                s.present[state, a] += count * r.at_home[j]
                s.load[state, a] += count * r.at_home[j] * r.infectivity[a, j]
                s.shed[state, a] += count * outside * r.infectivity[a, j]
            everyone += s.present[state, a]
        for a in range(classes):
            for move in range(len(r.source)):
                if move >= len(r.flow_scale):
                    s.susceptibility[state, a] += _rate(r, s, state, a, move)
                elif s.cases[state] or r.is_case[r.target[move]]:
                    s.flow[state] += _rate(r, s, state, a, move)
                else:
                    s.quiet_flow[state] += _rate(r, s, state, a, move)
            if s.load[state, a]:
                divisor = _divisor(r, everyone, s.present[state, a], r.density_exponent)
                for victim in range(classes):
                    s.force[state, victim] += r.home[victim, a] * s.load[state, a] / divisor
        s.infection[state] = _infection(s, t, state, s.force, state)
    t.counters[DERIVED] = t.counters[STATES]


@_inner
def _infection(s: States, t: Totals, state: int, force: Floats, row: int) -> float:
    rate = 0.0
    for a in range(len(t.bound)):
        rate += s.susceptibility[state, a] * (force[row, a] + t.bound[a])
    return rate


@_inner
def _batch(s: States, state: int, copies: int) -> int:
    """How many households make a quiet move together."""
    return max(1, min(copies, s.households[state] // _LEAST_BATCHES))


@_inner
def _state_rate(s: States, state: int, copies: int) -> float:
    quiet = s.quiet_flow[state] / _batch(s, state, copies) if s.quiet_flow[state] else 0.0
    return s.flow[state] + quiet + s.infection[state]


@_inner
def _member_rate(s: States, g: Groups, t: Totals, state: int, place: int) -> float:
    return s.flow[state] + s.quiet_flow[state] + _infection(s, t, state, g.force, place)


@_called
def _group_rate(r: Rules, s: States, g: Groups, t: Totals, group: int) -> float:
    """The rate of events in a group. This fills `g.force`."""
    size, everyone, classes = 0, 0.0, len(r.rate)
    while size < g.members.shape[1] and g.members[group, size] >= 0:
        for a in range(classes):
            everyone += s.present[g.members[group, size], a]
            g.force[size, a] = 0.0
        size += 1
    exponent = g.density_exponent if size > 1 else r.density_exponent
    for b in range(classes):
        load = of_class = 0.0
        for place in range(size):
            load += s.load[g.members[group, place], b]
            of_class += s.present[g.members[group, place], b]
        if load:
            divisor = _divisor(r, everyone, of_class, exponent)
            for place in range(size):
                own = s.load[g.members[group, place], b]
                for a in range(classes):
                    g.force[place, a] += (
                        r.home[a, b] * (own + g.guest_scale * (load - own)) / divisor
                    )
    rate = 0.0
    for place in range(size):
        rate += _member_rate(s, g, t, g.members[group, place], place)
    return rate


@_inner
def _outgrown(r: Rules, t: Totals) -> bool:
    """Bring the force from other households up to date. Has it passed its bound?"""
    passed = False
    for a in range(len(t.force)):
        force = 0.0
        for b in range(len(t.force)):
            force += r.outside[a, b] * t.shed[b]
        t.force[a] = force
        passed |= force + t.peak_imports[a] > t.bound[a]
    return passed


@_inner
def _add_shedding(s: States, t: Totals, state: int, households: int) -> None:
    for b in range(len(t.shed)):
        if s.shed[state, b]:
            t.shed[b] += households * s.shed[state, b] / t.heads[b]


@_called
def _rebuild(r: Rules, s: States, g: Groups, t: Totals, tree: Floats, copies: int) -> None:
    """Set a new bound on the outside force, and with it every leaf. Sums start afresh."""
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
        s.infection[state] = _infection(s, t, state, s.force, state)
        if s.households[state]:
            tree[first + state] = s.households[state] * _state_rate(s, state, copies)
            if s.quiet_flow[state]:
                t.counters[BATCH] = max(t.counters[BATCH], _batch(s, state, copies))
    for group in range(t.counters[GROUPS]):
        tree[first + len(s.cases) + group] = _group_rate(r, s, g, t, group)
    _sum_up(tree)


@_inner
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
    """The class and move that lie `rest` into a household's rate; -1s for a thinned proposal."""
    flows, flow = len(r.flow_scale), s.flow[state] + s.quiet_flow[state] / batch
    if rest < flow:
        for a in range(len(r.rate)):
            for move in range(flows):
                rate = _rate(r, s, state, a, move)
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
                rest -= _rate(r, s, state, a, move) * (force[row, a] + t.force[a] + imported)
                if rest < 0:
                    return a, move
            break
        rest -= proposed
    return -1, -1


@_inner
def _add(s: States, tree: Floats, undealt: Floats, state: int, number: int, copies: int) -> None:
    s.households[state] += number
    _set_leaf(tree, state, s.households[state] * _state_rate(s, state, copies))
    if len(undealt):
        _set_leaf(undealt, state, float(s.households[state]))


@_called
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
    """Settle whether a household of that state is in a bubble, and with whom.

    Until it has a case, its bubble makes no difference to a household. Drawing its partners only
    then, from those not yet dealt, is the same as dealing all households at the outset.
    """
    n = t.counters
    group, size, people = n[GROUPS], 1, 0
    if rng.random() * undealt[1] < n[SEATS]:
        size = g.members.shape[1]
        n[SEATS] -= size
    for place in range(size):
        g.members[group, place] = state if place == 0 else _draw_leaf(undealt, rng.random())
        _add(s, tree, undealt, g.members[group, place], -1, copies)
        for count in s.counts[g.members[group, place]].flat:
            people += count
    n[GROUPS] += 1
    if people > g.max_people:
        for place in range(1, size):
            g.members[n[GROUPS], 0], g.members[group, place] = g.members[group, place], -1
            n[GROUPS] += 1
    for new in range(group, n[GROUPS]):
        _set_leaf(tree, len(s.cases) + new, _group_rate(r, s, g, t, new))


@_entry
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
    _derive(r, s, t)
    if size:
        for state in range(len(s.households)):
            undealt[len(undealt) // 2 + state] = s.households[state]
        _sum_up(undealt)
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

        leaf, batch, force = _draw_leaf(tree, rng.random()), 1, s.force
        group = leaf - len(s.cases)
        if group < 0:
            state = row = leaf
            rest = rng.random() * _state_rate(s, state, copies)
            batch = _batch(s, state, copies) if s.quiet_flow[state] else 1
        else:
            rest, force = rng.random() * _group_rate(r, s, g, t, group), g.force
            for row in range(size):
                state = g.members[group, row]
                rate = _member_rate(s, g, t, state, row)
                if rest < rate or row + 1 == size or g.members[group, row + 1] < 0:
                    break
                rest -= rate
        a, move = _choose(r, s, t, imports, stretch, day, state, force, row, batch, rest)
        if move < 0:
            thinned += 1
            continue

        moved = 1 if move >= len(r.flow_scale) or r.is_case[r.target[move]] else batch
        if s.after[state, a, move] < 0:
            _follow(r, s, buckets, n, state, a, move)
            if not s.scales.shape[1]:
                _derive(r, s, t)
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
            _set_leaf(tree, leaf, _group_rate(r, s, g, t, group))
        elif size and s.cases[new]:
            _deal(r, s, g, t, tree, undealt, rng, new, copies)
        _add_shedding(s, t, state, -moved)
        _add_shedding(s, t, new, moved)
        stale = _outgrown(r, t)
    return day
