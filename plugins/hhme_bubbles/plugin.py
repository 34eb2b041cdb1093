"""The scenario tables [support_bubbles] and [[bubbles]], and their examples."""

import datetime
from pathlib import Path

from pydantic import Field

import hhme
from hhme_bubbles import SupportBubbles, TemporaryBubbles

_EXAMPLES = {
    "support-bubbles": "A lockdown in which single-adult households may join another",
    "christmas": "Three households mix over Christmas, and pairs on New Year's Eve",
}


class EligibleTable(hhme.Settings):
    """Which households may seek a partner."""

    of: str = Field(alias="class", description="The class whose members are counted.")
    at_most: int = Field(ge=0, description="The most that an eligible household has of them.")


class SupportTable(hhme.Settings):
    """Pairs of households that have lived as one since before day 0."""

    uptake: float = Field(ge=0, le=1, description="The share of eligible households that seek.")
    eligible: EligibleTable = Field(description='Such as { class = "adults", at_most = 1 }.')
    max_size: int | None = Field(None, ge=1, description="A larger pair does not form.")


class BubblesTable(hhme.Settings):
    """Random groups of households that mix for some days."""

    start: float | datetime.date = Field(description="The day or date on which groups form.")
    days: float = Field(gt=0, description="How long each group lasts.")
    households: int = Field(ge=2, description="The households in a group.")
    uptake: float = Field(1.0, ge=0, le=1, description="The share of households that take part.")
    max_size: int | None = Field(None, ge=1, description="A larger group does not form.")
    guest_scale: float = Field(1.0, ge=0, description="Scales contacts between its households.")
    density_exponent: float | None = Field(
        None, ge=0, le=1, description="Within groups; the model's by default."
    )
    repeat: int = Field(1, ge=1, description="Periods back to back, each with new partners.")
    full_product: bool = Field(False, description="Never lump partners together; for checking.")


@hhme.hookimpl
def hhme_tables() -> dict[str, hhme.Table]:
    return {
        "support_bubbles": hhme.Table(
            SupportTable, lambda table: SupportBubbles(**table.model_dump(by_alias=True))
        ),
        "bubbles": hhme.Table(
            BubblesTable, lambda table: TemporaryBubbles(**table.model_dump()), many=True
        ),
    }


@hhme.hookimpl
def hhme_examples() -> dict[str, hhme.Example]:
    folder = Path(__file__).with_name("examples")
    return {name: hhme.Example(text, folder / f"{name}.toml") for name, text in _EXAMPLES.items()}
