"""The keys of the core's tables. Those of [population] and [mixing] are in `data`."""

import datetime
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, field_validator, model_validator

from hhme import limits
from hhme.extend.settings import Settings
from hhme.scenario.data import MixingTable, PopulationTable

Amount = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Duration = Annotated[float, Field(gt=0)]
Chance = Annotated[float, Field(ge=0, lt=1)]
PerClass = Amount | list[Amount]
Day = float | datetime.date

GROWTH_KEYS = ("doubling_time", "growth_rate", "r_star", "beta_ext")
PACE_KEYS = ("rate", "mean_days")


def not_exactly_one(keys: Sequence[str], given: Sequence[str]) -> str:
    found = f"has {' and '.join(given)}" if given else "has none"
    return f"needs exactly one of {', '.join(keys[:-1])} and {keys[-1]}, but {found}"


def _exactly_one(table: Settings, *keys: str) -> None:
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) != 1:
        raise ValueError(not_exactly_one(keys, given))


class InfectionEntry(Settings):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    susceptibility: PerClass = 1.0
    variant: str | None = None


class FlowEntry(Settings):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    rate: PerClass | None = None
    mean_days: Duration | list[Duration] | None = None
    probability: Share | list[Share] = 1.0
    start: Day | None = None
    end: Day | None = None

    @model_validator(mode="after")
    def _has_a_pace(self) -> Self:
        _exactly_one(self, *PACE_KEYS)
        return self


class DiseaseTable(Settings):
    """Other keys are the preset's arguments, and are checked against it."""

    model_config = ConfigDict(extra="allow")

    preset: str | None = None
    compartments: list[str] | None = None
    infection: InfectionEntry | list[InfectionEntry] | None = None
    flows: list[FlowEntry] | None = None
    infectivity: dict[str, PerClass] | None = None
    susceptibility: PerClass | None = None
    stages: dict[str, Annotated[int, Field(ge=1, le=limits.COMPARTMENTS)]] | None = None
    away: list[str] | None = None
    recovered: list[str] | None = None
    variants: dict[str, list[str]] | None = None


class TransmissionTable(Settings):
    sitp: list[Chance] | dict[int, Chance] | None = None
    beta_int: Amount | None = None
    density_exponent: Annotated[float, Field(ge=0, le=3)] | None = None
    doubling_time: float | None = None
    growth_rate: float | None = None
    r_star: Amount | None = None
    beta_ext: Amount | None = None
    denominator: Literal["others", "class"] = "others"

    @model_validator(mode="after")
    def _sets_both_rates(self) -> Self:
        _exactly_one(self, "sitp", "beta_int")
        if self.growth_key is not None:
            _exactly_one(self, *GROWTH_KEYS)
        return self

    @property
    def growth_key(self) -> str | None:
        """None is allowed only without a [run]."""
        return next((key for key in GROWTH_KEYS if getattr(self, key) is not None), None)


class StartTable(Settings):
    prevalence: Share = 0.0
    immunity: Share = 0.0
    immunity_from: Literal["early_growth", "epidemic"] | None = None
    shares: dict[str, Share | list[Share]] | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if self.shares is not None and (
            self.prevalence or self.immunity or self.immunity_from == "epidemic"
        ):
            raise ValueError("give either shares, or prevalence and immunity")
        if self.prevalence + self.immunity > 1:
            raise ValueError("prevalence and immunity add up to more than 1")
        return self


class SeriesKeys(Settings):
    """What the series of imports and of controls have in common."""

    FILE_KEYS: ClassVar[tuple[str, ...]] = ("file",)

    days: list[Day] | None = None
    file: str | None = None
    interpolation: Literal["step", "linear"] = "step"
    date_format: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def check_file_options(self, *further: str) -> None:
        for key in ("date_format", "sheet", "decimal", "encoding", *further):
            if self.file is None and getattr(self, key) is not None:
                raise ValueError(f"{key} needs a file")


class ImportsTable(SeriesKeys):
    rate: PerClass | None = None
    rates: list[PerClass] | None = None
    variant: str | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.days is None) != (self.rates is None):
            raise ValueError("a series needs both days and rates; a constant is rate")
        _exactly_one(self, "rate", "rates", "file")
        self.check_file_options()
        return self


class RunTable(Settings):
    days: Annotated[Duration, Field(le=limits.DAYS)] | datetime.date
    start_date: datetime.date | None = None
    times: list[Day] | None = None
    observe: list[str] = Field(default_factory=list)
    take_off: bool | Literal["curve"] | None = None
    keep_distributions: bool = False
    tolerance: Annotated[float, Field(ge=1e-13, le=1e-2)] | None = None


class SeriesEntry(SeriesKeys):
    values: list[Amount] | None = None
    column: str | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.days is None) != (self.values is None):
            raise ValueError("a series needs both days and values")
        _exactly_one(self, "values", "file")
        self.check_file_options("column")
        return self


class SeasonEntry(Settings):
    amplitude: Share
    peak_day: Day
    period: Duration = 365.25


class TriggerEntry(Settings):
    on: str
    above: float
    below: float | None = None
    delay: Amount = 0.0


def _form_of_factor(given: object) -> str:
    """Choosing one form, and checking only that, gives one fault in place of one for each."""
    if isinstance(given, Settings):
        given = dict(given)
    if isinstance(given, dict):
        return "a season" if given.keys() & SeasonEntry.model_fields.keys() else "a series"
    return "a matrix" if isinstance(given, list | tuple) else "a number"


Factor = Annotated[
    Annotated[Amount, Tag("a number")]
    | Annotated[list[list[Amount]], Tag("a matrix")]
    | Annotated[SeriesEntry, Tag("a series")]
    | Annotated[SeasonEntry, Tag("a season")],
    Discriminator(_form_of_factor),
]


class ControlEntry(Settings):
    label: str | None = None
    within: Factor = 1.0
    between: Factor = 1.0
    start: Day | None = None
    end: Day | None = None
    setting: str | list[str] | None = None
    among: str | list[str] | None = None
    involving: str | list[str] | None = None
    trigger: TriggerEntry | None = None

    @field_validator("within", "between", mode="before")
    @classmethod
    def _is_no_list_by_class(cls, given: object) -> object:
        if isinstance(given, list) and not any(isinstance(row, list | tuple) for row in given):
            raise ValueError(
                "must be a list of rows, as a contact joins two classes. For one factor on the "
                "contacts of some classes, give a number, and name them in among or involving"
            )
        return given


class DelayEntry(Settings):
    mean: Duration
    shape: Duration


def _form_of_delay(value: object) -> str:
    return "gamma" if isinstance(value, dict | DelayEntry) else "fixed"


DelayOrDays = Annotated[
    Annotated[Amount, Tag("fixed")] | Annotated[DelayEntry, Tag("gamma")],
    Discriminator(_form_of_delay),
]


class OutcomeEntry(Settings):
    name: str
    source: str = Field(alias="from")
    probability: Share | list[Share] = 1.0
    delay: DelayOrDays = 0.0
    stay: DelayOrDays | None = None


SCHEMAS: dict[str, Any] = {
    "population": PopulationTable,
    "mixing": MixingTable,
    "disease": DiseaseTable,
    "transmission": TransmissionTable,
    "start": StartTable,
    "imports": ImportsTable,
    "run": RunTable,
    "controls": ControlEntry,
    "outcomes": OutcomeEntry,
}
REPEATED = ("controls", "outcomes")
REQUIRED = ("population", "disease", "transmission", "run")
REQUIRED_FOR_DATA_ALONE = ("disease", "transmission")
