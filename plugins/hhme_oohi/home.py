"""Isolation at home: a household with a detected case keeps away from other households."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

import hhme
from hhme.plugin import set_fields
from hhme_oohi import field_checks
from hhme_oohi.field_checks import Names
from hhme_oohi.recovery import infected


@dataclass(frozen=True, kw_only=True)
class HomeIsolation(hhme.Policy):
    """A household with a known case cuts its transmission to other households.

    What happens within the household, and its own risk from outside, stay the same. So neither
    adherence nor detection needs a state: scaling by the expected cut is exact.

    Parameters
    ----------
    detected_in
        The compartments in which a detectable case is known.
    adherence
        The share of households that comply, always and as a whole. The others never do.
    probability
        The chance that an infection is detectable, independently of others.
    reduction
        The share by which all members' transmission to other households is cut, while a complying
        household has a known case.
    start, end
        The days or dates between which it acts. By default that is from day 0 on.
    """

    detected_in: Names
    adherence: float
    probability: float = 1.0
    reduction: float = 1.0
    start: hhme.Day = 0.0
    end: hhme.Day | None = None

    def __post_init__(self) -> None:
        shares = ("adherence", "probability", "reduction")
        set_fields(
            self,
            detected_in=field_checks.listed(self.detected_in, "detected_in"),
            **{field: hhme.check.number(getattr(self, field), field, 0, 1) for field in shares},
            **field_checks.period(self.start, self.end),
        )

    @property
    def label(self) -> str:
        return f"Home isolation (adherence {self.adherence:g})"

    def period(self) -> tuple[hhme.Day, hhme.Day | None]:
        return self.start, self.end

    def check(self, others: Sequence[hhme.Policy]) -> None:
        for other in others:
            if isinstance(other, HomeIsolation) and not (
                _before(self, other) or _before(other, self)
            ):
                raise hhme.InputError(
                    "a household has one adherence at a time: end each policy of home isolation "
                    "by the start of the next, with both given as days or both as dates"
                )

    def change_disease(self, disease: hhme.Disease, classes: Sequence[str]) -> hhme.Disease:
        for name in field_checks.compartments(disease, self.detected_in, "detected_in"):
            if name not in infected(disease):
                raise hhme.InputError(
                    f"detected_in: people in {name} have not been infected",
                    parameter=("detected_in",),
                )
        cut = hhme.OutsideScale(_Transmitting(self), start=self.start, end=self.end)
        return disease.extend(outside_scales=[cut])

    def observables(self) -> Mapping[str, "_Confined"]:
        return {self._observed: _Confined(self)}

    def measures(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, float]:
        """The peak and person-days of people in isolating households, per head of population."""
        size = result.population.mean_size
        return {
            "home_isolated_peak": record.peak[self._observed] / size,
            "home_isolated_person_days": record.integral[self._observed] / size,
        }

    def per_person_measures(self) -> Sequence[str]:
        return "home_isolated_peak", "home_isolated_person_days"

    @property
    def _observed(self) -> str:
        start = f"{self.start:g}" if isinstance(self.start, float) else self.start
        return "with_known_case" + ("" if self.start == 0 else f"_from_{start}")


def _before(first: HomeIsolation, second: HomeIsolation) -> bool:
    return type(first.end) is type(second.start) and first.end <= second.start  # type: ignore[operator]


def _chance_of_isolating(policy: HomeIsolation, homes: hhme.Households) -> np.ndarray:
    all_missed = (1 - policy.probability) ** homes.count(policy.detected_in)
    return policy.adherence * (1 - all_missed)


@dataclass(frozen=True)
class _Transmitting:
    policy: HomeIsolation

    def __call__(self, homes: hhme.Households) -> np.ndarray:
        return 1 - self.policy.reduction * _chance_of_isolating(self.policy, homes)


@dataclass(frozen=True)
class _Confined:
    """People at home in a complying household with a known case, whatever the date."""

    policy: HomeIsolation

    def __call__(self, homes: hhme.Households) -> np.ndarray:
        return homes.present() * _chance_of_isolating(self.policy, homes)
