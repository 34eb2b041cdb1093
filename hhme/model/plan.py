"""The plan of a projection: its checked settings, its schedule and its size."""

import datetime
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hhme import limits
from hhme.arrays import Floats
from hhme.backends import cost
from hhme.describe import checks
from hhme.describe.control import Control
from hhme.describe.days import Day, checked_day, day_number, interval
from hhme.describe.imports import by_variant, import_rates
from hhme.describe.outcome import checked_outcomes
from hhme.enumerate.choice import space_of
from hhme.equations.case_groups import require_blind
from hhme.equations.parameters import Parameters
from hhme.equations.readings import Readings
from hhme.equations.schedules import Effect, effects_of
from hhme.errors import InputError, TooLargeError, concerning
from hhme.model.control_factors import PlannedControl
from hhme.model.engine import Engine
from hhme.model.outputs import (
    reserved_names,
)
from hhme.model.request import Request
from hhme.model.take_off import check_wanted
from hhme.project.regroup import regroupings_of
from hhme.project.schedule import INSTANT, regrouping_periods, schedule
from hhme.project.signals import signal_named
from hhme.project.triggers import TriggeredControl
from hhme.report.result import Span

if TYPE_CHECKING:
    from hhme.model.model import Model


class Estimate(NamedTuple):
    """The size of a projection with its calibration.

    Attributes
    ----------
    states : int
        The number of states in its largest space.
    memory : int
        Bytes for all processes together, beside those that Python and the libraries take.
    seconds : float
        A rough time on one core of this machine, after start-up.
    """

    states: int
    memory: int
    seconds: float


