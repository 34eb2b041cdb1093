"""The rates of events in a household, and in a group of households."""

from hhme.plugin import Floats
from hhme_ibm.events.decorators import called, inlined
from hhme_ibm.events.kernel_data import (
    CASES_BATCHED,
    DERIVED,
    INWARD,
    OUTWARD,
    STATES,
    WITHIN,
    Groups,
    Rules,
    States,
    Totals,
)

_LEAST_BATCHES = 256  # a state without a case never makes its flows in fewer batches than this


@inlined
def move_rate(r: Rules, s: States, state: int, a: int, move: int) -> float:
    rate = s.counts[state, a, r.source[move]] * r.rate[a, move]
    if move < len(r.flow_scale) and r.flow_scale[move] >= 0:
        rate *= s.scales[state, r.flow_scale[move]]
    return rate


@inlined
def _divisor(r: Rules, everyone: float, of_class: float, exponent: float) -> float:
    return max(of_class if r.divide_by_class else everyone - 1, 1.0) ** exponent


@inlined
def _set_force(r: Rules, pressure: Floats, force: Floats, row: int) -> None:
    classes = len(r.rate)
    for first in range(0, force.shape[1], classes):
        for a in range(classes):
            total = 0.0
            for b in range(classes):
                total += r.contacts[0, a, b] * pressure[row, first + b]
            force[row, first + a] = total


@called
def derive(r: Rules, s: States, t: Totals) -> None:
    """Work out the rates of the states that have none yet."""
    classes, compartments = len(r.rate), len(r.at_home)
    for state in range(t.counters[DERIVED], t.counters[STATES]):
        for kind in range(3):
            s.status[state, kind] = 1.0
            for level in range(len(r.level_factors)):
                if s.counts[state, 0, compartments + level]:
                    s.status[state, kind] *= r.level_factors[level, kind]
        outside, everyone = s.status[state, OUTWARD], 0.0
        for column in r.outside_scales:
            outside *= s.scales[state, column]
        s.cases[state] = s.flow[state] = s.quiet_flow[state] = 0
        for a in range(classes):
            s.present[state, a] = 0.0
            for j in range(compartments):
                s.present[state, a] += s.counts[state, a, j] * r.at_home[j]
                if s.counts[state, a, j] and r.case_of[j] >= 0:
                    s.cases[state] += s.counts[state, a, j]
                    s.carries[state, r.case_of[j]] = True
            everyone += s.present[state, a]
        for c in range(len(r.infectivity)):
            a, load, shed = c % classes, 0.0, 0.0
            for j in range(compartments):
                load += s.counts[state, a, j] * r.at_home[j] * r.infectivity[c, j]
                shed += s.counts[state, a, j] * outside * r.infectivity[c, j]
            s.load[state, c], s.shed[state, c], s.susceptibility[state, c] = load, shed, 0.0
            if load:
                load /= _divisor(r, everyone, s.present[state, a], r.density_exponent)
            s.pressure[state, c] = load * s.status[state, WITHIN]
        _set_force(r, s.pressure, s.force, state)
        for a in range(classes):
            for move in range(len(r.source)):
                rate = move_rate(r, s, state, a, move)
                if move >= len(r.flow_scale):
                    s.susceptibility[state, r.variant[move] * classes + a] += rate
                elif s.cases[state] or r.case_of[r.target[move]] >= 0:
                    s.flow[state] += rate
                else:
                    s.quiet_flow[state] += rate
        s.infection[state] = infection_rate(s, t, state, s.force, state)
    t.counters[DERIVED] = t.counters[STATES]


@inlined
def channel_rate(s: States, t: Totals, state: int, force: Floats, row: int, c: int) -> float:
    return s.susceptibility[state, c] * (force[row, c] + s.status[state, INWARD] * t.bound[c])


@inlined
def infection_rate(s: States, t: Totals, state: int, force: Floats, row: int) -> float:
    rate = 0.0
    for c in range(len(t.bound)):
        rate += channel_rate(s, t, state, force, row, c)
    return rate


@inlined
def batch_of(s: States, state: int, copies: int) -> int:
    """How many households without a case make the same move in one event."""
    return max(1, min(copies, s.households[state] // _LEAST_BATCHES))


@inlined
def case_batch(s: States, t: Totals, state: int, variant: int) -> int:
    """How many households are infected with a variant in one event, or with -1, make a flow.

    It is 1 unless every variant that is concerned is far more common than the rarest.
    """
    if not t.counters[CASES_BATCHED] or (variant < 0 and not s.cases[state]):
        return 1
    batch = s.households[state]
    for other in range(len(t.batches)):
        if other == variant or s.carries[state, other]:
            batch = min(batch, t.batches[other])
    return max(batch, 1)


@inlined
def state_rate(s: States, t: Totals, state: int, copies: int) -> float:
    quiet = s.quiet_flow[state] / batch_of(s, state, copies) if s.quiet_flow[state] else 0.0
    if not t.counters[CASES_BATCHED]:
        return s.flow[state] + quiet + s.infection[state]
    rate, classes = s.flow[state] / case_batch(s, t, state, -1) + quiet, s.present.shape[1]
    for variant in range(len(t.batches)):
        batch = case_batch(s, t, state, variant)
        for c in range(variant * classes, (variant + 1) * classes):
            rate += channel_rate(s, t, state, s.force, state, c) / batch
    return rate


@inlined
def member_rate(s: States, g: Groups, t: Totals, state: int, place: int) -> float:
    return s.flow[state] + s.quiet_flow[state] + infection_rate(s, t, state, g.force, place)


@called
def group_rate(r: Rules, s: States, g: Groups, t: Totals, group: int) -> float:
    """The rate of events in a group. This fills `g.pressure` and `g.force`."""
    size, everyone, classes = 0, 0.0, len(r.rate)
    while size < g.members.shape[1] and g.members[group, size] >= 0:
        for a in range(classes):
            everyone += s.present[g.members[group, size], a]
        size += 1
    exponent = g.density_exponent if size > 1 else r.density_exponent
    for c in range(len(r.infectivity)):
        load = shared = of_class = 0.0
        for place in range(size):
            state = g.members[group, place]
            load += s.load[state, c]
            shared += s.load[state, c] * s.status[state, OUTWARD]
            of_class += s.present[state, c % classes]
        divisor = _divisor(r, everyone, of_class, exponent) if load else 1.0
        for place in range(size):
            state = g.members[group, place]
            own = s.load[state, c]
            guests = g.guest_scale * (shared - own * s.status[state, OUTWARD])
            met = own * s.status[state, WITHIN] + guests * s.status[state, INWARD]
            g.pressure[place, c] = met / divisor
    rate = 0.0
    for place in range(size):
        _set_force(r, g.pressure, g.force, place)
        rate += member_rate(s, g, t, g.members[group, place], place)
    return rate
