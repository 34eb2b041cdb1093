"""One projection: from checked settings, through the schedule, to a result."""

import datetime
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme import limits
from hhme.arrays import Floats
from hhme.backends.cost import seconds_needed
from hhme.calibrate import start as starts
from hhme.calibrate.outbreaks import single_outbreak_sizes
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day, checked_day, day_number, interval
from hhme.describe.households import StateFunction
from hhme.describe.imports import Imports, import_rates
from hhme.describe.policy import Policy, PolicyRecord
from hhme.enumerate.space import Space
from hhme.equations.parameters import Parameters
from hhme.equations.readings import Readings
from hhme.errors import InputError, TooLargeError, concerning
from hhme.model.assumptions import assumptions
from hhme.model.checkpoint import DEFAULT_SECONDS, Checkpoint
from hhme.model.day_zero import growth_on_day_0, warn_of_unreached
from hhme.model.engine import Engine
from hhme.model.identity import identify, weighed
from hhme.project.curve import Curve
from hhme.project.run import Progress, Run
from hhme.project.schedule import INSTANT, regrouping_periods, schedule
from hhme.project.series import make_series, peak_and_integral
from hhme.report.data.input_digests import input_digests
from hhme.report.data.trend import is_rising, last_days
from hhme.report.result import Result, Span

if TYPE_CHECKING:
    from hhme.model.model import Model

DEFAULT_TOLERANCE = 1e-6


class Estimate(NamedTuple):
    """States in the largest space, bytes for all processes, and rough seconds on one core."""

    states: int
    memory: int
    seconds: float