class Plan:
    """`model` is `base` under `policies`, and `stages` has its parameters before and after each."""

    def __init__(
        self,
        base: "Model",
        model: "Model",
        engine: Engine,
        stages: Sequence[Parameters],
        request: Request,
    ) -> None:
        self.base, self.model, self.engine, self.stages = base, model, engine, stages
        self.request, self.policies, self.imports = request, request.policies, request.imports
        with concerning("start_date"):
            self.start_date = _checked_date(request.start_date)
        with concerning("days"):
            self.days = checks.number(self._day(request.days, "days"), "days", 1e-6)
            limits.at_most(self.days, limits.DAYS, "days")
        self.people = None if request.people is None else checks.number(request.people, "people", 1)
        with concerning("outcomes"):
            reserved = reserved_names() if request.outcomes else ()
            self.outcomes = checked_outcomes(
                request.outcomes, model.disease, model.population.classes, reserved
            )
        observables, self._observers = dict(request.observe or {}), {}
        for i, policy in enumerate(self.policies):
            with concerning("policies", i):
                for name, function in policy.observables().items():
                    if observables.setdefault(name, function) != function:
                        raise InputError(f"two observables are named {name!r}")
                    self._observers[name] = i
        if not all(map(callable, observables.values())):
            message = "observe must map names to functions of a household's state"
            raise InputError(message, parameter=["observe"])
        self.readings = Readings(engine.parameters, observables) if observables else engine.readings
        self._plan()

    def _plan(self) -> None:
        """Make the schedule, and refuse it if it will not fit in memory."""
        engine, home = self.engine, self.engine.space
        with concerning("times"):
            self.times = self._output_times(self.request.times)
        keeps = self.request.keep_distributions or self.request.take_off == "curve"
        self.keep = self.times.tolist() if keeps else []
        self._kept_bytes = kept_bytes = cost.BYTES_PER_KEPT_SHARE * len(self.keep) * home.n_states
        try:
            engine.backend.check_fits(home, self.readings, kept_bytes)
        except TooLargeError as error:
            error.parameter = self._cause_of_size()
            raise engine.advised(error) from None
        for name, function in (
            self.readings.observables.items() if engine.parameters.case_groups else ()
        ):
            with concerning(
                *(
                    ("policies", self._observers[name])
                    if name in self._observers
                    else ("observe", name)
                )
            ):
                require_blind(function, engine.parameters, f"the observable {name!r}")
        self.spans: list[Span] = []
        self.triggered: list[TriggeredControl] = []
        self.controls: list[PlannedControl] = []
        effects, regroupings, stops = [], [], list(self.keep)
        for i, policy in enumerate(self.policies):
            with concerning("policies", i):
                first, last = (
                    d if d is None else self._day(d, policy.label) for d in policy.period()
                )
                self.spans.append(Span(policy.label, first, last))
                regroupings += [(i, policy.label, each) for each in regroupings_of(policy, home)]
                for control in (control for control in policy.controls() if not control.standing):
                    period = interval(control.start, control.end, self.start_date)
                    own = effects_of(control, engine.parameters.mixing, self.start_date)
                    stops += period
                    self.controls.append(PlannedControl(control, own, period))
                    if control.trigger is None:
                        effects += [(period, effect) for effect in own]
                    else:
                        self.triggered.append(self._watched(control, i, period, own))
                        stops += [day for effect in own for day in effect.jumps]
        periods, given = regrouping_periods(regroupings, self.start_date), engine.parameters
        with concerning("imports"):
            each = by_variant(self.imports, list(given.disease.variants))
            imports = [import_rates(own, given.classes, self.start_date) for own in each]
        with engine.attributing():
            self.segments = schedule(
                given, self.days, self.start_date, effects, periods, imports, stops
            )
        check_wanted(self.request.take_off, home, self.segments[0])
        self.spaces = [home if s.regrouping is None else s.regrouping.space for s in self.segments]
        during = [period for period in reversed(periods) if period.start < self.days - INSTANT]
        for space, i in {period.regrouping.space: period.policy for period in during}.items():
            with concerning("policies", i):
                engine.backend.check_fits(space, self.readings, kept_bytes)

    def _watched(
        self, control: Control, policy: int, period: tuple[float, float], effects: list[Effect]
    ) -> TriggeredControl:
        assert control.trigger is not None
        with concerning("trigger", "on"):
            signal = signal_named(
                control.trigger.on, self.model.disease, self.model.population.classes, self.outcomes
            )
        taken = [other.label for other in self.triggered]
        labels = (control.label, *(f"{control.label} {n}" for n in range(2, len(taken) + 2)))
        label = next(label for label in labels if label not in taken)
        return TriggeredControl(label, policy, control.trigger, signal, period, effects)

    def _cause_of_size(self) -> tuple[str | int, ...]:
        """The first addition to the model with which it no longer fits in memory."""
        for i, stage in enumerate(self.stages):
            try:
                self.engine.backend.check_fits(space_of(stage), Readings(stage))
            except TooLargeError:
                return ("policies", i - 1) if i else ("population",)
        if self.keep:
            return ("keep_distributions" if self.request.keep_distributions else "take_off",)
        return ("policies", min(self._observers.values())) if self._observers else ("observe",)

    def _day(self, day: object, what: str) -> float:
        return day_number(checked_day(day, what), self.start_date)

    def _output_times(self, times: Sequence[Day] | None) -> Floats:
        if times is None:
            days = np.arange(math.ceil(self.days), dtype=np.float64)
        else:
            if not hasattr(times, "__len__"):
                raise InputError(f"times must be a list of days, not {times!r}")
            limits.at_most(len(times), limits.OUTPUT_TIMES, "the number of times")
            days = np.array([self._day(day, "times") for day in times])
            if (np.diff(days) <= 0).any() or (days < 0).any() or (days > self.days + INSTANT).any():
                raise InputError(f"times must increase, and lie from day 0 to day {self.days:g}")
        return np.append(days[days < self.days - INSTANT], self.days)

    def estimate(self) -> Estimate:
        home, backend, tolerance = self.engine.space, self.engine.backend, self._tolerance()
        costs = {space: cost.Work(space, self.readings) for space in {home, *self.spaces}}
        work = costs[home].to_calibrate() + sum(each.to_build for each in costs.values())
        for space, segment in zip(self.spaces, self.segments, strict=True):
            days = segment.end - segment.start
            work += costs[space].to_integrate(segment.equations, days, tolerance)
            work += costs[space].to_regroup * (space is not home)
        memory = max(backend.bytes_needed(space, self.readings) for space in costs)
        memory += backend.processes * self._kept_bytes
        return Estimate(max(s.n_states for s in self.spaces), memory, cost.seconds_for(work))

    def _tolerance(self) -> float:
        with concerning("tolerance"):
            asked = checks.number(self.request.tolerance, "tolerance", 1e-13, 1e-2)
        return self.engine.backend.tolerance_in_force(asked)


def _checked_date(given: object) -> datetime.date | None:
    date = None if given is None else checked_day(given, "start_date")
    if date is not None and not isinstance(date, datetime.date):
        raise InputError(f"start_date must be a date such as 2020-12-01, not {given!r}")
    return date
