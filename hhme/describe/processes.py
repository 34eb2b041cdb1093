"""The ways in which a person changes compartment or passes infection on."""

import datetime
from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any

import numpy as np

from hhme.describe import checks
from hhme.describe.checks import PerClass
from hhme.describe.days import Day, checked_period
from hhme.describe.households import StateFunction
from hhme.describe.population import Population
from hhme.describe.time_series import CoverageSchedule, Series
from hhme.errors import InputError, concerning


@dataclass(frozen=True)
class Infection:
    """The move from one compartment to another that infection causes.

    Parameters
    ----------
    source, target
        The compartments before and after infection.
    susceptibility
        That of people in `source`, relative to full susceptibility, for all classes or for each. It
        is 0.3 for a vaccine that protects by 70%.
    variant
        The variant whose cases drive it, if the disease has `variants`.
    """

    source: str
    target: str
    susceptibility: PerClass = 1.0
    variant: str | None = None

    def __post_init__(self) -> None:
        what = f"susceptibility of infection {self.source} → {self.target}"
        checks.settle(self, susceptibility=checks.per_class(self.susceptibility, what))


@dataclass(frozen=True)
class Flow:
    """A move from one compartment to another, at a rate or through a campaign.

    Give exactly one of `rate`, `mean_days` and `coverage`. Each of those, and `probability`, is one
    number or one for each class.

    Parameters
    ----------
    source, target
        The compartments that people leave and enter.
    rate
        Moves per person and day. The `rate` of a campaign is only its final coverage.
    mean_days
        The mean time to the move, in days. The rate is its inverse.
    probability
        A factor on the rate from 0 to 1, so that branches can share one mean duration.
    scale
        A function of `Households`. It multiplies the rate, by the state of the person's own
        household.
    start, end
        Days or dates. A flow with either acts only then, and plays no part in calibration.
    coverage
        For a campaign, the share c of all people whom it has reached, whatever their state. Only
        those in `source` move. A `Series` or a `CoverageSchedule` gives c over time: people move at
        the rate c′ / (1 − c), or at once where c jumps. A number means that the campaign was done
        before day 0.
    whole_households
        Whether a campaign reaches all of a household at once or none. The classes that it covers
        must then share one coverage.

    Examples
    --------
    >>> import hhme
    >>> hhme.Flow("I", "H", mean_days=5, probability=0.5).rate
    0.1
    """

    source: str
    target: str
    rate: PerClass = None  # type: ignore[assignment]
    _: KW_ONLY
    mean_days: InitVar[PerClass | None] = None
    probability: InitVar[PerClass] = 1.0
    scale: StateFunction | None = None
    start: Day | None = None
    end: Day | None = None
    coverage: PerClass | Series | CoverageSchedule | None = None
    whole_households: bool = False

    def __post_init__(self, mean_days: PerClass | None, probability: PerClass) -> None:
        what = self.label
        if self.source == self.target:
            raise InputError(f"{what} goes nowhere")
        if self.coverage is not None:
            self._check_coverage(mean_days is None and probability == 1)
            return
        if self.whole_households:
            raise InputError(f"{what}: whole_households needs a coverage")
        if (self.rate is None) == (mean_days is None):
            raise InputError(f"{what} needs exactly one of rate and mean_days")
        if self.scale is not None and not callable(self.scale):
            raise InputError(f"{what}: scale must be a function of the household's state")
        if mean_days is None:
            rate = np.array(checks.per_class(self.rate, f"{what}: rate"))
        else:
            rate = 1 / np.array(checks.per_class(mean_days, f"{what}: mean_days", above=True))
        share = np.array(checks.per_class(probability, f"{what}: probability", 1))
        if rate.ndim and share.ndim and rate.shape != share.shape:
            raise InputError(f"{what} has {rate.size} rates but {share.size} probabilities")
        rate = checks.per_class((rate * share).tolist(), f"{what}: rate")  # type: ignore[assignment]
        checks.settle(self, rate=rate, **checked_period(self.start, self.end, what))

    def _check_coverage(self, no_pace: bool) -> None:
        what, given = f"{self.label}: coverage", self.coverage
        with concerning("coverage"):
            last = given.highest() if isinstance(given, CoverageSchedule) else given
            values = last.values if isinstance(last, Series) else [last]
            checked = [checks.per_class(value, what, 1) for value in values]
            if len({np.size(value) for value in checked} - {1}) > 1:
                raise InputError(f"{what} has lists of different lengths")
            reached = np.array(np.broadcast_arrays(*checked)).reshape(len(checked), -1)
            if (np.diff(reached, axis=0) < 0).any():
                raise InputError(f"{what} is a running total, so it cannot fall")
            covered = reached[:, reached[-1] > 0]
            if self.whole_households and (covered != covered[:, :1]).any():
                raise InputError(
                    f"{what} differs by class, but a whole household has one chance of taking "
                    "part. Give one coverage, and 0 for any class that is left out"
                )
        final = tuple(reached[-1].tolist()) if reached.shape[1] > 1 else float(reached[-1, 0])
        extras = self.scale, self.start, self.end
        if not (no_pace and self.rate in (None, final) and extras == (None, None, None)):
            raise InputError(f"{what} cannot go with a rate, a probability, a scale or dates")
        over_time = isinstance(given, Series | CoverageSchedule)
        checks.settle(self, rate=final, coverage=given if over_time else checked[0])

    def coverage_series(
        self, population: Population, start_date: datetime.date | None
    ) -> Series | None:
        """A campaign's coverage over time. None for other flows, and for one done before day 0.

        Parameters
        ----------
        population : Population
            The households of the run.
        start_date : date or None
            The date of day 0, if the run has one.
        """
        if not isinstance(self.coverage, CoverageSchedule):
            return self.coverage if isinstance(self.coverage, Series) else None
        series = self.coverage.series(population, start_date)
        # A flow with the series itself checks it.
        plain = Flow(
            self.source, self.target, coverage=series, whole_households=self.whole_households
        )
        if np.any(np.greater(plain.rate, self.rate)):
            raise InputError(f"{self.label}: the coverage passes the schedule's own highest")
        return series

    @property
    def label(self) -> str:
        """Its name in messages, such as "flow I → R"."""
        return f"flow {self.source} → {self.target}"


@dataclass(frozen=True)
class OutsideScale:
    """Multiplies a household's transmission to other households by a function of its state.

    Parameters
    ----------
    scale
        A function of `Households` that gives the factor for each state.
    start, end
        The days or dates between which it acts. By default it always does.
    """

    scale: StateFunction
    _: KW_ONLY
    start: Day | None = None
    end: Day | None = None

    def __post_init__(self) -> None:
        if not callable(self.scale):
            raise InputError("an outside scale must be a function of the household's state")
        checks.settle(self, **checked_period(self.start, self.end, "outside scale"))


def listed(kind: type, values: object, what: str) -> tuple[Any, ...]:
    """A list of processes of one kind. One by itself counts as a list."""
    items = tuple(values) if isinstance(values, list | tuple) else (values,)
    for item in items:
        if not isinstance(item, kind):
            message = f"{what} must be hhme.{kind.__name__} objects, not {item!r}"
            raise InputError(message, parameter=[what])
    return items
