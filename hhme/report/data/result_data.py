"""What a projection found."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.report.version import package_version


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
    """The fields of a `Result`, and the figures that follow from them."""

    days: Floats
    start_date: datetime.date | None
    population: Population
    """The households that were projected, a support bubble counting as one."""
    mixing: Mixing
    compartments: tuple[str, ...]
    beta_int: float
    density_exponent: float
    beta_ext: float
    growth_rate: float
    r_star: float
    growth_rate_day_0: float | None = None
    """The growth rate per day under every policy in force on day 0, and the start's immunity."""
    r_star_day_0: float | None = None
    """R* under the same conditions. Both are None in results stored without them."""
    calibration: Calibration
    assumptions: Mapping[str, str]
    """The disease, start, imports and settings, as text for readers."""
    policies: tuple[Span, ...]
    n_states: int
    """States in the largest space that the run used."""

    shares: Floats
    """By time, class and compartment."""
    infection_rates: Floats
    """New infections per day, by time and class."""
    infection_totals: Floats
    """Infections since day 0, by time and class. Those of the start are not counted."""
    flow_totals: Mapping[tuple[str, str], Floats]
    """For each (source, target) of a flow, moves since day 0 by time and class."""
    time_spent: Floats
    """Days per person spent in each compartment over the run, by class and compartment."""
    households_infected_over_time: Floats
    observed: Mapping[str, Floats]
    """The mean over households of each observable, by time."""
    peak: Mapping[str, float]
    peak_day: Mapping[str, float]
    outbreak_sizes: Floats
    """[n, k]: among households of n people, the share in which k have been infected by the end."""
    single_outbreak_sizes: Floats
    """[n, k]: the chance that one introduction into a household of n infects k people in all."""
    rising_at_end: bool | None = None
    """Whether infection is on the rise at the last instant. None if that was not recorded."""
    input_digests: Mapping[str, str] = field(default_factory=dict)
    """A digest of each input other than the policies, by which `compare` tells runs apart."""
    measures: Mapping[str, float] = field(default_factory=dict)
    """Figures added by policies."""
    distributions: Floats | None = None
    """`H` by time and state, if the run was asked to keep it."""
    source: Source | None = None
    """The scenario, if the run came from one."""
    hhme_version: str = field(default_factory=package_version)
    """The release that computed it."""

    @property
    def name(self) -> str:
        return "Projection" if self.source is None else self.source.name

    @property
    def classes(self) -> tuple[str, ...]:
        return self.population.classes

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

    def summary(self) -> dict[str, Any]:
        """The headline figures, as plain data."""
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
            "observed": {name: float(values[-1]) for name, values in self.observed.items()},
            "measures": dict(self.measures),
            "states": self.n_states,
        }

    def _column(self, compartment: str) -> int:
        return checks.position(compartment, self.compartments, "compartment")

    def _among(self, by_class: Floats, of: str | None) -> Floats:
        if of is None:
            return by_class @ (self.population.class_means / self.population.mean_size)
        return by_class[..., checks.class_position(of, self.classes)]