class Projection:
    """`model` is `base` under `policies`, and `stages` has its parameters before and after each."""

    def __init__(
        self,
        base: "Model",
        model: "Model",
        engine: Engine,
        stages: Sequence[Parameters],
        days: Day,
        policies: Sequence[Policy],
        imports: Imports,
        start_date: datetime.date | str | None,
        observe: Mapping[str, StateFunction] | None,
    ) -> None:
        self.base, self.model, self.engine, self.stages = base, model, engine, stages
        self.policies, self.imports = policies, imports
        with concerning("start_date"):
            self.start_date = _checked_date(start_date)
        with concerning("days"):
            self.days = checks.number(self._day(days, "days"), "days", 1e-6)
            limits.at_most(self.days, limits.DAYS, "days")
        observables, self._observers = dict(observe or {}), {}
        for i, policy in enumerate(policies):
            with concerning("policies", i):
                for name, function in policy.observables().items():
                    if observables.setdefault(name, function) != function:
                        raise InputError(f"two observables are named {name!r}")
                    self._observers[name] = i
        if not all(map(callable, observables.values())):
            message = "observe must map names to functions of a household's state"
            raise InputError(message, parameter=["observe"])
        self.readings = Readings(engine.parameters, observables) if observables else engine.readings

    def plan(self, times: Sequence[Day] | None = None, keep_distributions: bool = False) -> None:
        """Make the schedule, and refuse it if it will not fit in memory."""
        engine, home = self.engine, self.engine.space
        with concerning("times"):
            self.times = self._output_times(times)
        self.keep = self.times.tolist() if keep_distributions else []
        kept_bytes = 16 * len(self.keep) * home.n_states
        try:
            engine.backend.check_fits(home, self.readings, kept_bytes)
        except TooLargeError as error:
            error.parameter = self._cause_of_size()
            raise
        self.spans, controls, regroupings = [], [], []
        for i, policy in enumerate(self.policies):
            with concerning("policies", i):
                first, last = (
                    d if d is None else self._day(d, policy.label) for d in policy.period()
                )
                self.spans.append(Span(policy.label, first, last))
                dated = [
                    control
                    for control in policy.controls()
                    if not control.start is control.end is None
                ]
                controls += [(interval(c.start, c.end, self.start_date), c) for c in dated]
                regroupings += [(i, policy.label, each) for each in policy.regroupings(home)]
        periods = regrouping_periods(regroupings, self.start_date)
        with concerning("imports"):
            imports = import_rates(self.imports, engine.parameters.classes, self.start_date)
        with engine.attributing():
            self.segments = schedule(
                engine.parameters, self.days, self.start_date, controls, periods, imports, self.keep
            )
        self.spaces = [home if s.regrouping is None else s.regrouping.space for s in self.segments]
        during = [period for period in reversed(periods) if period.start < self.days - INSTANT]
        for space, i in {period.regrouping.space: period.policy for period in during}.items():
            with concerning("policies", i):
                engine.backend.check_fits(space, self.readings, kept_bytes)

    def _cause_of_size(self) -> tuple[str | int, ...]:
        """The first addition to the model with which it no longer fits in memory."""
        for i, stage in enumerate(self.stages):
            try:
                self.engine.backend.check_fits(
                    Space(stage.population, stage.disease), Readings(stage)
                )
            except TooLargeError:
                return ("policies", i - 1) if i else ("population",)
        if self.keep:
            return ("keep_distributions",)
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
        seconds = sum(
            seconds_needed(space, segment.equations, segment.end - segment.start)
            for space, segment in zip(self.spaces, self.segments, strict=True)
        )
        backend = self.engine.backend
        memory = max(backend.bytes_needed(space, self.readings) for space in set(self.spaces))
        return Estimate(max(space.n_states for space in self.spaces), memory, seconds)

    def solve(
        self,
        prevalence: float,
        immunity: float,
        start: ArrayLike | Mapping[str, PerClass] | None,
        tolerance: float,
        progress: Progress | None,
        checkpoint: str | os.PathLike[str] | None = None,
        checkpoint_every: float | None = None,
    ) -> Result:
        engine, backend = self.engine, self.engine.backend
        with concerning("tolerance"):
            tolerance = checks.number(tolerance, "tolerance", 1e-13, 1e-2)
        tolerance = backend.tolerance_in_force(tolerance)
        every = DEFAULT_SECONDS if checkpoint_every is None else checkpoint_every
        seconds = checks.number(every, "checkpoint_every")
        if checkpoint == "" or not isinstance(checkpoint, str | os.PathLike | None):
            raise InputError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
        if start is not None and (prevalence or immunity):
            raise InputError("give either start, or prevalence and immunity", parameter=["start"])
        linear, growth = engine.growth()
        single = single_outbreak_sizes(linear, growth.force)
        shares = engine.start(prevalence, immunity) if start is None else self._own(start)
        on_day_0 = growth_on_day_0(engine, self.segments[0], shares, start is None)
        run = Run(engine.cache, engine.space, self.readings, self.segments, tolerance, self.keep)
        run.progress, run.latest = progress, None if self.readings.observables else linear.system
        try:
            with engine.attributing():
                snapshot = None
                if checkpoint is not None:
                    probe = [prevalence, immunity]
                    if start is not None:
                        probe = [*linear.system.read(shares), weighed(backend, run.home, shares)]
                    saved = Checkpoint(Path(checkpoint), seconds, backend, identify(run, probe))
                    snapshot, run.offer = saved.load(self.spaces, self.readings), saved.offer
                final = run.integrate(shares) if snapshot is None else run.resume(snapshot)
        except InputError as error:
            if error.parameter[:1] == ("observe",) and error.parameter[-1] in self._observers:
                error.parameter = ("policies", self._observers[str(error.parameter[-1])])
            raise
        warn_of_unreached(run)
        base, model, curves = self.base, self.model, run.curves
        sizes = linear.system.changed(linear.system.rates, run.roles).outbreak_sizes(final)
        ending, began = last_days(self.days), (prevalence, immunity, start)
        times, disease = np.union1d(self.times, ending), model.disease
        series = make_series(self.readings, run.roles, self.segments, curves, times)
        last = series.at(times.searchsorted(ending))
        cases = [not set(of).isdisjoint(disease.cases) for of in disease.reported.values()]
        result = Result(
            days=self.times,
            start_date=self.start_date,
            population=model.population,
            mixing=model.mixing,
            compartments=tuple(model.disease.reported),
            beta_int=self.stages[0].rate("beta_int"),
            density_exponent=base.density_exponent,
            beta_ext=self.stages[0].rate("beta_ext"),
            growth_rate=growth.rate,
            r_star=growth.r_star,
            growth_rate_day_0=on_day_0 and on_day_0.rate,
            r_star_day_0=on_day_0 and on_day_0.r_star,
            calibration=base.calibration,
            assumptions=assumptions(model, *began, self.imports, tolerance),
            policies=tuple(self.spans),
            n_states=max(space.n_states for space in self.spaces),
            outbreak_sizes=_by_row(sizes),
            single_outbreak_sizes=_by_row(single),
            distributions=np.array(run.kept) if self.keep else None,
            rising_at_end=is_rising(ending, last.infection_rates, last.shares @ cases),
            input_digests=input_digests(
                base, *began, self.imports, tolerance, self.days, self.start_date
            ),
            **series.at(times.searchsorted(self.times))._asdict(),
        )
        return replace(result, measures=self._measures(result, curves))

    def _measures(self, result: Result, curves: Sequence[Curve]) -> dict[str, float]:
        measures: dict[str, float] = {}
        for i, (policy, (_, start, end)) in enumerate(zip(self.policies, self.spans, strict=True)):
            period = start or 0.0, self.days if end is None else end
            peak, integral = {}, {}
            with concerning("policies", i):
                for name in policy.observables():
                    place = self.readings.observed[name]
                    peak[name], integral[name] = peak_and_integral(curves, place, *period)
                record = PolicyRecord(self.stages[i].population, peak, integral)
                for name, value in policy.measures(result, record).items():
                    names = (name, *(f"{name}_{n}" for n in range(2, len(measures) + 2)))
                    measures[next(key for key in names if key not in measures)] = float(value)
        return measures

    def _own(self, start: ArrayLike | Mapping[str, PerClass]) -> Floats:
        base, model, engine = self.base, self.model, self.engine
        with concerning("start"):
            if isinstance(start, Mapping):
                structure = engine.cache.structure(model.space, engine.readings)
                return starts.independent_start(structure, model.population, model.disease, start)
            extended = base.population == model.population and base.disease != model.disease
            if extended and len(checks.numbers(start, "start", 1)) == base.space.n_states:
                given = starts.checked_distribution(base.space, base.population, start)
                start = starts.embedded(given, base.space, model.space)
            whole = starts.checked_distribution(model.space, model.population, start)
        return engine.backend.own_part(model.space, whole)


def _checked_date(given: object) -> datetime.date | None:
    date = None if given is None else checked_day(given, "start_date")
    if date is not None and not isinstance(date, datetime.date):
        raise InputError(f"start_date must be a date such as 2020-12-01, not {given!r}")
    return date


def _by_row(table: Floats) -> Floats:
    table = np.maximum(table, 0)
    totals = table.sum(axis=1, keepdims=True)
    return np.divide(table, totals, out=table, where=totals > 0)
