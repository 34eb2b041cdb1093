"""One projection: from checked settings, through the schedule, to a result."""

import datetime
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hhme import limits
from hhme.arrays import Floats
from hhme.backends.cost import seconds_needed
from hhme.calibrate import start as starts
from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day, checked_day, day_number
from hhme.describe.households import StateFunction
from hhme.describe.imports import Imports, import_rates
from hhme.describe.policy import Policy, PolicyRecord
from hhme.errors import InputError
from hhme.model.assumptions import assumptions
from hhme.model.checkpoint import DEFAULT_SECONDS, Checkpoint
from hhme.model.identity import identify, weighed
from hhme.project.run import Progress, Run
from hhme.project.schedule import INSTANT, schedule
from hhme.project.series import make_series, peak_and_integral
from hhme.report.result import Result, Span

if TYPE_CHECKING:
    from hhme.model.model import Model

DEFAULT_TOLERANCE = 1e-6


class Estimate(NamedTuple):
    """States in the largest space, bytes for all processes, and rough seconds on one core."""

    states: int
    memory: int
    seconds: float


def standing_changes(model: "Model", policies: Sequence[Policy]) -> dict[str, Any]:
    """The arguments of `model` that `policies` have changed before day 0."""
    if not isinstance(policies, Sequence) or not all(isinstance(p, Policy) for p in policies):
        raise InputError(f"policies must be a list of hhme.Policy objects, not {policies!r}")
    population, disease, classes = model.population, model.disease, model.population.classes
    for i, policy in enumerate(policies):
        policy.check([*policies[:i], *policies[i + 1 :]])
    for policy in policies:
        population = policy.change_population(population)
        if population.classes != classes:
            raise InputError(f"{policy.label} changes the population's classes")
        disease = policy.change_disease(disease, classes)
    standing = [c for p in policies for c in p.controls() if c.start is c.end is None]
    changes: dict[str, Any] = {}
    if population is not model.population or disease is not model.disease:
        changes = {"population": population, "disease": disease}
    for name, factor in (
        ("beta_int", math.prod(control.within for control in standing)),
        ("beta_ext", math.prod(control.between for control in standing)),
    ):
        if factor != 1 and getattr(model, name) is not None:
            changes[name] = factor * getattr(model, name)
    return changes


