"""Cutting a run into segments within which nothing starts, ends or jumps."""

import datetime
from bisect import bisect
from collections.abc import Iterable, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from hhme.describe.days import day_number, interval
from hhme.describe.imports import ImportRate
from hhme.describe.processes import Flow, OutsideScale
from hhme.enumerate.regrouping import Regrouping
from hhme.equations.coefficients import Equations
from hhme.equations.parameters import Parameters
from hhme.equations.schedules import Effect, Jump, Rollout, coverage_plan
from hhme.errors import InputError, concerning

INSTANT = 1e-9  # days; times closer than this are one time


class Segment(NamedTuple):
    start: float
    end: float
    equations: Equations
    regrouping: Regrouping | None
    jumps: Sequence[Jump]
    """The moves that happen at once at its start."""


class Period(NamedTuple):
    """The days of a regrouping, and the place and label of the policy that made it."""

    start: float
    end: float
    policy: int
    label: str
    regrouping: Regrouping


def schedule(
    parameters: Parameters,
    days: float,
    start_date: datetime.date | None,
    effects: Sequence[tuple[tuple[float, float], Effect]],
    periods: Sequence[Period],
    imports: Sequence[Sequence[ImportRate]],
    stops: Iterable[float] = (),
) -> list[Segment]:
    """`effects` come with their first and last days, and `imports` by variant. Segments also end at
    each of `stops`."""
    with concerning("disease"):
        kinds = zip(parameters.dated_kinds, ("flows", "statuses", "outside_scales"), strict=True)
        spans = [_intervals(dated, start_date, what) for dated, what in kinds]
        rollouts, jumps = _campaigns(parameters, start_date)
    spans.append([span for span, _ in effects])
    changes = [day for kind in spans for span in kind for day in span]
    changes += [
        day for (first, last), effect in effects for day in effect.jumps if first < day < last
    ]
    changes += [day for period in periods for day in (period.start, period.end)]
    changes += [day for rollout in rollouts for day in (rollout.start, rollout.end)]
    changes += [
        *(rate.origin for own in imports for rate in own),
        *(jump.day for jump in jumps),
        *stops,
    ]
    cuts = [0.0]
    for day in sorted(changes):
        if cuts[-1] + INSTANT < day < days - INSTANT:
            cuts.append(float(day))

    segments = []
    for start, end in pairwise([*cuts, days]):
        middle = (start + end) / 2
        flows_on, changes_on, scales_on, effects_on = (
            np.array([first <= middle < last for first, last in kind], bool) for kind in spans
        )
        equations = Equations(
            parameters,
            flows_on,
            changes_on,
            scales_on,
            [effect.between(start, end) for _, effect in compress(effects, effects_on)],
            [rollout for rollout in rollouts if rollout.start <= middle < rollout.end],
            [own[bisect(own, middle, 1, key=lambda rate: rate.origin) - 1] for own in imports],
            start,
        )
        grouped = (period.regrouping for period in periods if period.start <= middle < period.end)
        due = [jump for jump in jumps if start <= jump.day <= start + INSTANT]
        segments.append(Segment(start, end, equations, next(grouped, None), due))
    return segments


def _campaigns(
    parameters: Parameters, start_date: datetime.date | None
) -> tuple[list[Rollout], list[Jump]]:
    rollouts, jumps = [], []
    for i, flow in enumerate(parameters.disease.flows):
        with concerning("flows", i):
            if series := flow.coverage_series(parameters.population, start_date):
                term = parameters.term_of_flow[i]
                plan = coverage_plan(series, term, parameters.classes, start_date)
                rollouts += plan[0]
                jumps += plan[1]
    return rollouts, jumps


def _intervals(
    dated: Sequence[Flow | OutsideScale], start_date: datetime.date | None, what: str
) -> list[tuple[float, float]]:
    spans = []
    for i, item in enumerate(dated):
        with concerning(what, i):
            spans.append(interval(item.start, item.end, start_date))
    return spans


def regrouping_periods(
    regroupings: Iterable[tuple[int, str, Regrouping]], start_date: datetime.date | None
) -> list[Period]:
    """In order of time, from regroupings with their policies' places and labels."""
    periods = []
    for policy, label, regrouping in regroupings:
        with concerning("policies", policy):
            if (start := day_number(regrouping.start, start_date)) < 0:
                raise InputError(f"{label} starts on day {start:g}, before the run does")
        periods.append(Period(start, start + regrouping.days, policy, label, regrouping))
    periods.sort(key=lambda period: period.start)
    for one, other in pairwise(periods):
        if other.start < one.end - INSTANT:
            raise InputError(
                f"{one.label} (days {one.start:g} to {one.end:g}) and {other.label} (days "
                f"{other.start:g} to {other.end:g}) overlap; a household can be in only one group "
                "at a time",
                parameter=("policies", max(one.policy, other.policy)),
            )
    return periods
