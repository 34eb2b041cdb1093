"""One projection: from checked settings, through the schedule, to a result."""

import datetime
import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme import limits
from hhme.arrays import Floats
from hhme.backends import cost
from hhme.calibrate import given_start
from hhme.calibrate import start as starts
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.control import Control
from hhme.describe.days import Day, checked_day, day_number, interval
from hhme.describe.imports import by_variant, import_rates
from hhme.describe.outcome import checked_outcomes
from hhme.enumerate.choice import space_of
from hhme.equations.case_groups import require_blind
from hhme.equations.parameters import Parameters
from hhme.equations.readings import Readings
from hhme.equations.schedules import Effect, effects_of
from hhme.errors import HhmeWarning, InputError, TooLargeError, concerning
from hhme.model.assumptions import assumptions
from hhme.model.checkpoint import DEFAULT_SECONDS, Checkpoint
from hhme.model.control_factors import PlannedControl, control_factors
from hhme.model.day_zero import warn_of_unreached
from hhme.model.engine import Engine
from hhme.model.identity import identify, start_probe
from hhme.model.outputs import (
    Detail,
    adds_figures,
    reserved_names,
    result_fields,
    with_policies_figures,
)
from hhme.model.request import Request
from hhme.model.take_off import check_wanted, take_off_fields
from hhme.project.regroup import regroupings_of
from hhme.project.run import Run
from hhme.project.schedule import INSTANT, regrouping_periods, schedule
from hhme.project.signals import signal_named
from hhme.project.solution import Solution
from hhme.project.triggers import TriggeredControl, Triggers
from hhme.report.data.input_digests import input_digests
from hhme.report.result import Result, Span
from hhme.stepping.tasks import Answer, Task, solve_alone

if TYPE_CHECKING:
    from hhme.model.model import Model

# Beyond these, a projection takes megabytes while it waits for others.
_MOST_SHARES_TO_WAIT, _MOST_TIMES_TO_WAIT = 500_000, 2000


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


class Solved(NamedTuple):
    """A projection that has been integrated. Its `result` is worked out only when called for."""

    model: "Model"
    """As the policies have left it before day 0."""
    solution: Solution
    start: Floats
    reporting: Callable[[Detail], Task[Result]]
    """The work of making its result, which many projections can share."""

    def result(self) -> Result:
        return solve_alone(self.reporting("all"))


