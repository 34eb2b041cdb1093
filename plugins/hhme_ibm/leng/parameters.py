"""The model's parameters and the size of a simulation. The defaults are the paper's base case."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hhme.plugin import Record

Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Factor = Annotated[float, Field(ge=0, le=1e6, strict=True)]
Generation = Annotated[int, Field(ge=1, le=100, strict=True)]

# Verity et al. (2020), as used by Leng et al.
FATALITY = {
    "0-9": 1.61e-5,
    "10-19": 6.95e-5,
    "20-29": 3.09e-4,
    "30-39": 8.44e-4,
    "40-49": 1.61e-3,
    "50-59": 5.95e-3,
    "60-69": 1.93e-2,
    "70-79": 4.28e-2,
    "80+": 7.80e-2,
}
PARAMETER_SETS: dict[str, dict[str, Any]] = {
    "LSHTM": {"susceptibility": {"0-19": 0.5, "20+": 1.0}, "transmissibility": {"0+": 1.0}},
    "Warwick": {
        "susceptibility": {"0-19": 0.79, "20-59": 1.0, "60+": 1.25},
        "transmissibility": {"0-19": 0.64, "20-59": 1.0, "60+": 2.9},
    },
}


class Parameters(Record):
    """Transmission, behaviour and outcomes. The first cases are generation 1.

    Tables by age are keyed by age band ("0-19", "80+") or by class name.

    Parameters
    ----------
    attack_rate
        The target chance that a case directly infects a housemate, over all ordered pairs.
    r
        The target reproduction number without bubbles.
    household_rate, community_rate
        The paper's τ_H and ε. A rate that is given is used in place of its calibration.
    bubble_scale
        The rate of transmission within a bubble, relative to that at home.
    close_contact
        With "frequency", rates at home and in bubbles fall with household size. With "density" they
        do not.
    mean_field
        Whether each "household" or each "individual" mixes outside like one person.
    susceptibility, transmissibility
        Relative values, by age.
    fatality
        The share of infections that end in death, by age.
    ages
        The age band of each class whose name is not one.
    uptake
        The share of the pairs that form.
    non_adherence
        The share of eligible households in bubbles that form a second one.
    shielded
        A band or class whose households stay out of bubbles.
    prevalence, r_generation
        Each scenario starts with the cases that infect this share of people by this generation,
        where R is read.
    death_generations
        The first and last generation whose deaths are counted.
    """

    attack_rate: Annotated[float, Field(ge=0, lt=1, strict=True)] = 0.2
    r: Annotated[float, Field(gt=0, le=100, strict=True)] = 0.8
    household_rate: Factor | None = None
    community_rate: Factor | None = None
    bubble_scale: Factor = 0.5
    close_contact: Literal["frequency", "density"] = "frequency"
    mean_field: Literal["household", "individual"] = "household"
    susceptibility: dict[str, Factor] = PARAMETER_SETS["LSHTM"]["susceptibility"]
    transmissibility: dict[str, Factor] = PARAMETER_SETS["LSHTM"]["transmissibility"]
    fatality: dict[str, Share] = FATALITY
    ages: dict[str, str] = Field(default_factory=dict)
    uptake: Share = 1.0
    non_adherence: Share = 0.0
    shielded: str | None = None
    prevalence: Annotated[float, Field(gt=0, le=0.5, strict=True)] = 0.01
    r_generation: Generation = 4
    death_generations: tuple[Generation, Generation] = (6, 10)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.death_generations[0] > self.death_generations[1]:
            raise ValueError("death_generations: the first must not come after the last")
        return self

    @property
    def generations(self) -> int:
        """How many generations the outcomes need."""
        return max(self.r_generation + 1, self.death_generations[1])

    def without_bubbles(self) -> Self:
        """These parameters with those of bubbles reset, so that scenarios share a calibration."""
        return self.replace(bubble_scale=0.0, uptake=0.0, non_adherence=0.0, shielded=None)


class Sampling(Record):
    """How much is simulated: `epidemics` on each of `networks` of `households`."""

    households: Annotated[int, Field(ge=2, le=10_000_000)] = 10_000
    networks: Annotated[int, Field(ge=1, le=100_000)] = 10
    epidemics: Annotated[int, Field(ge=1, le=100_000_000)] = 1_000
    seed: Annotated[int, Field(ge=0)] = 0
    workers: Annotated[int, Field(ge=1, le=4_096)] | None = None
