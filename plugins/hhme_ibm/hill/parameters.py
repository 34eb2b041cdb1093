"""The model's parameters. The defaults are those of Hill (2023), Tables 1 to 3."""

import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hhme.plugin import Record
from hhme_ibm.hill.ages import AGE_GROUPS
from hhme_ibm.hill.field_types import MAX_DAYS, Date, Number, Whole


def _listed(value: Any) -> list[Any]:
    plain = value.tolist() if isinstance(value, np.ndarray) else value
    return list(plain) if isinstance(plain, list | tuple) else [plain]


def _as_range(value: Any) -> list[Any]:
    ends = _listed(value)
    if len(ends) not in (1, 2):
        raise ValueError("must be one number, or a range [low, high]")
    return [ends[0], ends[-1]]


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"the range {list(ends)} must have its low end first")
    return ends


def _for_each_age(value: Any) -> list[Any]:
    shares = _listed(value)
    if len(shares) not in (1, len(AGE_GROUPS)):
        raise ValueError(f"must be one number, or one for each of {', '.join(AGE_GROUPS)}")
    return shares * (len(AGE_GROUPS) // len(shares))


Share = Annotated[Number, Field(ge=0, le=1)]
Factor = Annotated[Number, Field(ge=0, le=1000)]
Days = Annotated[Whole, Field(ge=0, le=MAX_DAYS)]
# Each run draws one value, uniformly, from a range. One number is a range of no width.
ShareRange = Annotated[tuple[Share, Share], BeforeValidator(_as_range), AfterValidator(_ordered)]
FactorRange = Annotated[tuple[Factor, Factor], BeforeValidator(_as_range), AfterValidator(_ordered)]
ShareByAge = Annotated[tuple[Share, Share, Share], BeforeValidator(_for_each_age)]
ShareBySize = Annotated[tuple[Share, ...], Field(min_length=1), BeforeValidator(_listed)]

_INFECTIVITY = (
    *(0.0369, 0.0491, 0.0835, 0.1190),
    *(0.1439, 0.1497, 0.1354, 0.1076, 0.0757, 0.0476, 0.0269, 0.0138, 0.0064, 0.0044),
)


class Parameters(Record):
    """Everything about a run but its households and their visits. Give any field by name.

    Where a field is a range (low, high), each run draws one value from it uniformly. One number
    fixes it.

    Parameters
    ----------
    start, last_day
        The first and last dates that are simulated.
    support_uptake
        The range of the share of households with one person or one adult that form a support
        bubble.
    incubation_shape, incubation_scale
        The shape, and the scale in days, of the gamma distribution of the incubation period.
    presymptomatic_days
        The infectious days before symptoms begin.
    infectivity
        The weight of each infectious day.
    asymptomatic_children, asymptomatic_adults
        The ranges of the chance of having no symptoms, under 20 and from 20.
    asymptomatic_infectiousness
        The range of the infectiousness of a case without symptoms, relative to one with them.
    susceptibility_children, susceptibility_adults, susceptibility_older
        The ranges of relative susceptibility at ages 0-19, 20-64 and 65+.
    attack_rates, attack_rate_sds
        The means and standard deviations of each case's own attack rates, in gatherings of 2, 3 and
        more people. The last entry serves all larger ones.
    housemate_rate
        Whether the size of the "household" or of the "gathering" sets the rate between housemates
        who have company.
    adherence
        The chance that a household tests and isolates.
    support_adherence
        A support bubble adheres if "either" of its households would, or by one "shared" draw.
    test_sensitivity
        The chance that a case tests positive on the day of onset.
    tracing_days
        The days before onset whose contacts are traced.
    case_isolation_days, household_isolation_days, traced_isolation_days
        The days from a case's onset for which the case, the household and traced contacts isolate.
    initial_latent, initial_asymptomatic, initial_presymptomatic, initial_recovered
        The share of each of the three age groups that starts in that stage.
    """

    start: Date = datetime.date(2020, 12, 23)
    last_day: Date = datetime.date(2021, 1, 6)

    support_uptake: ShareRange = (0.5, 0.75)

    incubation_shape: Annotated[Number, Field(gt=0)] = 6
    incubation_scale: Annotated[Number, Field(gt=0)] = 0.88
    presymptomatic_days: Annotated[Days, Field(ge=1)] = 4
    infectivity: Annotated[tuple[Factor, ...], Field(max_length=MAX_DAYS)] = _INFECTIVITY
    asymptomatic_children: ShareRange = (0.2, 0.35)
    asymptomatic_adults: ShareRange = (0.05, 0.2)
    asymptomatic_infectiousness: FactorRange = (0.3, 0.7)
    susceptibility_children: FactorRange = (0.4, 0.6)
    susceptibility_adults: FactorRange = (1, 1)
    susceptibility_older: FactorRange = (1, 1)

    # For gatherings of 2, 3, ... people; the last entry serves all larger ones.
    attack_rates: ShareBySize = (0.48, 0.40, 0.33, 0.22)
    attack_rate_sds: ShareBySize = (0.06, 0.06, 0.05, 0.05)
    # Whose size sets the rate between housemates while they have company.
    housemate_rate: Literal["household", "gathering"] = "household"

    adherence: Share = 0.7
    # A support bubble adheres if either of its households would, or by one shared draw.
    support_adherence: Literal["either", "shared"] = "either"
    test_sensitivity: Share = 0.87
    tracing_days: Days = 2
    case_isolation_days: Days = 10
    household_isolation_days: Days = 14
    traced_isolation_days: Days = 14

    initial_latent: ShareByAge = (0.01, 0.005, 0.0025)
    initial_asymptomatic: ShareByAge = (0.003, 0.001, 0.0005)
    initial_presymptomatic: ShareByAge = (0.007, 0.004, 0.002)
    initial_recovered: ShareByAge = (0.25, 0.25, 0.15)

    if TYPE_CHECKING:

        def __init__(self, **fields: Any) -> None: ...

    @property
    def dates(self) -> tuple[datetime.date, ...]:
        """The simulated days."""
        days = (self.last_day - self.start).days + 1
        return tuple(self.start + datetime.timedelta(day) for day in range(days))

    @property
    def initial_shares(self) -> tuple[tuple[float, ...], ...]:
        """For each age group: its latent, asymptomatic, presymptomatic and recovered shares."""
        infected = self.initial_latent, self.initial_asymptomatic, self.initial_presymptomatic
        return tuple(zip(*infected, self.initial_recovered, strict=True))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 0 <= (self.last_day - self.start).days < MAX_DAYS:
            raise ValueError(
                f"a run from start ({self.start}) to last_day ({self.last_day}) "
                f"must cover 1 to {MAX_DAYS:,} days"
            )
        if len(self.infectivity) <= self.presymptomatic_days:
            raise ValueError(
                f"infectivity covers {len(self.infectivity)} days, but must outlast the "
                f"{self.presymptomatic_days} presymptomatic_days"
            )
        if len(self.attack_rate_sds) not in (1, len(self.attack_rates)):
            raise ValueError(
                f"attack_rate_sds has {len(self.attack_rate_sds)} entries, but must be one "
                f"number or one for each of the {len(self.attack_rates)} attack_rates"
            )
        for age, shares in zip(AGE_GROUPS, self.initial_shares, strict=True):
            if sum(shares) > 1 + 1e-12:
                raise ValueError(f"the initial shares of ages {age} add up to {sum(shares):g}")
        return self
