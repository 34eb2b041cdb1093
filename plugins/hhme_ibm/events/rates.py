"""The rates of events in a household, and in a group of households."""

from hhme.plugin import Floats
from hhme_ibm.events.decorators import called, inlined
from hhme_ibm.events.kernel_data import DERIVED, STATES, Groups, Rules, States, Totals

_LEAST_BATCHES = 256  # a state's households are never moved in fewer batches than this


@inlined
def move_rate(r: Rules, s: States, state: int, a: int, move: int) -> float:
    rate = s.counts[state, a, r.source[move]] * r.rate[a, move]
    if move < len(r.flow_scale) and r.flow_scale[move] >= 0:
        rate *= s.scales[state, r.flow_scale[move]]
    return rate


@inlined
def _divisor(r: Rules, everyone: float, of_class: float, exponent: float) -> float:
    return max(of_class if r.divide_by_class else everyone - 1, 1.0) ** exponent


@called
def derive(r: Rules, s: States, t: Totals) -> None:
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
                    s.susceptibility[state, a] += move_rate(r, s, state, a, move)
                elif s.cases[state] or r.is_case[r.target[move]]:
                    s.flow[state] += move_rate(r, s, state, a, move)
                else:
                    s.quiet_flow[state] += move_rate(r, s, state, a, move)
            if s.load[state, a]:
                divisor = _divisor(r, everyone, s.present[state, a], r.density_exponent)
                for victim in range(classes):
                    s.force[state, victim] += r.home[victim, a] * s.load[state, a] / divisor
        s.infection[state] = infection_rate(s, t, state, s.force, state)
    t.counters[DERIVED] = t.counters[STATES]


@inlined
def infection_rate(s: States, t: Totals, state: int, force: Floats, row: int) -> float:
    rate = 0.0
    for a in range(len(t.bound)):
        rate += s.susceptibility[state, a] * (force[row, a] + t.bound[a])
    return rate


@inlined
def batch_of(s: States, state: int, copies: int) -> int:
    """How many households without a case make the same move in one event."""
    return max(1, min(copies, s.households[state] // _LEAST_BATCHES))


@inlined
def state_rate(s: States, state: int, copies: int) -> float:
    quiet = s.quiet_flow[state] / batch_of(s, state, copies) if s.quiet_flow[state] else 0.0
    return s.flow[state] + quiet + s.infection[state]


@inlined
def member_rate(s: States, g: Groups, t: Totals, state: int, place: int) -> float:
    return s.flow[state] + s.quiet_flow[state] + infection_rate(s, t, state, g.force, place)


@called
def group_rate(r: Rules, s: States, g: Groups, t: Totals, group: int) -> float:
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
        rate += member_rate(s, g, t, g.members[group, place], place)
    return rate
