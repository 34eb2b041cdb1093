"""The scenario tables [oohi] and [home_isolation], and their examples."""

import datetime
from pathlib import Path

from pydantic import Field

import hhme
from hhme_oohi import HomeIsolation, OutOfHouseholdIsolation

_HERE = Path(__file__).parent
_Names = str | list[str]


class _IsolationTable(hhme.Settings):
    detected_in: _Names = Field(description="The compartments in which a case can be found.")
    start: float | datetime.date = Field(0.0, description="The day or date on which it begins.")
    end: float | datetime.date | None = Field(None, description="When it stops; never by default.")


class AwayTable(_IsolationTable):
    """Detected cases leave home, to protect those who stay."""

    detection_rate: float = Field(ge=0, description="Detections per case and day.")
    probability: float = Field(ge=0, le=1, description="The chance that a detected case leaves.")
    stay_days: float = Field(gt=0, description="The mean stay away from home.")
    isolates: _Names = Field(description="The classes whose cases leave.")
    protects: _Names | None = Field(None, description="One of these classes must be at home.")
    dependants: _Names | None = Field(None, description="Classes never left without a carer.")
    carers: _Names | None = Field(None, description="Classes that can look after them.")
    compartment: str | None = Field(None, description="The name for those away; Q by default.")
    returns_to: str | None = Field(None, description="Where they come back into; R by default.")


class HomeTable(_IsolationTable):
    """A household with a detected case cuts its transmission to other households."""

    adherence: float = Field(ge=0, le=1, description="The share of households that comply.")
    probability: float = Field(1.0, ge=0, le=1, description="The share of cases that are found.")
    reduction: float = Field(1.0, ge=0, le=1, description="The cut while a household isolates.")


@hhme.hookimpl
def hhme_tables() -> dict[str, hhme.Table]:
    return {
        "oohi": hhme.Table(AwayTable, lambda given: OutOfHouseholdIsolation(**dict(given))),
        "home_isolation": hhme.Table(HomeTable, lambda given: HomeIsolation(**dict(given))),
    }


@hhme.hookimpl
def hhme_examples() -> dict[str, hhme.Example]:
    return {
        "oohi": hhme.Example(
            "Cases who live with a vulnerable adult isolate away from home",
            _HERE / "examples/oohi.toml",
        ),
        "home-isolation": hhme.Example(
            "From day 20, households stay at home while a member has symptoms",
            _HERE / "examples/home-isolation.toml",
        ),
    }
