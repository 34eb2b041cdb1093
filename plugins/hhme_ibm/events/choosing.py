"""Choosing the event that happens in a household."""

from hhme.plugin import Floats
from hhme_ibm.events.decorators import called, inlined
from hhme_ibm.events.kernel_data import (
    HOME,
    IMPORTED,
    INWARD,
    NO_INFECTION,
    OUTSIDE,
    Lines,
    Rules,
    States,
    Totals,
)
from hhme_ibm.events.rates import batch_of, case_batch, channel_rate, move_rate


@inlined
def choose(
    r: Rules,
    s: States,
    t: Totals,
    imports: Lines,
    stretch: int,
    day: float,
    state: int,
    force: Floats,
    row: int,
    copies: int,
    rest: float,
) -> tuple[int, int, int, int]:
    """The event at `rest` along a household's cumulative rate.

    That is its class, its move (-1 if it is rejected), the households that make it, and its place.
    """
    classes, flows, batch = len(r.rate), len(r.flow_scale), case_batch(s, t, state, -1)
    quiet = batch_of(s, state, copies) if s.quiet_flow[state] else 1
    flow = s.flow[state] / batch + s.quiet_flow[state] / quiet
    if rest < flow:
        for a in range(classes):
            for move in range(flows):
                moved = batch if s.cases[state] or r.case_of[r.target[move]] >= 0 else quiet
                rate = move_rate(r, s, state, a, move)
                rest -= rate if moved == 1 else rate / moved
                if rest < 0:
                    return a, move, moved, NO_INFECTION
        return -1, -1, 0, NO_INFECTION
    rest -= flow
    for variant in range(len(t.cases)):
        batch = case_batch(s, t, state, variant)
        rest *= batch
        for a in range(classes):
            c = variant * classes + a
            proposed = channel_rate(s, t, state, force, row, c)
            if rest < proposed:
                since, inward = day - imports.days[stretch], s.status[state, INWARD]
                imported = imports.level[stretch, c] + imports.slope[stretch, c] * since
                at_home, outside = force[row, c], inward * t.force[c]
                for move in range(flows, len(r.source)):
                    rate = move_rate(r, s, state, a, move) * (r.variant[move] == variant)
                    total = rate * (at_home + outside + inward * imported)
                    if rest < total:
                        place = OUTSIDE if rest < rate * (at_home + outside) else IMPORTED
                        return a, move, batch, HOME if rest < rate * at_home else place
                    rest -= total
                return -1, -1, 0, NO_INFECTION
            rest -= proposed
        rest /= batch
    return -1, -1, 0, NO_INFECTION


@called
def share_in_force(
    r: Rules, day: float, a: int, move: int, at_home: bool, sources: Floats
) -> float:
    """The force on class `a` from `sources`, as a share of that with all factors at their peak."""
    lines, low, high = r.factors, 0, len(r.factors.days)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if lines.days[middle] <= day else (low, middle)
    since, first = day - lines.days[low], r.variant[move] * len(r.rate)
    now = peak = 0.0
    for place in range(0 if at_home else 1, 1 if at_home else len(r.contacts)):
        for b in range(len(r.rate)):
            force = r.contacts[place, a, b] * sources[first + b]
            if force > 0:
                peak += force
                for f in range(len(r.peaks)):
                    if r.reach[f, place, a, b]:
                        force *= (lines.level[low, f] + lines.slope[low, f] * since) / r.peaks[f]
                now += force
    return now / peak if peak else 0.0
