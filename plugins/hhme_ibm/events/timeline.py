"""What is in force when: controls, dated flows, temporary bubbles and imports."""

import datetime
import math
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

import hhme
from hhme.plugin import Floats
from hhme.plugin.validators import ModelDescription, by_class
from hhme_ibm.events.kernel_data import Imports, Rules

_INSTANT = 1e-9
_MOST_DAYS = 100_000
_SAMPLES_A_DAY, _MOST_SAMPLES = 256, 200_000  # of imports that are given as a function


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
    """A period, up to `end`, in which only the imports can change."""

    end: float
    rules: Rules
    gathering: Gathering | None


class Timeline:
    """The output times, imports and phases of a run, in days from its start."""

    def __init__(
        self, description: ModelDescription, days: Any, imports: Any, start_date: Any, times: Any
    ) -> None:
        self.description = description
        self.start_date = None if start_date is None else _date(start_date, "start_date")
        self.days = self._day(days, "days")
        if not 0 < self.days <= _MOST_DAYS:
            raise hhme.InputError(f"days must be above 0 and at most {_MOST_DAYS:,}, not {days}")
        self.times = self._times(times)
        self.imports = self._imports(imports)
        self.phases = self._phases()

    def peak_imports(self, start: float, end: float) -> Floats:
        """By class, the highest rate between two days."""
        days, level, slope = self.imports
        first, stop = np.searchsorted(days, start, "right") - 1, np.searchsorted(days, end)
        edges = np.array([start, *days[first + 1 : stop], end])
        since = np.stack([edges[:-1], edges[1:]]) - days[first:stop]
        return (level[first:stop] + slope[first:stop] * since[:, :, None]).max(axis=(0, 1))

    def acting_moves(self) -> np.ndarray:
        """By move, whether it has a rate above zero at some time in the run."""
        return np.any([phase.rules.rate for phase in self.phases], axis=(0, 1))

    def _day(self, day: Any, what: str) -> float:
        if isinstance(day, Real) and not isinstance(day, bool):
            return float(day)
        return hhme.day_number(_date(day, what), self.start_date)

    def _span(self, dated: Any) -> tuple[float, float]:
        return (
            -math.inf if dated.start is None else self._day(dated.start, "start"),
            math.inf if dated.end is None else self._day(dated.end, "end"),
        )

    def _times(self, times: Any) -> Floats:
        if times is None:
            times = range(math.ceil(self.days))
        if not hasattr(times, "__len__"):
            raise hhme.InputError(f"times must be a list of days, not {times!r}")
        days = np.array([self._day(day, "times") for day in times])
        if not ((np.diff(days) > 0).all() and (days >= 0).all() and (days <= self.days).all()):
            raise hhme.InputError(f"times must increase, and lie from day 0 to day {self.days:g}")
        return np.append(days[days < self.days - _INSTANT], self.days)

    def _imports(self, imports: Any) -> Imports:
        if callable(imports):
            samples = min(math.ceil(self.days * _SAMPLES_A_DAY), _MOST_SAMPLES)
            days = np.arange(samples) * self.days / samples
            rates = [imports(float(day)) for day in days + self.days / samples / 2]
        elif isinstance(imports, hhme.ImportSeries):
            days = np.array([self._day(day, "imports") for day in imports.days])
            rates = list(imports.rates)
            if (np.diff(days) <= 0).any():
                raise hhme.InputError("imports: the days must increase")
        else:
            days, rates = np.zeros(1), [imports]
        level = np.array([by_class(rate, self.description.classes, "imports") for rate in rates])
        slope, none = np.zeros_like(level), np.zeros_like(level[:1])
        if getattr(imports, "interpolation", None) == "linear":
            slope[:-1] = np.diff(level, axis=0) / np.diff(days)[:, None]
        before = min(days[0], 0) - 1
        return Imports(np.append(before, days), np.vstack([none, level]), np.vstack([none, slope]))

    def _gatherings(self) -> list[Gathering]:
        from hhme_bubbles import TemporaryBubbles

        model, found = self.description.model, []
        for policy in self.description.policies:
            regroupings = type(policy).regroupings
            if isinstance(policy, TemporaryBubbles) and regroupings is TemporaryBubbles.regroupings:
                start, exponent = self._day(policy.start, policy.label), policy.density_exponent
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
        disease, gatherings = self.description.disease, self._gatherings()
        dated = (*disease.flows, *disease.outside_scales, *self.description.controls, *gatherings)
        changes = {day for each in dated for day in self._span(each) if 0 < day < self.days}
        phases = []
        for start, end in pairwise([0, *sorted(changes), self.days]):
            middle = (start + end) / 2
            gathering = next((each for each in gatherings if self._acts(each, middle)), None)
            phases.append(Phase(end, self._rules(middle), gathering))
        return phases

    def _acts(self, dated: Any, day: float) -> bool:
        start, end = self._span(dated)
        return start <= day < end

    def _rules(self, day: float) -> Rules:
        given, disease = self.description, self.description.disease
        controls = [control for control in given.controls if self._acts(control, day)]
        rate = given.rate.copy()
        rate[:, : len(disease.flows)] *= [self._acts(flow, day) for flow in disease.flows]
        scaled = np.array([flow.scale is not None for flow in disease.flows], bool)
        acting = [self._acts(scale, day) for scale in disease.outside_scales]
        return Rules(
            source=given.source,
            target=given.target,
            rate=rate,
            flow_scale=np.where(scaled, scaled.cumsum() - 1, -1),
            outside_scales=scaled.sum() + np.flatnonzero(acting),
            infectivity=given.infectivity,
            at_home=~given.among(disease.away),
            is_case=given.is_case.max(axis=0),
            home=given.home * math.prod(control.within for control in controls),
            outside=given.outside * math.prod(control.between for control in controls),
            density_exponent=float(given.model.density_exponent),
            divide_by_class=given.model.denominator == "class",
        )


def _date(given: Any, what: str) -> datetime.date:
    if isinstance(given, datetime.datetime):
        given = given.isoformat().removesuffix("T00:00:00")
    try:
        return given if isinstance(given, datetime.date) else datetime.date.fromisoformat(given)
    except (TypeError, ValueError):
        raise hhme.InputError(f"{what}: {given!r} is not a date such as 2020-12-25") from None
