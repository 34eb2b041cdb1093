"""When the triggered controls of one run come into force and lift."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence

import numpy as np

from hhme.plugin import Floats
from hhme_ibm.events.timeline import Timeline

_LOOKS_A_DAY = 10


def days_to_look(timeline: Timeline) -> Floats:
    """The days on which a run holds its own numbers against the thresholds."""
    if not timeline.triggered:
        return np.zeros(0)
    days = np.arange(math.ceil(timeline.days * _LOOKS_A_DAY)) / _LOOKS_A_DAY
    starts = [each.start for each in timeline.triggered if 0 < each.start < timeline.days]
    return np.union1d(days, starts)


class Switches:
    """For each triggered control, the days on which it switches: `given`, or found by looking."""

    def __init__(self, timeline: Timeline, given: Sequence[Sequence[float]] | None) -> None:
        self._timeline = timeline
        self._days = [list(days) for days in given or [() for _ in timeline.triggered]]
        self._looked: list[float] = []
        self._totals: list[Mapping[str, float]] = []

    def look(self, day: float, shares: Mapping[str, float], totals: Mapping[str, float]) -> None:
        """`totals` are since day 0. Their rate is taken over the last day, or the time so far."""
        self._looked.append(day)
        self._totals.append(totals)
        earlier = max(bisect_right(self._looked, day - 1 + 1e-9) - 1, 0)
        since, before = day - self._looked[earlier], self._totals[earlier]
        rates = {name: (totals[name] - before[name]) / since if since else 0.0 for name in totals}
        seen = {**shares, **rates}
        for (_, trigger, start, end), days in zip(
            self._timeline.triggered, self._days, strict=True
        ):
            if len(days) % 2:
                crossed = trigger.below is not None and seen[trigger.on] <= trigger.below
            else:
                crossed = seen[trigger.on] >= trigger.above
            if crossed and start <= day < end:
                days.append(day + trigger.delay)

    def in_force(self, day: float) -> tuple[bool, ...]:
        """By control, whether its trigger has it on just after `day`."""
        return tuple(bisect_right(days, day) % 2 == 1 for days in self._days)

    def next_after(self, day: float) -> float:
        return min((d for days in self._days for d in days if d > day), default=math.inf)

    def within_run(self) -> list[list[float]]:
        """As in a result: a control that is on at the end of its period lifts then."""
        found = []
        for control, days in zip(self._timeline.triggered, self._days, strict=True):
            kept = [day for day in days if day < control.end]
            kept += [control.end] * (len(kept) % 2)
            found.append([day for day in kept if day < self._timeline.days])
        return found
