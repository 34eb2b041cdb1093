"""The scenario table [[vaccination]], and its examples."""

import datetime
from pathlib import Path

from pydantic import Field

import hhme
from hhme_vaccination import Vaccination

_EXAMPLES = {
    "rollout": "A number of vaccine doses a day, adults first, in a race with the epidemic",
    "campaigns": "Vaccination before the epidemic, then of whole households, then of children",
}


class VaccinationTable(hhme.Settings):
    """A campaign or a rollout. Doses go to people whatever their state."""

    source: str = Field(alias="from", description="Doses move only the people who are here.")
    target: str = Field(alias="to", description="The compartment that they move to.")
    coverage: float | list[float] = Field(description="By class, the share that it reaches.")
    start: float | datetime.date | None = Field(None, description="Before day 0 by default.")
    end: float | datetime.date | None = Field(None, description="When a rollout stops.")
    doses_per_day: float | None = Field(
        None, ge=0, description="A share of everyone. Without it, the campaign happens at once."
    )
    order: list[str] | None = Field(None, description="The classes that are dosed, in turn.")
    whole_households: bool = Field(False, description="All of a household take part, or none.")
    label: str = Field("", description="Its name in results and plots.")


@hhme.hookimpl
def hhme_tables() -> dict[str, hhme.Table]:
    table = hhme.Table(VaccinationTable, lambda given: Vaccination(**dict(given)), many=True)
    return {"vaccination": table}


@hhme.hookimpl
def hhme_examples() -> dict[str, hhme.Example]:
    folder = Path(__file__).with_name("examples")
    return {name: hhme.Example(text, folder / f"{name}.toml") for name, text in _EXAMPLES.items()}
