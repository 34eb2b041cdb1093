"""Out-of-household isolation: detected cases leave home, to protect those who stay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import hhme
from hhme.plugin import set_fields
from hhme_oohi import field_checks
from hhme_oohi.field_checks import Names
from hhme_oohi.recovery import cases, infected, past_infection, recovery_from, recovery_of

_USUAL, _SPARE = "Q", "Q_oohi"
_CLASS_FIELDS = ("isolates", "protects", "dependants", "carers")


@dataclass(frozen=True, kw_only=True)
class OutOfHouseholdIsolation(hhme.Policy):
    """Detected cases leave home for a time, to protect those who stay.

    Classes and compartments may be given as a name or a list, and are kept as tuples.

    Parameters
    ----------
    detection_rate
        Detections per case and day.
    probability
        The chance that a detected case leaves, from 0 to 1. It multiplies `detection_rate`.
    detected_in
        The compartments in which cases can be detected.
    stay_days
        The mean time away, in days.
    isolates
        The classes whose cases leave.
    protects
        Classes. A case leaves only if someone of them is at home, which may be the case itself. By
        default there is no such condition.
    dependants, carers
        Classes. A case never leaves if the household would then have dependants, at home or away,
        but no carer at home. Give both or neither.
    start, end
        The days or dates between which cases leave. By default that is from day 0 on.
    compartment
        The name of the new compartment. By default it is Q, or Q_oohi if the disease has a Q.
    returns_to
        The compartment into which people come back. By default it is R, or else the one in which
        infections end. With variants, it is the one in which the detected cases' own infections
        end.
    """

    detection_rate: float
    probability: float
    detected_in: Names
    stay_days: float
    isolates: Names
    protects: Names = ()
    dependants: Names = ()
    carers: Names = ()
    start: hhme.Day = 0.0
    end: hhme.Day | None = None
    compartment: str | None = None
    returns_to: str | None = None

    def __post_init__(self) -> None:
        set_fields(
            self,
            detection_rate=hhme.check.number(self.detection_rate, "detection_rate"),
            probability=hhme.check.number(self.probability, "probability", 0, 1),
            stay_days=hhme.check.number(self.stay_days, "stay_days", above=True),
            detected_in=field_checks.listed(self.detected_in, "detected_in"),
            **{f: field_checks.listed(getattr(self, f), f, f != "isolates") for f in _CLASS_FIELDS},
            **field_checks.period(self.start, self.end),
        )
        if bool(self.dependants) != bool(self.carers):
            raise hhme.InputError("give both dependants and carers, or neither")
        if both := [name for name in self.dependants if name in self.carers]:
            raise hhme.InputError(f"{both[0]!r} cannot be both dependants and carers")
        for field, name in (("compartment", self.compartment), ("returns_to", self.returns_to)):
            if name is not None and not (isinstance(name, str) and name.strip()):
                raise hhme.InputError(f"{field} must be a name, not {name!r}", parameter=(field,))

    @property
    def label(self) -> str:
        return "Out-of-household isolation"

    def period(self) -> tuple[hhme.Day, hhme.Day | None]:
        return self.start, self.end

    def check(self, others: Sequence[hhme.Policy]) -> None:
        for other in others:
            if isinstance(other, OutOfHouseholdIsolation):
                taken = {_USUAL, _SPARE} if other.compartment is None else {other.compartment}
                if (self.compartment or _USUAL) in taken:
                    raise hhme.InputError(
                        "each policy of out-of-household isolation needs a compartment of its "
                        'own: give one of them another, such as compartment = "hotel"'
                    )

    def change_disease(self, disease: hhme.Disease, classes: Sequence[str]) -> hhme.Disease:
        named: dict[str, Any] = {
            field: field_checks.classes(classes, getattr(self, field), field)
            for field in _CLASS_FIELDS
        }
        spelled = replace(self, **named)
        kinds = [classes.index(name) for name in spelled.isolates]
        away, back = self._new_compartment(disease), self._return_compartment(disease, kinds)
        departures = [
            hhme.Flow(
                source,
                away,
                [self.detection_rate * self.probability * (name == leaver) for name in classes],
                scale=_condition(spelled, leaver),
                start=self.start,
                end=self.end,
            )
            for source in self._detectable(disease, back, kinds)
            for leaver in spelled.isolates
        ]
        coming_home = hhme.Flow(away, back, mean_days=self.stay_days)
        return disease.extend([away], [*departures, coming_home], away=[away])

    def measures(self, result: hhme.Result, record: hhme.PolicyRecord) -> Mapping[str, float]:
        """The peak, total and person-days in isolation, per head, and the day of the peak."""
        away = self.compartment or (_SPARE if _SPARE in result.compartments else _USUAL)
        return {
            "isolated_peak": result.peak[away],
            "isolated_peak_day": result.peak_day[away],
            "isolated_cumulative": float(result.cumulative_entries(away)[-1]),
            "isolated_person_days": result.person_days(away),
        }

    def per_person_measures(self) -> Sequence[str]:
        return "isolated_peak", "isolated_cumulative", "isolated_person_days"

    def _new_compartment(self, disease: hhme.Disease) -> str:
        taken = {*disease.compartments, *disease.stages}
        if (clash := self.compartment or _SPARE) in taken:
            raise hhme.InputError(
                f"compartment: the disease already has {clash!r}; choose another name",
                parameter=("compartment",),
            )
        return self.compartment or (_SPARE if _USUAL in taken else _USUAL)

    def _return_compartment(self, disease: hhme.Disease, kinds: Sequence[int]) -> str:
        if self.returns_to is None and disease.variants:
            sources = field_checks.compartments(disease, self.detected_in, "detected_in")
            back = recovery_from(disease, sources)
        else:
            back = self.returns_to or recovery_of(disease, kinds)
        first = field_checks.compartments(disease, back, "returns_to")[0]
        if first in cases(disease, kinds) or first in disease.away:
            raise hhme.InputError(
                f"returns_to: people come back recovered, but those in {back} are "
                + ("away from home" if first in disease.away else "still cases"),
                parameter=("returns_to",),
            )
        return back

    def _detectable(
        self, disease: hhme.Disease, back: str, kinds: Sequence[int]
    ) -> tuple[str, ...]:
        sources = field_checks.compartments(disease, self.detected_in, "detected_in")
        not_ill = {*disease.susceptible, *disease.members(back), *past_infection(disease, kinds)}
        for source in sources:
            if source in disease.away:
                raise hhme.InputError(
                    f"detected_in: people in {source} are already away from home",
                    parameter=("detected_in",),
                )
            if source in not_ill or source not in infected(disease):
                raise hhme.InputError(
                    f"detected_in: people in {source} have no infection to detect",
                    parameter=("detected_in",),
                )
        return sources


def _condition(policy: OutOfHouseholdIsolation, leaver: str) -> "_MayLeave | None":
    if not policy.protects and not policy.dependants:
        return None
    return _MayLeave(leaver, tuple(policy.protects), tuple(policy.dependants), tuple(policy.carers))


@dataclass(frozen=True)
class _MayLeave:
    """Whether a case may leave home. It is a dataclass, so equal policies compare equal."""

    leaver: str
    protects: tuple[str, ...]
    dependants: tuple[str, ...]
    carers: tuple[str, ...]

    def __call__(self, homes: hhme.Households) -> np.ndarray:
        allowed = np.ones(len(homes), bool)
        if self.protects:
            allowed &= homes.present(self.protects) > 0
        if self.dependants:
            # Dependants who are away count too: they may come back before the carer does.
            staying = homes.count(None, self.dependants) - (self.leaver in self.dependants)
            carers_left = homes.present(self.carers) - (self.leaver in self.carers)
            allowed &= (staying <= 0) | (carers_left > 0)
        return allowed
