"""Whether the ODE's triggers switch where the simulated numbers reach their thresholds.

The runs switch their controls on the ODE's days. Left to themselves they would cross early, by
chance, and drift out of step with one another, which would hide a fault in a wide margin.
"""

from collections.abc import Iterator, Sequence

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme.plugin.validators import Quantity
from hhme_ibm.events.simulation import Simulation
from hhme_ibm.events.timeline import Timeline, Triggered

_MOMENT = 1e-4  # days: what is watched can jump at a crossing, so it is read this far to each side


def times_needed(timeline: Timeline, ode: hhme.Result) -> Floats:
    """The result's times, the moments about each crossing, and the day before each of those."""
    pairs = zip(timeline.triggered, ode.triggered.values(), strict=True)
    days = np.concatenate([_crossings(control, switches) for control, switches in pairs])
    read = np.append(ode.days, days - _MOMENT)
    times = np.unique(np.concatenate([read, read - 1, days + _MOMENT]).round(7))
    return np.append(times[(times >= 0) & (times < timeline.days - 1e-6)], timeline.days)


def thresholds(
    timeline: Timeline, ode: hhme.Result, simulation: Simulation, grain: Floats
) -> Iterator[Quantity]:
    """For each trigger: what it watches is at the threshold at a crossing, and short of it between.

    Only the first days are compared, as many as `grain` has.
    """
    for control, switches in zip(timeline.triggered, ode.triggered.values(), strict=True):
        trigger, days, crossings = control.trigger, ode.days, _crossings(control, switches)
        exact = ode.series(trigger.on)
        runs, known = _seen(trigger.on, ode, simulation)
        mean, first = runs.mean(axis=0), max(control.start, 0)
        high = np.searchsorted(crossings, days, "right") % 2 == 1
        below = -np.inf if trigger.below is None else trigger.below
        expected = np.where(high, np.maximum(mean, below), np.minimum(mean, trigger.above))
        # A later crossing would switch nothing within the run, so the ODE does not report it.
        watched = known & (days >= first) & (days < min(control.end, days[-1]) - trigger.delay)
        watched &= (abs(days[:, None] - crossings) > 2 * _MOMENT).all(axis=1)
        for i, day in enumerate(crossings):
            threshold, sign = (below, -1) if i % 2 else (trigger.above, 1)
            before, after = (abs(days - day - side).argmin() for side in (-_MOMENT, _MOMENT))
            jumped = sign * (exact[after] - exact[before]) > 0.01 * abs(exact[before])
            if not jumped and known[before] and np.isfinite(threshold):
                at_once = day < first + _MOMENT
                expected[before] = max(mean[before], threshold) if at_once else threshold
                watched[before] = True
        if len(points := np.flatnonzero(watched[: len(grain)])):
            labels = [f"day {day:g}" for day in days[points]]
            name = f"thresholds of {control.label}"
            yield Quantity(name, labels, expected[points], runs[:, points], grain[points])


def _crossings(control: Triggered, switches: Sequence[float]) -> Floats:
    return np.array([day - control.trigger.delay for day in switches if day < control.end])


def _seen(name: str, ode: hhme.Result, simulation: Simulation) -> tuple[Floats, np.ndarray]:
    """What a trigger watches, by run and time, and the times at which that is known.

    A finite population has counts and no rates. So a rate is its count over the last day, plus the
    amount by which the ODE's rate exceeds the ODE's own count.
    """
    days = ode.days
    if name == "infections" or name in simulation.outcome_totals:
        counted = simulation.outcome_totals.get(name, simulation.infections).sum(axis=2)
        excess = counted - ode.outcome_totals.get(name, ode.infection_totals) @ ode.class_shares
        earlier = np.searchsorted(days, days - 1 - 1e-6)
        return ode.series(name) + excess - excess[:, earlier], abs(days[earlier] - days + 1) < 1e-6
    if name in simulation.compartments:
        runs = simulation.prevalence(name)
    else:
        runs = simulation.occupancies[name.removesuffix(".occupancy")].sum(axis=2)
    return runs, np.ones(len(days), bool)
