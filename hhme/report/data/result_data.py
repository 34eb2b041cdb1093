"""What a projection found."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.report.data.quantity import RECORDED, Quantity, by_label, last_values, quantities
from hhme.report.data.trend import is_rising
from hhme.report.version import package_version

RISING = (
    "Infection is still spreading, and rising, at the end of the run. Totals and peaks are not "
    "final, and infections may be delayed rather than averted."
)
SPREADING = "Infection is still spreading at the end of the run, so totals are not final."
SYNTHETIC = (
    "The population is synthetic: its households were built from sizes and age shares, not "
    "observed. Results by class and by household size are less certain than with a census table."
)


class Span(NamedTuple):
    """A policy's label and its days. None stands for an open side."""

    label: str
    start: float | None
    end: float | None


class Source(NamedTuple):
    """The scenario behind a result: its name, its resolved TOML, and the files that this names."""

    name: str
    text: str
    inputs: Mapping[str, bytes]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ResultData:
    """The fields of a `Result`, and the figures that follow from them.

    A field that is marked with a `Quantity` or `RECORDED` is stored and loaded with no more code.
    """

    days: Floats
    start_date: datetime.date | None
    population: Population
    """The households that were projected, a support bubble counting as one."""
    mixing: Mixing
    compartments: tuple[str, ...]
    calibration: Calibration
    policies: tuple[Span, ...]
    n_states: int
    """States in the largest space that the run used."""
    source: Source | None = None
    """The scenario, if the run came from one."""
    assumptions: Annotated[Mapping[str, str], RECORDED]
    """The disease, start, imports and settings, as text for readers."""
    input_digests: Annotated[Mapping[str, str], RECORDED] = field(default_factory=dict)
    """A digest of each input other than the policies, by which `compare` tells runs apart."""
    hhme_version: Annotated[str, RECORDED] = field(default_factory=package_version)
    """The release that computed it."""

    beta_int: Annotated[float, Quantity("", "transmission at home, before any policy")]
    density_exponent: Annotated[float, Quantity("", "how transmission at home falls with size")]
    beta_ext: Annotated[float, Quantity("", "transmission outside, before any policy")]
    growth_rate: Annotated[float, Quantity("", "per day, before day 0, with nobody immune")]
    """Here and in `r_star`, a policy that starts on day 0 or later does not count."""
    r_star: Annotated[float, Quantity("", "R*, before day 0, with nobody immune")]

    shares: Annotated[Floats, Quantity("day class compartment", "share of the class", "prevalence")]
    """By time, class and compartment."""
    infection_rates: Annotated[
        Floats, Quantity("day class", "infections per person and day", "incidence")
    ]
    infection_totals: Annotated[
        Floats, Quantity("day class", "infections per person since day 0", "cumulative_infections")
    ]
    """Those of the start are not counted."""
    flow_totals: Annotated[
        Mapping[tuple[str, str], Floats], Quantity("flow day class", "moves per person")
    ]
    """For each (source, target) of a flow, moves since day 0 by time and class."""
    time_spent: Annotated[Floats, Quantity("class compartment", "days per person over the run")]
    households_infected_over_time: Annotated[
        Floats, Quantity("day", "share of households", "households_infected", series=True)
    ]
    observed: Annotated[
        Mapping[str, Floats],
        Quantity("observable day", "mean over households", summary=True, series=True),
    ]
    peak: Annotated[Mapping[str, float], Quantity("compartment", "highest share of everyone")]
    peak_day: Annotated[Mapping[str, float], Quantity("compartment", "day of the peak")]
    outbreak_sizes: Annotated[Floats, Quantity("size infected", "share of households of the size")]
    """[n, k]: among households of n people, the share in which k have been infected by the end."""
    single_outbreak_sizes: Annotated[Floats, Quantity("size infected", "after one introduction")]
    """[n, k]: the chance that one introduction into a household of n infects k people in all."""
    measures: Annotated[
        Mapping[str, float], Quantity("measure", "figures added by policies", summary=True)
    ] = field(default_factory=dict)
    distributions: Annotated[Floats | None, Quantity("day state", "share of households")] = None
    """`H` by time and state, if the run was asked to keep it."""
    growth_rate_day_0: Annotated[
        float | None, Quantity("", "per day, as things stand on day 0", summary=True)
    ] = None
    """Under every policy then in force, and the start's immunity or vaccination."""
    r_star_day_0: Annotated[
        float | None, Quantity("", "R*, as things stand on day 0", summary=True)
    ] = None
    rising_at_end: Annotated[bool | None, RECORDED] = None
    """Whether any class's incidence or active cases grew over the last day. See `cautions`."""
    r_t: Annotated[
        Floats | None, Quantity("day", "people infected by one case", summary=True, series=True)
    ] = None
    """The instantaneous reproduction number for individuals; NaN while nobody is infectious."""
    r_t_home: Annotated[
        Floats | None, Quantity("day", "the part of R_t at home", summary=True, series=True)
    ] = None
    r_t_outside: Annotated[
        Floats | None, Quantity("day", "the part of R_t outside", summary=True, series=True)
    ] = None
    share_infected_at_home: Annotated[
        Floats | None, Quantity("day", "of the infections since day 0", summary=True, series=True)
    ] = None
    infections_by_source: Annotated[
        Mapping[str, Floats],
        Quantity(
            "source day class", "infections per person since day 0", summary=True, series=True
        ),
    ] = field(default_factory=dict)
    """By the compartment that people came from, if several are susceptible."""
    incidence_by_variant: Annotated[
        Mapping[str, Floats],
        Quantity("variant day class", "infections per person and day", series=True),
    ] = field(default_factory=dict)
    infections_by_variant: Annotated[
        Mapping[str, Floats],
        Quantity(
            "variant day class", "infections per person since day 0", summary=True, series=True
        ),
    ] = field(default_factory=dict)
    triggered: Annotated[Mapping[str, Sequence[float]], RECORDED] = field(default_factory=dict)
    """By label: the days on which a triggered control came into force and lifted, in turn."""

    @property
    def name(self) -> str:
        return "Projection" if self.source is None else self.source.name

    @property
    def classes(self) -> tuple[str, ...]:
        return self.population.classes

    @property
    def class_shares(self) -> Floats:
        """Each class's share of all people."""
        return self.population.class_means / self.population.mean_size

    def prevalence(self, compartment: str, of: str | None = None) -> Floats:
        """The share in `compartment` over time, among class `of` or everyone."""
        return self._among(self.shares[:, :, self._column(compartment)], of)

    def incidence(self, of: str | None = None) -> Floats:
        """New infections per person and day."""
        return self._among(self.infection_rates, of)

    def cumulative_infections(self, of: str | None = None) -> Floats:
        """Infections per person since day 0. Reinfections count, so it can pass 1."""
        return self._among(self.infection_totals, of)

    def cumulative_entries(self, compartment: str, of: str | None = None) -> Floats:
        """Arrivals in `compartment` by flows, per person since day 0."""
        self._column(compartment)
        arrivals = [moves for (_, to), moves in self.flow_totals.items() if to == compartment]
        if not arrivals:
            raise InputError(f"no flow leads to {compartment}; see cumulative_infections")
        return self._among(np.sum(arrivals, axis=0), of)

    def person_days(self, compartment: str, of: str | None = None) -> float:
        """Days spent in `compartment` over the run, per person."""
        return float(self._among(self.time_spent[:, self._column(compartment)], of))

    @property
    def final(self) -> dict[str, float]:
        return {name: float(self.prevalence(name)[-1]) for name in self.compartments}

    @property
    def final_by_class(self) -> dict[str, dict[str, float]]:
        return {
            name: dict(zip(self.compartments, row.tolist(), strict=True))
            for name, row in zip(self.classes, self.shares[-1], strict=True)
        }

    @property
    def households_infected(self) -> float:
        """The share of households that are not wholly susceptible at the end.

        A vaccinated member counts, unless their compartment is declared susceptible.
        """
        return float(self.households_infected_over_time[-1])

    def secondary_attack_ratio(self, *, single_introduction: bool = False) -> dict[int, float]:
        """By household size: among infected households, the share of the first case's housemates
        who have been infected, over the run or from one introduction alone."""
        table = self.single_outbreak_sizes if single_introduction else self.outbreak_sizes
        later_cases = np.arange(table.shape[1] - 1)
        return {
            size: float(row[1:] @ later_cases / row[1:].sum() / (size - 1))
            for size, row in enumerate(table)
            if size > 1 and row[1:].sum() > 0
        }

    @property
    def cautions(self) -> tuple[str, ...]:
        """Sentences on what limits the figures: an unfinished epidemic, a synthetic population."""
        ending = {"rising": (RISING,), "spreading": (SPREADING,), "over": ()}[ending_of(self)]
        return (*ending, *[SYNTHETIC] * self.population.synthetic)

    def summary(self) -> dict[str, Any]:
        """The headline figures, as plain data. A figure that was not recorded is left out."""
        labels = {"class": self.classes, "compartment": self.compartments}
        declared = {
            quantity.name: last_values(by_label(value, quantity.axes, labels))
            for name, quantity in quantities(type(self)).items()
            if quantity.summary and (value := getattr(self, name)) is not None
        }
        # NaN is no figure, and a model without variants has nothing to give by variant.
        declared = {
            name: value
            for name, value in declared.items()
            if value == value and (value != {} or name in ("observed", "measures"))
        }
        if self.triggered:
            declared["triggered"] = {label: list(days) for label, days in self.triggered.items()}
        if self.rising_at_end is not None:
            declared["rising_at_end"] = self.rising_at_end
        return {
            "beta_int": self.beta_int,
            "density_exponent": self.density_exponent,
            "beta_ext": self.beta_ext,
            "growth_rate": self.growth_rate,
            "r_star": self.r_star,
            "peak": dict(self.peak),
            "peak_day": dict(self.peak_day),
            "final": self.final,
            "final_by_class": self.final_by_class,
            "households_infected": self.households_infected,
            "cumulative_infections": float(self.cumulative_infections()[-1]),
            "secondary_attack_ratio": {str(n): x for n, x in self.secondary_attack_ratio().items()},
            **declared,
            "states": self.n_states,
        }

    def _column(self, compartment: str) -> int:
        return checks.position(compartment, self.compartments, "compartment")

    def _among(self, by_class: Floats, of: str | None) -> Floats:
        if of is None:
            return by_class @ self.class_shares
        return by_class[..., checks.class_position(of, self.classes)]


ResultT = TypeVar("ResultT", bound=ResultData)


def ending_of(result: ResultData) -> Literal["rising", "spreading", "over"]:
    """Whether infection is rising at the end, or else still above 2% of its peak, or over."""
    rising = result.rising_at_end
    if rising is None:
        rising = is_rising(result.days, result.infection_rates, _newly_infected(result))
    if rising:
        return "rising"
    incidence = result.incidence()
    # The peak may lie between output times, but it is no lower than the mean.
    peak = max(incidence.max(), result.cumulative_infections()[-1] / result.days[-1])
    return "spreading" if incidence[-1] > 0.02 * peak > 0 else "over"


def _newly_infected(result: ResultData) -> Floats:
    """By time and class, the share in compartments that gained more than flows brought them."""
    gains = (result.shares[-1] - result.shares[0]).sum(axis=0)
    for (source, target), moves in result.flow_totals.items():
        gains[result.compartments.index(source)] += (moved := (moves[-1] - moves[0]).sum())
        gains[result.compartments.index(target)] -= moved
    left = [any(source == name for source, _ in result.flow_totals) for name in result.compartments]
    return result.shares[:, :, (gains > 0.01 * gains.max()) & left].sum(axis=2)
