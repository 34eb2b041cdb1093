"""Cutting a run into segments within which nothing starts, ends or jumps."""

import datetime
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe.days import day_number, interval
from hhme.describe.imports import ImportRate
from hhme.describe.policy import Control
from hhme.describe.processes import Flow, OutsideScale
from hhme.enumerate.regrouping import Regrouping
from hhme.equations.coefficients import Equations
from hhme.equations.parameters import Parameters
from hhme.errors import InputError, concerning

INSTANT = 1e-9  # days; times closer than this are one time


class Segment(NamedTuple):
    start: float
    end: float
    equations: Equations
    regrouping: Regrouping | None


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
    controls: Sequence[tuple[tuple[float, float], Control]],
    periods: Sequence[Period],
    imports: Sequence[ImportRate],
    stops: Iterable[float] = (),
) -> list[Segment]:
    """`controls` come with their first and last days. Segments also end at each of `stops`."""
    disease = parameters.disease
    with concerning("disease"):
        flows = _intervals(disease.flows, start_date, "flows")
        scales = _intervals(disease.outside_scales, start_date, "outside_scales")
    limits = np.reshape([span for span, _ in controls], (-1, 2))
    factors = np.reshape([(control.within, control.between) for _, control in controls], (-1, 2))
    changes = np.concatenate((flows, scales, limits)).ravel().tolist()
    changes += [day for period in periods for day in (period.start, period.end)]
    changes += [*(stretch.origin for stretch in imports), *stops]
    cuts = [0.0]
    for day in sorted(changes):
        if cuts[-1] + INSTANT < day < days - INSTANT:
            cuts.append(day)

    segments, stretch = [], 0
    for start, end in pairwise([*cuts, days]):
        middle = (start + end) / 2
        while stretch + 1 < len(imports) and imports[stretch + 1].origin <= middle:
            stretch += 1
        flows_on, scales_on, controls_on = (
            (spans[:, 0] <= middle) & (middle < spans[:, 1]) for spans in (flows, scales, limits)
        )
        within, between = factors[controls_on].prod(axis=0).tolist()
        equations = Equations(parameters, flows_on, scales_on, within, between, imports[stretch])
        grouped = (period.regrouping for period in periods if period.start <= middle < period.end)
        segments.append(Segment(start, end, equations, next(grouped, None)))
    return segments


def _intervals(
    dated: Sequence[Flow | OutsideScale], start_date: datetime.date | None, what: str
) -> Floats:
    spans = np.empty((len(dated), 2))
    for i, item in enumerate(dated):
        with concerning(what, i):
            spans[i] = interval(item.start, item.end, start_date)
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
