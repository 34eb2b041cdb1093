"""Controls and coverages as functions of the day."""

import datetime
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hhme.arrays import Bools, Floats
from hhme.describe import checks
from hhme.describe.control import Control
from hhme.describe.days import day_number
from hhme.describe.mixing import Mixing
from hhme.describe.time_series import Season, Series
from hhme.equations.case_groups import require_alike
from hhme.errors import InputError, concerning

_LEFT_AT_LAST = 1e-7  # of a class that is dosed in full: the share that is moved at once


class Effect(NamedTuple):
    """What one factor of a control does to the contacts at home, or to those outside."""

    at_home: bool
    reach: Bools | None
    """By setting, class and class: the contacts that it acts on, or None for all."""
    factor: float | Floats | Callable[[Floats], Floats]
    """A number, a K×K matrix, or a function of an array of days."""
    jumps: Floats = np.zeros(0)
    """The days on which the factor jumps. If there are no `kinks`, it is constant between them."""
    kinks: Floats = np.zeros(0)
    longest_step: float = math.inf
    """How often, in days, the factor must be looked at."""

    def on(self, days: Floats) -> Floats:
        """The factor on each contact, with the axes of `days` and then setting, class and class."""
        if callable(self.factor):
            factor = self.factor(days)[..., None, None, None]
        else:
            factor = np.asarray(self.factor)
        return factor if self.reach is None else np.where(self.reach, factor, 1.0)

    def between(self, start: float, end: float) -> "Effect":
        """The same effect in a stretch without jumps, as a number if it stands still there."""
        if not callable(self.factor) or self.longest_step < math.inf:
            return self
        if len(self.kinks) and start < self.kinks[-1] and self.kinks[0] < end:
            return self
        return self._replace(factor=float(self.factor(np.array((start + end) / 2))))


def effects_of(control: Control, mixing: Mixing, start_date: datetime.date | None) -> list[Effect]:
    """Those of its two factors that are not plainly 1. `mixing` must have class names."""
    assert mixing.classes is not None
    classes = mixing.classes
    pairs = np.ones((1, len(classes), len(classes)), bool)
    for name, combine in (("among", np.logical_and), ("involving", np.logical_or)):
        if (named := getattr(control, name)) is not None:
            with concerning(name):
                chosen = np.isin(classes, [checks.class_name(cls, classes) for cls in named])
            pairs = pairs & combine.outer(chosen, chosen)
    if not pairs.any():
        message = "involving names no class that is in among, so the control acts on no contact"
        raise InputError(message, parameter=["involving"])
    places = pairs
    if control.setting is not None:
        with concerning("setting"):
            if not mixing.settings:
                raise InputError("the contacts have no settings: give outside as a table of them")
            for setting in control.setting:
                checks.position(setting, list(mixing.settings), "setting")
        places = pairs & np.isin(list(mixing.settings), control.setting)[:, None, None]
    effects = []
    for name, reach in (("within", pairs), ("between", places)):
        if (factor := getattr(control, name)) != 1:
            with concerning(name):
                effect = Effect(name == "within", None if reach.all() else reach, 1.0)
                effects.append(_with_factor(effect, factor, name, len(classes), start_date))
                if name == "within" and mixing.home_groups:
                    by_contact = np.where(reach[0], factor if isinstance(factor, tuple) else 0.0, 1)
                    require_alike(by_contact, mixing.groups, classes, "the control at home")
    return effects


def _with_factor(
    effect: Effect, factor: object, what: str, classes: int, start_date: datetime.date | None
) -> Effect:
    if isinstance(factor, float):
        return effect._replace(factor=factor)
    if isinstance(factor, Series):
        knots, values = factor.day_numbers(start_date), np.array(factor.values)
        if factor.interpolation == "linear":
            line = effect._replace(factor=lambda days: np.interp(days, knots, values, left=1.0))
            return line._replace(jumps=knots[:1], kinks=knots)
        levels = np.append(1.0, values)
        steps = effect._replace(factor=lambda days: levels[knots.searchsorted(days, "right")])
        return steps._replace(jumps=knots[np.diff(levels) != 0])
    if isinstance(factor, Season):
        peak, speed = day_number(factor.peak_day, start_date), 2 * math.pi / factor.period
        return effect._replace(
            factor=lambda days: 1 + factor.amplitude * np.cos(speed * (days - peak)),
            longest_step=factor.period / 24,
        )
    if callable(factor):

        def sampled(days: Floats) -> Floats:
            each = days.ravel().tolist()
            values = [checks.number(factor(day), f"{what} on day {day:g}") for day in each]
            return np.reshape(values, days.shape)

        return effect._replace(factor=sampled, longest_step=0.5)
    matrix = np.array(factor)
    if matrix.shape != (classes, classes):
        rows, columns = matrix.shape
        raise InputError(f"{what} is {rows}×{columns}, but there are {classes} classes")
    return effect._replace(factor=matrix)


class Rollout(NamedTuple):
    """A stretch in which a flow's coverage c rises steadily, and people move at c′ / (1 − c)."""

    term: int  # the distinct flow
    start: float
    end: float
    pace: Floats  # c′, by class
    left: Floats  # 1 − c at the start

    def rate(self, days: Floats) -> Floats:
        left = self.left - self.pace * (days[..., None] - self.start)
        return np.divide(self.pace, left, out=np.zeros_like(left), where=self.pace > 0)


class Jump(NamedTuple):
    """On `day`, each person in the source of a flow moves with their class's `chance`."""

    term: int
    day: float
    chance: Floats


def coverage_plan(
    series: Series, term: int, classes: tuple[str, ...], start_date: datetime.date | None
) -> tuple[list[Rollout], list[Jump]]:
    """From the coverage of a flow. What it has reached by day 0 is done on day 0."""
    days = series.day_numbers(start_date)
    reached = np.array([checks.by_class(value, classes, "coverage") for value in series.values])
    if days[0] < 0:
        linear, past = series.interpolation == "linear", np.count_nonzero(days <= 0)
        first = (
            [np.interp(0, days, column) for column in reached.T] if linear else reached[past - 1]
        )
        days, reached = np.append(0.0, days[past:]), np.vstack((first, reached[past:]))
    rollouts, jumps = [], [Jump(term, float(days[0]), reached[0])]
    for start, end, before, after in zip(days, days[1:], reached, reached[1:], strict=False):
        gain, left = after - before, 1 - before
        if series.interpolation == "step":
            jumps.append(Jump(term, end, np.divide(gain, left, out=0 * gain, where=gain > 0)))
        elif gain.any():
            # The rate grows without bound as the last of a class is reached.
            full = (gain > 0) & (1 - after < _LEFT_AT_LAST * left)
            stop = end - full.any() * max(_LEFT_AT_LAST * (end - start), 1e-8)
            rollouts.append(Rollout(term, start, stop, gain / (end - start), left))
            jumps.append(Jump(term, stop, 1.0 * full))
    return rollouts, [jump for jump in jumps if jump.chance.any()]
