"""The factors on transmission over time, for controls that shaded periods cannot show."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.describe.control import Control
from hhme.equations.schedules import Effect
from hhme.project.schedule import INSTANT
from hhme.project.triggers import Triggers
from hhme.report.formatting import unused

_MOST_PERIODS = 5  # as many as a plot has shades for

Period = tuple[float, float]


class PlannedControl(NamedTuple):
    control: Control
    effects: Sequence[Effect]
    period: Period


def control_factors(
    planned: Sequence[PlannedControl], triggers: Triggers, times: Floats
) -> dict[str, Floats]:
    """A curve for each factor that varies. If constant controls have many periods in all, there
    is also one for the product of those that act on the same contacts."""
    # The last day closes the run, so it shows what held just before.
    days = np.minimum(times + INSTANT, times[-1] - INSTANT)
    switches = map(triggers.switches, range(len(triggers.controls)))
    curves: dict[str, Floats] = {}
    constant: dict[str, list[tuple[float, Period]]] = defaultdict(list)
    dated = 0
    for control, effects, period in planned:
        edges = period if control.trigger is None else next(switches)
        periods = [p for p in zip(edges[::2], edges[1::2], strict=True) if p[0] < times[-1]]
        dated += len(periods) * any(not callable(effect.factor) for effect in effects)
        for effect in effects:
            where = _contacts(control, effect)
            if not callable(effect.factor):
                constant[where] += [(float(np.mean(effect.factor)), each) for each in periods]
                continue
            curve = np.ones(len(days))
            for during in (_during(days, each) for each in periods):
                curve[during] = effect.factor(days[during])
            label = "Control" if control.label.startswith("Control (") else control.label
            curves[unused(f"{label}, {where}", curves)] = curve
    for where, steps in constant.items() if dated > _MOST_PERIODS else ():
        curve = np.ones(len(days))
        for factor, period in steps:
            curve[_during(days, period)] *= factor
        curves[unused(f"Controls, {where}", curves)] = curve
    return curves


def _during(days: Floats, period: Period) -> slice:
    return slice(*days.searchsorted(period))


def _contacts(control: Control, effect: Effect) -> str:
    settings = None if effect.at_home else control.setting
    scope = {"in": settings, "among": control.among, "involving": control.involving}
    words = ["at home" if effect.at_home else "outside"]
    words += [f"{word} {' and '.join(names)}" for word, names in scope.items() if names]
    return " ".join(words) + " (mean of a matrix)" * isinstance(effect.factor, np.ndarray)
