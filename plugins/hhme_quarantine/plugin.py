"""The scenario table [quarantine], and its example."""

import datetime
from pathlib import Path

from pydantic import Field

import hhme
from hhme_quarantine import Quarantine


class QuarantineTable(hhme.Settings):
    """A household in which a case is found stays in for a time."""

    detected_in: str | list[str] = Field(description="The compartments in which cases are found.")
    detection_rate: float = Field(ge=0, description="Detections per case and day.")
    days: float = Field(gt=0, description="The mean length of a quarantine.")
    stages: int = Field(1, ge=1, description="The Erlang stages of that length.")
    reduction: float = Field(1.0, ge=0, le=1, description="The cut in transmission out and in.")
    within: float = Field(1.0, ge=0, description="The factor on transmission at home.")
    start: float | datetime.date = Field(0.0, description="The day or date on which it begins.")
    end: float | datetime.date | None = Field(None, description="When detection stops.")


@hhme.hookimpl
def hhme_tables() -> dict[str, hhme.Table]:
    return {"quarantine": hhme.Table(QuarantineTable, lambda given: Quarantine(**dict(given)))}


@hhme.hookimpl
def hhme_examples() -> dict[str, hhme.Example]:
    text = "Whole households stay in for two weeks once a case is found"
    return {"quarantine": hhme.Example(text, Path(__file__).parent / "examples/quarantine.toml")}
