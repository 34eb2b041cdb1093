"""Watching a run for the thresholds at which triggered controls switch."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe.trigger import Trigger
from hhme.equations.schedules import Effect
from hhme.errors import InputError
from hhme.project.schedule import INSTANT
from hhme.project.solution import Solution

_SAMPLES_IN_A_STEP = 9
_SHORTEST_SPELL, _MOST_CROSSINGS = 1e-3, 2000
_FOUND_WITHIN, _SAME_MOMENT = 1e-8, 1e-7  # days


class Signal(NamedTuple):
    """What a trigger watches: a share of everyone, on any days of a solution."""

    values: Callable[[Solution, Floats], Floats]
    needs_history: bool = False
    """Whether it looks further back than the present step, as an outcome with a delay does."""
    identity: str = ""
    """Whatever else than its name defines it, by which a checkpoint tells it from another."""


class TriggeredControl(NamedTuple):
    label: str
    policy: int
    trigger: Trigger
    signal: Signal
    period: tuple[float, float]
    effects: Sequence[Effect]


class Triggers:
    """`crossings` has, for each control, the days on which it crossed `above` and `below` in turn.

    All ranks have the same readings, so they find the same days.
    """

    def __init__(self, controls: Sequence[TriggeredControl]) -> None:
        self.controls = controls
        self.crossings: list[list[float]] = [[] for _ in controls]

    def switches(self, number: int) -> list[float]:
        """The days on which a control comes into force and lifts, in turn."""
        control = self.controls[number]
        days = [day + control.trigger.delay for day in self.crossings[number]]
        days = [day for day in days if day < control.period[1]]
        return days + [control.period[1]] * (len(days) % 2)

    def effects(self, day: float) -> list[Effect]:
        """Of the controls that are in force just after `day`."""
        passed = (
            sum(d <= day + INSTANT for d in self.switches(n)) for n in range(len(self.controls))
        )
        pairs = zip(self.controls, passed, strict=True)
        return [effect for control, count in pairs if count % 2 for effect in control.effects]

    def next_switch(self, day: float) -> float:
        known = (d for number in range(len(self.controls)) for d in self.switches(number))
        return min((d for d in known if d > day + INSTANT), default=math.inf)

    def first_crossing(
        self, solution: Callable[[bool], Solution], start: float, end: float
    ) -> tuple[float, list[int]] | None:
        """Its day and controls, in a step. `solution` is asked whether the whole run is needed.

        Controls that cross together switch together, or the first could turn the signal back
        before the others had seen it.
        """
        found = []
        for number, control in enumerate(self.controls):
            trigger, high = control.trigger, len(self.crossings[number]) % 2
            threshold = trigger.below if high else trigger.above
            if threshold is not None and control.period[0] <= start + INSTANT < control.period[1]:
                watched = solution(control.signal.needs_history)
                day = _reached(control.signal, watched, threshold, -1 if high else 1, start, end)
                found += [] if day is None else [(day, number)]
        first = [(day, number) for day, number in found if day <= min(found)[0] + _SAME_MOMENT]
        return (max(first)[0], [number for _, number in first]) if first else None

    def cross(self, day: float, number: int) -> None:
        control, earlier = self.controls[number], self.crossings[number]
        # With a delay, a brief crossing of one threshold is harmless; one after another is not.
        if len(earlier) >= _MOST_CROSSINGS or (earlier and day - earlier[-1] < _SHORTEST_SPELL):
            raise InputError(
                f"the trigger of {control.label} would chatter: on day {day:.6g}, switching the "
                f"control takes {control.trigger.on} straight back across the other threshold. "
                "Move above and below further apart, give it a delay, or watch a compartment",
                parameter=("policies", control.policy, "trigger"),
            )
        earlier.append(day)


def _reached(
    signal: Signal, solution: Solution, threshold: float, sign: int, start: float, end: float
) -> float | None:
    """The first day on which the signal has risen, or with `sign` -1 fallen, to the threshold.

    It errs on the late side, as a signal may jump, like infections after a fixed delay.
    """
    days, found = np.linspace(start, end, _SAMPLES_IN_A_STEP), None
    while (reached := sign * (signal.values(solution, days) - threshold) >= 0).any():
        first = int(reached.argmax())
        found = float(days[first])
        if first == 0 or found - days[first - 1] < _FOUND_WITHIN:
            break
        days = np.linspace(days[first - 1], found, 8 * _SAMPLES_IN_A_STEP)
    return found
