"""A [hospital] table, which adds a compartment H to any disease."""

from collections.abc import Mapping, Sequence

from pydantic import NonNegativeFloat, PositiveFloat

import hhme


class Hospital(hhme.Settings):
    admission_rate: NonNegativeFloat | list[NonNegativeFloat]  # per case and day, or by class
    stay_days: PositiveFloat = 8.0
    admitted_from: str = "I"
    discharged_to: str = "R"


def add_hospital(settings: Hospital, disease: hhme.Disease, classes: Sequence[str]) -> hhme.Disease:
    flows = [
        hhme.Flow(settings.admitted_from, "H", rate=settings.admission_rate),
        hhme.Flow("H", settings.discharged_to, mean_days=settings.stay_days),
    ]
    # Patients are away: they infect nobody, and their household is smaller without them.
    return disease.extend(["H"], flows, away=["H"])


@hhme.hookimpl
def hhme_tables() -> Mapping[str, hhme.Table]:
    return {"hospital": hhme.Table(Hospital, disease=add_hospital)}
