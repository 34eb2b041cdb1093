"""What is in force when: controls, dated flows, temporary bubbles and imports."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme.plugin.validators import ModelDescription
from hhme_ibm.events import piecewise
from hhme_ibm.events.kernel_data import Rules
from hhme_ibm.events.moves import Moves

_INSTANT = 1e-9
_MOST_DAYS = 100_000
_DAYS_A_PEAK, _MOST_PEAKS = 7.0, 200  # a control that varies is bounded anew that often


class Gathering(NamedTuple):
    """A period of temporary bubbles."""

    start: float
    end: float
    size: int
    uptake: float
    max_people: int
    guest_scale: float
    density_exponent: float


class Phase(NamedTuple):
    """A period in which only imports, triggered controls and those that vary can change."""

    start: float
    end: float
    rules: Rules  # with no triggered control in force
    gathering: Gathering | None


class Triggered(NamedTuple):
    """A control with a trigger, which is watched from `start` until `end`."""

    label: str
    trigger: hhme.Trigger
    start: float
    end: float


class _Factor(NamedTuple):
    """The `within` or `between` of a control."""

    control: hhme.Control
    trigger: int | None  # its place among the triggered controls
    value: Any
    reach: np.ndarray

    @property
    def varies(self) -> bool:
        return not isinstance(self.value, float | tuple)


class Timeline:
    """The output times, imports and phases of a run, in days from its start."""

    def __init__(
        self, description: ModelDescription, days: Any, imports: Any, start_date: Any, times: Any
    ) -> None:
        self.description, self.moves = description, Moves(description)
        self.calendar = calendar = piecewise.Calendar(start_date)
        self.days = calendar.day(days, "days")
        if not 0 < self.days <= _MOST_DAYS:
            raise hhme.InputError(f"days must be above 0 and at most {_MOST_DAYS:,}, not {days}")
        self.times = self._times(times)
        self.imports = piecewise.import_lines(imports, description, calendar, self.days)
        self.triggered: list[Triggered] = []
        self._factors: list[_Factor] = []
        for control in description.controls:
            place = None if control.trigger is None else len(self.triggered)
            self._factors += [_Factor(control, place, *own) for own in description.factors(control)]
            if control.trigger is not None:
                label = self._unused(control.label)
                self.triggered.append(Triggered(label, control.trigger, *calendar.span(control)))
        self._varying = piecewise.side_by_side(
            [
                piecewise.factor_lines(factor.value, factor.control.label, calendar, self.days)
                for factor in self._factors
                if factor.varies
            ]
        )
        self.phases = self._phases()

    def peak_imports(self, start: float, end: float) -> Floats:
        """By channel, the highest rate between two days."""
        return piecewise.peak(self.imports, start, end)

    def under_triggers(self, phase: Phase, in_force: Sequence[bool]) -> Phase:
        """The phase, with those of the triggered controls that are `in_force`."""
        if not any(in_force):
            return phase
        return phase._replace(rules=self._rules(phase.start, phase.end, in_force))

    def acting_moves(self) -> np.ndarray:
        """By move of the description, whether it has a rate above zero at some time in the run."""
        acting = np.any([phase.rules.rate for phase in self.phases], axis=(0, 1))
        return np.delete(acting, range(len(self.description.disease.flows), len(self.moves.flows)))

    def _unused(self, label: str) -> str:
        taken = [each.label for each in self.triggered]
        labels = (label, *(f"{label} {n}" for n in range(2, len(taken) + 2)))
        return next(each for each in labels if each not in taken)

    def _times(self, times: Any) -> Floats:
        if times is None:
            times = range(math.ceil(self.days))
        if not hasattr(times, "__len__"):
            raise hhme.InputError(f"times must be a list of days, not {times!r}")
        days = np.array([self.calendar.day(day, "times") for day in times])
        if not ((np.diff(days) > 0).all() and (days >= 0).all() and (days <= self.days).all()):
            raise hhme.InputError(f"times must increase, and lie from day 0 to day {self.days:g}")
        return np.append(days[days < self.days - _INSTANT], self.days)

    def _gatherings(self) -> list[Gathering]:
        from hhme_bubbles import TemporaryBubbles

        model, found = self.description.model, []
        for policy in self.description.policies:
            regroupings = type(policy).regroupings
            if isinstance(policy, TemporaryBubbles) and regroupings is TemporaryBubbles.regroupings:
                start, exponent = (
                    self.calendar.day(policy.start, policy.label),
                    policy.density_exponent,
                )
                if start < 0:
                    raise hhme.InputError(f"{policy.label} starts before the run does")
                terms = (
                    policy.households,
                    float(policy.uptake),
                    policy.max_size or 2**62,
                    float(policy.guest_scale),
                    float(model.density_exponent if exponent is None else exponent),
                )
                edges = [start + done * policy.days for done in range(policy.repeat + 1)]
                found += [Gathering(first, last, *terms) for first, last in pairwise(edges)]
            elif policy.regroupings(self.description.standing.space):
                raise hhme.InputError(
                    f"{policy.label} cannot be simulated: it regroups households by a map of its "
                    "own, and the simulation knows only temporary bubbles"
                )
        for earlier, later in pairwise(sorted(found)):
            if later.start < earlier.end - _INSTANT:
                raise hhme.InputError(f"two periods of bubbles overlap on day {later.start:g}")
        return found

    def _phases(self) -> list[Phase]:
        given, gatherings = self.description, self._gatherings()
        dated = (*self.moves.flows, *given.disease.outside_scales, *given.controls, *gatherings)
        changes = {day for each in dated for day in self.calendar.span(each)}
        if self._varying.level.size:
            changes.update(np.arange(0, self.days, max(_DAYS_A_PEAK, self.days / _MOST_PEAKS)))
        phases, none = [], [False] * len(self.triggered)
        for start, end in pairwise(
            [0, *sorted(d for d in changes if 0 < d < self.days), self.days]
        ):
            middle = (start + end) / 2
            gathering = next(
                (each for each in gatherings if self.calendar.acts(each, middle)), None
            )
            phases.append(Phase(start, end, self._rules(start, end, none), gathering))
        return phases

    def _rules(self, start: float, end: float, in_force: Sequence[bool]) -> Rules:
        given, moves, day = self.description, self.moves, (start + end) / 2
        rate = moves.rate.copy()
        rate[:, : len(moves.flows)] *= [self.calendar.acts(flow, day) for flow in moves.flows]
        scaled = np.array([flow.scale is not None for flow in moves.flows], bool)
        acting = [self.calendar.acts(scale, day) for scale in given.disease.outside_scales]
        peaks, contacts = piecewise.peak(self._varying, start, end), given.contacts
        varying: list[np.ndarray] = []
        for factor in self._factors:
            on = factor.trigger is None or in_force[factor.trigger]
            reach = factor.reach & (on and self.calendar.acts(factor.control, day))
            value = peaks[len(varying)] if factor.varies else factor.value
            contacts = contacts * np.where(reach, value, 1.0)
            varying += [reach] * factor.varies
        return Rules(
            source=moves.source,
            target=moves.target,
            variant=moves.variant,
            rate=np.ascontiguousarray(rate),
            flow_scale=np.where(scaled, scaled.cumsum() - 1, -1),
            outside_scales=scaled.sum() + np.flatnonzero(acting),
            infectivity=moves.infectivity,
            at_home=~given.among(given.disease.away),
            case_of=moves.case_of,
            level_factors=moves.level_factors,
            contacts=np.ascontiguousarray(contacts),
            outside=np.ascontiguousarray(contacts[1:].sum(axis=0)),
            factors=self._varying,
            peaks=peaks,
            reach=np.array(varying, bool).reshape(-1, *contacts.shape),
            density_exponent=float(given.model.density_exponent),
            divide_by_class=given.model.denominator == "class",
        )