class Projection:
    def __init__(
        self,
        base: "Model",
        days: Day,
        policies: Sequence[Policy],
        imports: Imports,
        start_date: datetime.date | str | None,
        times: Sequence[Day] | None,
        observe: Mapping[str, StateFunction],
        keep_distributions: bool = False,
    ) -> None:
        self.base, self.policies, self.imports = base, policies, imports
        self.start_date = _checked_date(start_date)
        self.days = checks.number(self._day(days, "days"), "days", 1e-6)
        limits.at_most(self.days, limits.DAYS, "days")
        self.times = self._output_times(times)
        self.keep = self.times.tolist() if keep_distributions else []
        self.model = model = base.under(policies)

        observables = dict(observe)
        for policy in policies:
            for name, function in policy.observables().items():
                if observables.setdefault(name, function) != function:
                    raise InputError(f"two observables are named {name!r}")
        if not all(map(callable, observables.values())):
            raise InputError("observe must map names to functions of a household's state")
        dynamics = model._dynamics
        if observables:
            dynamics = replace(dynamics, observables=tuple(observables.items()))
        kept_bytes = 16 * len(self.keep) * model.space.n_states
        model._workshop.check_fits(model.space, dynamics, kept_bytes)
        self.segments = schedule(
            dynamics,
            self.days,
            self.start_date,
            [c for p in policies for c in p.controls() if not c.start is c.end is None],
            [(p.label, r) for p in policies for r in p.regroupings(model.space)],
            import_rates(imports, model.population.classes, self.start_date),
            self.keep,
        )
        self.spaces = [
            model.space if s.regrouping is None else s.regrouping.space for s in self.segments
        ]
        self._kinds = {
            (id(space), id(segment.dynamics)): (space, segment.dynamics)
            for space, segment in zip(self.spaces, self.segments, strict=True)
        }.values()
        for space, variant in self._kinds:
            model._workshop.check_fits(space, variant, kept_bytes)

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
            seconds_needed(space, segment.dynamics, segment.end - segment.start)
            for space, segment in zip(self.spaces, self.segments, strict=True)
        )
        backend = self.model._workshop.backend
        memory = max(backend.bytes_needed(space, dynamics) for space, dynamics in self._kinds)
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
        base, model, population = self.base, self.model, self.model.population
        tolerance = checks.number(tolerance, "tolerance", 1e-13, 1e-2)
        tolerance = model._workshop.backend.tolerance_in_force(tolerance)
        every = DEFAULT_SECONDS if checkpoint_every is None else checkpoint_every
        seconds = checks.number(every, "checkpoint_every")
        if checkpoint == "" or not isinstance(checkpoint, str | os.PathLike | None):
            raise InputError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
        if start is not None and (prevalence or immunity):
            raise InputError("give either start, or prevalence and immunity")
        growth, linear = model._growth, model._linear
        single = linear.system.outbreak_sizes(starts.outbreak_ends(linear, growth.force))
        run = Run(
            model._workshop,
            model.space,
            self.segments,
            linear.beta_int,
            model._rate("beta_ext") * linear.coupling,
            tolerance,
            self.keep,
            progress,
        )
        shares = model._start(prevalence, immunity) if start is None else self._own(start)
        snapshot = None
        if checkpoint is not None:
            backend = model._workshop.backend
            began = [prevalence, immunity]
            if start is not None:
                began = [*linear.system.read(shares), weighed(backend, model.space, shares)]
            saved = Checkpoint(Path(checkpoint), seconds, backend, identify(run, began))
            snapshot = saved.load(self.spaces.__getitem__)
            run.offer = saved.offer
        final = run.integrate(shares) if snapshot is None else run.resume(snapshot)
        result = Result(
            days=self.times,
            start_date=self.start_date,
            population=population,
            mixing=model.mixing,
            compartments=tuple(model.disease.reported),
            beta_int=base._rate("beta_int"),
            density_exponent=base.density_exponent,
            beta_ext=base._rate("beta_ext"),
            growth_rate=growth.rate,
            r_star=growth.r_star,
            calibration=base.calibration,
            assumptions=assumptions(model, prevalence, immunity, start, self.imports, tolerance),
            policies=tuple(map(self._span, self.policies)),
            n_states=max(space.n_states for space in self.spaces),
            outbreak_sizes=_by_row(linear.system.outbreak_sizes(final)),
            single_outbreak_sizes=_by_row(single),
            distributions=np.array(run.kept) if self.keep else None,
            **make_series(population, self.segments, run.curves, self.times)._asdict(),
        )
        measures: dict[str, float] = {}
        for policy, record in zip(self.policies, self._records(run), strict=True):
            for name, value in policy.measures(result, record).items():
                numbered = (f"{name}_{n}" for n in range(2, len(measures) + 2))
                measures[next(key for key in (name, *numbered) if key not in measures)] = float(
                    value
                )
        return replace(result, measures=measures)

    def _records(self, run: Run) -> Iterator[PolicyRecord]:
        population = self.base.population
        for number, policy in enumerate(self.policies):
            if number:
                population = self.policies[number - 1].change_population(population)
            _, start, end = self._span(policy)
            period = start or 0.0, self.days if end is None else end
            peak, integral = {}, {}
            for name in policy.observables():
                peak[name], integral[name] = peak_and_integral(
                    self.segments, run.curves, name, *period
                )
            yield PolicyRecord(population, peak, integral)

    def _own(self, start: ArrayLike | Mapping[str, PerClass]) -> Floats:
        base, model = self.base, self.model
        if isinstance(start, Mapping):
            return starts.independent_start(model._linear.system, model.population, start)
        extended = base.population == model.population and base.disease != model.disease
        if extended and len(checks.numbers(start, "start", 1)) == base.space.n_states:
            given = starts.checked_distribution(base.space, base.population, start)
            start = starts.embedded(given, base.space, model.space)
        whole = starts.checked_distribution(model.space, model.population, start)
        return model._workshop.backend.own_part(model.space, whole)

    def _span(self, policy: Policy) -> Span:
        start, end = (
            None if day is None else self._day(day, policy.label) for day in policy.period()
        )
        return Span(policy.label, start, end)


def _checked_date(given: object) -> datetime.date | None:
    date = None if given is None else checked_day(given, "start_date")
    if date is not None and not isinstance(date, datetime.date):
        raise InputError(f"start_date must be a date such as 2020-12-01, not {given!r}")
    return date


def _by_row(table: Floats) -> Floats:
    table = np.maximum(table, 0)
    totals = table.sum(axis=1, keepdims=True)
    return np.divide(table, totals, out=table, where=totals > 0)
