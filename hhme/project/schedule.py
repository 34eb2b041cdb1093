"""Cutting a run into segments within which nothing changes."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod

from hhme.assemble.dynamics import Dynamics
from hhme.describe.days import day_number, interval
from hhme.describe.imports import ImportRate
from hhme.describe.policy import Control
from hhme.enumerate.regrouping import Regrouping
from hhme.errors import InputError

INSTANT = 1e-9  # days; times closer than this are one time


@dataclass(frozen=True)
class Segment:
    start: float
    end: float
    within: float
    between: float
    dynamics: Dynamics
    imports: ImportRate
    regrouping: Regrouping | None


def schedule(
    dynamics: Dynamics,
    days: float,
    start_date: datetime.date | None,
    controls: Sequence[Control],
    regroupings: Sequence[tuple[str, Regrouping]],
    imports: Sequence[ImportRate],
    stops: Iterable[float] = (),
) -> list[Segment]:
    """`regroupings` come with labels for messages. Segments also end at each of `stops`."""
    disease = dynamics.disease
    flows = [interval(flow.start, flow.end, start_date) for flow in disease.flows]
    scales = [interval(scale.start, scale.end, start_date) for scale in disease.outside_scales]
    limits = [interval(control.start, control.end, start_date) for control in controls]
    periods = _periods(regroupings, start_date)
    changes = [
        day for span in (*flows, *scales, *limits, *(p[:2] for p in periods)) for day in span
    ]
    changes += [*(stretch.origin for stretch in imports), *stops]
    cuts = [0.0]
    for day in sorted(changes):
        if cuts[-1] + INSTANT < day < days - INSTANT:
            cuts.append(day)

    segments, stretch = [], 0
    variants = {(dynamics.flows_on, dynamics.scales_on): dynamics}
    for start, end in pairwise([*cuts, days]):
        middle = (start + end) / 2
        while stretch + 1 < len(imports) and imports[stretch + 1].origin <= middle:
            stretch += 1
        flows_on, scales_on, controls_on = (
            tuple(first <= middle < last for first, last in spans)
            for spans in (flows, scales, limits)
        )
        if (flows_on, scales_on) not in variants:
            variants[flows_on, scales_on] = replace(
                dynamics, flows_on=flows_on, scales_on=scales_on
            )
        acting = [control for control, on in zip(controls, controls_on, strict=True) if on]
        segments.append(
            Segment(
                start,
                end,
                prod(control.within for control in acting),
                prod(control.between for control in acting),
                variants[flows_on, scales_on],
                imports[stretch],
                next((period[3] for period in periods if period[0] <= middle < period[1]), None),
            )
        )
    return segments


def _periods(
    regroupings: Sequence[tuple[str, Regrouping]], start_date: datetime.date | None
) -> list[tuple[float, float, str, Regrouping]]:
    periods = []
    for label, regrouping in regroupings:
        start = day_number(regrouping.start, start_date)
        if start < 0:
            raise InputError(f"{label} starts on day {start:g}, before the run does")
        periods.append((start, start + regrouping.days, label, regrouping))
    periods.sort(key=lambda period: period[0])
    for (start, end, label, _), (next_start, next_end, next_label, _) in pairwise(periods):
        if next_start < end - INSTANT:
            raise InputError(
                f"{label} (days {start:g} to {end:g}) and {next_label} (days {next_start:g} to "
                f"{next_end:g}) overlap; a household can be in only one group at a time"
            )
    return periods