class Projection:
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

    def in_turn(self, task: Task[Answer]) -> Task[Answer]:
        """A task of this projection, done at once if dozens like it should not be under way.

        Together they would fill memory, or do long work before any of it is saved.
        """
        small = (
            max(space.n_states for space in self.spaces) <= limits.BATCHED_STATES
            and len(self.keep) * self.engine.space.n_states <= _MOST_SHARES_TO_WAIT
            and len(self.times) <= _MOST_TIMES_TO_WAIT
        )
        return (yield from task) if small else solve_alone(task)

    def solve(self) -> Task[Solved]:
        asked, immunity_from = self.request, self.request.immunity_from
        prevalence, immunity, start, checkpoint = (
            asked.prevalence,
            asked.immunity,
            asked.start,
            asked.checkpoint,
        )
        engine, backend = self.engine, self.engine.backend
        tolerance = self._tolerance()
        every = DEFAULT_SECONDS if asked.checkpoint_every is None else asked.checkpoint_every
        seconds = checks.number(every, "checkpoint_every")
        if checkpoint == "" or not isinstance(checkpoint, str | os.PathLike | None):
            raise InputError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
        if engine.why_ungrouped:
            warnings.warn(engine.why_ungrouped, HhmeWarning, stacklevel=5)
        began = yield from self.start()
        triggers, system = Triggers(self.triggered), engine.linearisation().system
        run = Run(
            engine.cache, engine.space, self.readings, self.segments, triggers, tolerance, self.keep
        )
        run.progress, run.latest = asked.progress, None if self.readings.observables else system
        saved = snapshot = None
        try:
            with engine.attributing():
                if checkpoint is not None:
                    probe = [prevalence, immunity, *[1.0] * (immunity_from == "epidemic")]
                    if start is not None:
                        probe = start_probe(system, began.shares)
                    saved = Checkpoint(Path(checkpoint), seconds, backend, identify(run, probe))
                    snapshot, run.offer = saved.load(run), saved.offer
                final = yield from (
                    run.integrate(began.shares) if snapshot is None else run.resume(snapshot)
                )
        except InputError as error:
            if error.parameter[:1] == ("observe",) and error.parameter[-1] in self._observers:
                error.parameter = ("policies", self._observers[str(error.parameter[-1])])
            raise
        warn_of_unreached(run)
        backend.warn_of_ignored_options()
        solution, split = run.solution(), saved is None or saved.shedding_known

        def reporting(detail: Detail) -> Task[Result]:
            for_policies = any(map(adds_figures, self.policies))
            detail = "all" if for_policies else detail
            times = self.times[-1:] if detail == "summary" else self.times
            take_off = bool(asked.take_off) if detail == "summary" else asked.take_off
            fields = take_off_fields(engine, run, began, times, take_off)
            fields |= yield from result_fields(
                engine, self.stages[0], run, solution, began, final, times, split, self.outcomes
            )
            if detail != "summary":
                fields["control_factors"] = control_factors(self.controls, run.triggers, times)
            if detail == "all" and asked.keep_distributions:
                fields["distributions"] = np.array(run.kept)
            fields |= self._inputs(tolerance) if detail == "all" else {"assumptions": {}}
            found = Result(
                days=times,
                start_date=self.start_date,
                calibration=self.base.calibration,
                policies=tuple(self.spans),
                triggered_policies=[
                    c.policy for c in self.triggered if isinstance(self.policies[c.policy], Control)
                ],
                people=self.people,
                n_states=max(space.n_states for space in self.spaces),
                **fields,
            )
            if not for_policies:
                return found
            return with_policies_figures(found, solution, self.policies, self.stages)

        return Solved(self.model, solution, began.shares, reporting)

    def _inputs(self, tolerance: float) -> dict[str, dict[str, str]]:
        """The fields of the result that record what was assumed."""
        asked = self.request
        start = asked.prevalence, asked.immunity, asked.immunity_from, asked.start
        inputs = (*start, self.imports, tolerance)
        digests = input_digests(self.base, *inputs, self.days, self.start_date, self.outcomes)
        words = assumptions(self.model, *inputs, self.outcomes)
        return {"assumptions": words, "input_digests": digests}

    def start(self) -> Task[starts.Start]:
        """This process's part of the distribution on day 0."""
        asked = self.request
        if asked.start is None:
            levels = asked.prevalence, asked.immunity, asked.immunity_from
            return (yield from self.engine.start(*levels))
        if asked.prevalence or asked.immunity or asked.immunity_from != "early_growth":
            raise InputError("give either start, or prevalence and immunity", parameter=["start"])
        return self._own(asked.start)

    def _own(self, start: ArrayLike | Mapping[str, PerClass]) -> starts.Start:
        base, model, engine = self.base, self.model, self.engine
        system = engine.linearisation().system
        with concerning("start"):
            if isinstance(start, Mapping):
                placed = given_start.independent_start(system, model.space, start)
                return starts.Start(
                    *(engine.after_campaigns(system, np.asarray(x)) for x in placed)
                )
            if len(engine.parameters.done_before_day_0) > len(self.stages[0].done_before_day_0):
                raise InputError(
                    "a whole distribution does not say whether it has had the campaigns that were "
                    "done before day 0. Leave them out, or give them a start of 0"
                )
            extended = base.population == model.population and base.disease != model.disease
            if (
                extended
                and base.space.households is base.space
                and len(checks.numbers(start, "start", 1)) == base.space.n_states
            ):
                given = given_start.checked_distribution(base.space, start)
                start = given_start.embedded(given, base.space, model.space)
            whole = given_start.checked_distribution(model.space, start)
        return given_start.own_start(system, engine.backend.own_part(model.space, whole))


def _checked_date(given: object) -> datetime.date | None:
    date = None if given is None else checked_day(given, "start_date")
    if date is not None and not isinstance(date, datetime.date):
        raise InputError(f"start_date must be a date such as 2020-12-01, not {given!r}")
    return date
