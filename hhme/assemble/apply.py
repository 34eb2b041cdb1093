"""The right-hand side `H Q`, from the tables."""

from hhme.arrays import Floats
from hhme.assemble.kernel import Scratch, kernel
from hhme.assemble.tables import Tables


@kernel
def piece_shape(tables: Tables, piece: int) -> tuple[int, int]:
    start = tables.start
    return start[2 * piece + 1] - start[2 * piece], start[2 * piece + 2] - start[2 * piece + 1]


@kernel
def apply_piece(
    t: Tables, piece: int, shares: Floats, beta: float, force: Floats, work: Scratch
) -> None:
    """Put the piece's `shares` times the generator into `work.change`."""
    outer, inner, change = 2 * piece, 2 * piece + 1, work.change
    rows, width = piece_shape(t, piece)
    top, left = t.start[outer], t.start[inner]
    leave = t.leave[left:]
    for i in range(rows):
        row, out, rate = shares[i * width :], change[i * width :], t.leave[top + i]
        for j in range(width):
            out[j] = -(rate + leave[j]) * row[j]
    change[rows * width] = 0.0

    for e in range(t.flow_start[outer], t.flow_start[inner]):
        row, gain = shares[t.flow_source[e] * width :], change[t.flow_target[e] * width :]
        rate = t.flow_rate[e]
        for j in range(width):
            gain[j] += rate * row[j]
    for e in range(t.infection_start[outer], t.infection_start[inner]):
        at, slot, weight = t.infection_source[e] * width, t.infection_slot[e], t.infection_weight[e]
        row, loss, gain = shares[at:], change[at:], change[t.infection_target[e] * width :]
        cross = t.cross[slot, left:]
        base = weight * (force[t.cls[outer, slot]] + beta * t.infection_home[e])
        for j in range(width):
            flux = (base + weight * beta * cross[j]) * row[j]
            loss[j] -= flux
            gain[j] += flux

    flows = slice(t.flow_start[inner], t.flow_start[inner + 1])
    source, target, rates = t.flow_source[flows], t.flow_target[flows], t.flow_rate[flows]
    cases = slice(t.infection_start[inner], t.infection_start[inner + 1])
    victim, case, slots = (
        t.infection_source[cases],
        t.infection_target[cases],
        t.infection_slot[cases],
    )
    weights, home, forces = t.infection_weight[cases], t.infection_home[cases], work.forces
    for i in range(rows):
        row, out = shares[i * width :], change[i * width :]
        for e in range(len(source)):
            out[target[e]] += rates[e] * row[source[e]]
        for slot in range(t.n_axes[inner]):
            guests = t.cross[slot, top + i] if len(t.cross) else 0.0
            forces[slot] = force[t.cls[inner, slot]] + beta * guests
        for e in range(len(victim)):
            flux = weights[e] * (forces[slots[e]] + beta * home[e]) * row[victim[e]]
            out[victim[e]] -= flux
            out[case[e]] += flux


@kernel
def apply(
    t: Tables, work: Scratch, shares: Floats, beta: float, force: Floats, out: Floats
) -> None:
    for piece in range(len(t.offset) - 1):
        result = out[t.offset[piece] : t.offset[piece + 1]]
        apply_piece(t, piece, shares[t.offset[piece] :], beta, force, work)
        for n in range(len(result)):
            result[n] = work.change[n]
