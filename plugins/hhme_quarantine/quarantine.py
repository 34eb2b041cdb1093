"""Quarantine, as a status of the household as a whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import hhme
from hhme.plugin import Floats, check, errors_at, set_fields

_STATUS, _FREE, _OBSERVED = "quarantine", "free", "people_in_quarantine"
_MOST_STAGES = 100


@dataclass(frozen=True, kw_only=True)
class Quarantine(hhme.Policy):
    """A household in which a case is found stays in for a time, and may then be detected again.

    It plays no part in the growth rate or the start. It adds the series `quarantined`, and the
    measures `quarantined_peak` and `quarantined_person_days`, all per person.

    Parameters
    ----------
    detected_in : str or sequence of str
        The compartments in which a case can be found.
    detection_rate : float
        Detections a day, for each person of a free household who is in them.
    days : float
        The mean length of a quarantine.
    stages : int
        The Erlang stages of that length. The model's states are multiplied by `stages` + 1.
    reduction : float
        The cut, from 0 to 1, in the household's transmission to other households, and in its
        infection from outside with imports included.
    within : float
        The factor on transmission at home meanwhile; below 1 for prophylaxis.
    start, end : float or date, optional
        Cases are found from `start` until `end`. A quarantine that has begun runs its course.
    """

    detected_in: str | Sequence[str]
    detection_rate: float
    days: float
    stages: int = 1
    reduction: float = 1.0
    within: float = 1.0
    start: hhme.Day = 0.0
    end: hhme.Day | None = None

    def __post_init__(self) -> None:
        names = [self.detected_in] if isinstance(self.detected_in, str) else self.detected_in
        if not (
            isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)
        ):
            message = f"detected_in must name one or more compartments, not {self.detected_in!r}"
            raise hhme.InputError(message, parameter=["detected_in"])
        start = check.day(self.start, "start")
        end = None if self.end is None else check.day(self.end, "end")
        if type(start) is type(end) and end <= start:  # type: ignore[operator]
            raise hhme.InputError(f"end ({end}) must come after start ({start})", parameter=["end"])
        set_fields(
            self,
            detected_in=tuple(names),
            detection_rate=check.number(self.detection_rate, "detection_rate"),
            days=check.number(self.days, "days", above=True),
            stages=check.whole_number(self.stages, "stages", 1, _MOST_STAGES),
            reduction=check.number(self.reduction, "reduction", 0, 1),
            within=check.number(self.within, "within"),
            start=start,
            end=end,
        )

    @property
    def label(self) -> str:
        return f"Quarantine ({self.days:g} days)"

    def period(self) -> tuple[hhme.Day, None]:
        """It has no end, as households are still in quarantine when detection has stopped."""
        return self.start, None

    def check(self, others: Sequence[hhme.Policy]) -> None:
        if any(isinstance(other, Quarantine) for other in others):
            raise hhme.InputError(
                "there are two policies of quarantine, but a household can be in only one"
            )

    def change_disease(self, disease: hhme.Disease, classes: Sequence[str]) -> hhme.Disease:
        with errors_at("detected_in", "detected_in"):
            detectable = disease.members(self.detected_in)
            if well := [name for name in detectable if name in disease.susceptible]:
                raise hhme.InputError(f"people in {well[0]} have no infection to detect")
        stages = [f"stage {number + 1}" for number in range(self.stages)]
        # Flows with dates are left out of the growth rate and the start.
        detection = hhme.Flow(
            _FREE,
            stages[0],
            self.detection_rate,
            scale=_PeopleIn(detectable),
            start=self.start,
            end=self.end,
        )
        onward = [
            hhme.Flow(*step, self.stages / self.days, start=self.start)
            for step in pairwise([*stages, _FREE])
        ]
        outside = dict.fromkeys(stages, 1 - self.reduction)
        status = hhme.HouseholdStatus(
            _STATUS,
            [_FREE, *stages],
            [detection, *onward],
            outward=outside,
            inward=outside,
            within=dict.fromkeys(stages, self.within),
        )
        return disease.extend(statuses=[status])

    def observables(self) -> Mapping[str, "_Quarantined"]:
        return {_OBSERVED: _Quarantined()}

    def result_series(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, Floats]:
        """The share of people who are at home in quarantine."""
        return {"quarantined": result.observed[_OBSERVED] / result.population.mean_size}

    def measures(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, float]:
        """The peak and person-days of people in quarantine, per person."""
        size = result.population.mean_size
        return {
            "quarantined_peak": record.peak[_OBSERVED] / size,
            "quarantined_person_days": record.integral[_OBSERVED] / size,
        }

    def per_person_measures(self) -> Sequence[str]:
        return "quarantined_peak", "quarantined_person_days"


@dataclass(frozen=True)
class _PeopleIn:
    """It is a dataclass, so that equal policies give equal diseases and share their structure."""

    compartments: tuple[str, ...]

    def __call__(self, homes: hhme.Households) -> np.ndarray:
        return homes.count(self.compartments)


@dataclass(frozen=True)
class _Quarantined:
    def __call__(self, homes: hhme.Households) -> np.ndarray:
        return homes.present() * ~homes.has_status(_STATUS, _FREE)
