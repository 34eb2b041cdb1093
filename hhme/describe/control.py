"""Controls: factors on transmission."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hhme.describe import checks
from hhme.describe.days import Day, checked_period
from hhme.describe.policy import Policy
from hhme.describe.time_series import Season, Series
from hhme.describe.trigger import Trigger
from hhme.errors import InputError

Factor = ArrayLike | Series | Season | Callable[[float], float]
Names = str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True, init=False)
class Control(Policy):
    """Multiplies transmission within and between households. Controls multiply one another.

    One with no date, series, season, function or trigger was in force before day 0, and shapes the
    growth rate and the start.

    Parameters
    ----------
    within, between : float, matrix, Series, Season or function of the day
        Factors on transmission at home and outside; 1 by default. A K×K matrix acts entry by entry,
        and its row is the class that gets infected. A series is 1 before its first day. A function
        is sampled at least every half day.
    start, end : float or date, optional
        It acts from `start` until `end`. A trigger is watched only then.
    label : str, optional
        Its name in results and plots.
    setting : str or sequence of str, optional
        The settings of the `Mixing` that `between` acts on; all by default.
    among, involving : str or sequence of str, optional
        Classes. It acts only on contacts with both people, or at least one, in them.
    trigger : Trigger, optional
        When it comes into force and lifts.

    Examples
    --------
    >>> import hhme
    >>> hhme.Control(start=25, end=60, between=0.15).label
    'Control (between ×0.15)'
    >>> schools = hhme.Control(start="2020-03-23", setting="school", between=0, label="No school")
    >>> schools.start
    datetime.date(2020, 3, 23)
    """

    within: Any = 1.0
    between: Any = 1.0
    start: Day | None = None
    end: Day | None = None
    setting: Names = None
    among: Names = None
    involving: Names = None
    trigger: Trigger | None = None
    # `label` stays a property, which subclasses may override.
    given_label: str | None = field(default=None, repr=False)

    def __init__(
        self,
        *,
        within: Factor = 1.0,
        between: Factor | None = None,
        start: Day | None = None,
        end: Day | None = None,
        label: str | None = None,
        setting: Names = None,
        among: Names = None,
        involving: Names = None,
        trigger: Trigger | None = None,
        given_label: str | None = None,
    ) -> None:
        # A `between` of 1 that is written out may be one point of a sweep.
        if setting is not None and between is None:
            message = "setting says where between acts, but this control has no between"
            raise InputError(message, parameter=["setting"])
        between = 1.0 if between is None else between
        checks.settle(self, within=within, between=between, start=start, end=end, trigger=trigger)
        checks.settle(self, setting=setting, among=among, involving=involving)
        checks.settle(self, given_label=given_label if label is None else label)
        self.__post_init__()

    def __post_init__(self) -> None:
        checks.settle(
            self,
            within=_checked_factor(self.within, "within"),
            between=_checked_factor(self.between, "between"),
            **checked_period(self.start, self.end, "control"),
        )
        for name in ("setting", "among", "involving"):
            if (given := getattr(self, name)) is not None:
                listed = checks.names([given] if isinstance(given, str) else given, name)
                if not listed:
                    raise InputError(f"{name} is an empty list", parameter=[name])
                checks.settle(self, **{name: listed})
        if not isinstance(self.trigger, Trigger | None):
            message = f"trigger must be an hhme.Trigger, not {self.trigger!r}"
            raise InputError(message, parameter=["trigger"])
        if not (self.given_label is None or isinstance(self.given_label, str)):
            raise InputError(f"label must be text, not {self.given_label!r}", parameter=["label"])

    @property
    def label(self) -> str:
        if self.given_label:
            return self.given_label
        factors = {"within": self.within, "between": self.between}
        notes = [_in_words(name, factor) for name, factor in factors.items() if factor != 1]
        scope = {"in": self.setting, "among": self.among, "involving": self.involving}
        notes = notes or ["no change"]
        notes += [f"{word} {' and '.join(names)}" for word, names in scope.items() if names]
        notes += [f"triggered by {self.trigger.on}"] if self.trigger else []
        return f"Control ({', '.join(notes)})"

    @property
    def standing(self) -> bool:
        """Whether it was in force before day 0, and never changes."""
        constant = all(isinstance(factor, float | tuple) for factor in (self.within, self.between))
        return constant and (self.start, self.end, self.trigger) == (None, None, None)

    def period(self) -> tuple[Day | None, Day | None]:
        return self.start, self.end

    def controls(self) -> Sequence["Control"]:
        return (self,)


def _checked_factor(value: Any, what: str) -> object:
    if isinstance(value, Series) and not all(isinstance(v, float) for v in value.values):
        raise InputError(f"{what}: a series needs one number for each day", parameter=[what])
    if isinstance(value, Series | Season) or callable(value):
        return value
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(map(tuple, checks.numbers(value, what, 2).tolist()))
    return checks.number(value, what)


def _in_words(name: str, factor: object) -> str:
    if isinstance(factor, float):
        return f"{name} ×{factor:g}"
    kinds = {tuple: "by class", Season: "seasonal"}
    return f"{name} {kinds.get(type(factor), 'varying')}"
