"""What a projection gives."""

import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError, unknown_name
from hhme.report.text import day_text, percent, printable
from hhme.report.version import package_version

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
class Result:
    """A projection. Shares are fractions of all people, or of one class where one is named.

    Arrays over time follow `days`. Their second axis, if any, is the class, and their values are
    fractions of that class.
    """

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

    def to_xarray(self) -> "xr.Dataset":
        """A copy of the arrays, labelled by day, class, compartment and household size."""
        from hhme.report.dataset import to_dataset

        return to_dataset(self)

    def to_frame(self, table: str = "series") -> "pd.DataFrame":
        """A tidy table: "series" over time, "summary", "households" or "outbreak_sizes"."""
        import pandas as pd

        from hhme.report.frames import TABLES

        if table not in TABLES:
            raise unknown_name("table", table, TABLES)
        return pd.DataFrame(TABLES[table](self))

    def plot(
        self,
        kind: str = "prevalence",
        *,
        compartments: str | Sequence[str] | None = None,
        of: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw "prevalence", "incidence", "cumulative_infections", "attack_ratio" or "calibration".

        Curves are for everyone and each class, or for class `of`, with policies marked. Prevalence
        is that of `compartments`, by default those that people pass through; on your own `ax` it
        is for everyone or `of` alone.
        """
        from hhme.report.plots import plot

        return plot(self, kind, compartments, of, ax)

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write tables, a NetCDF file for `hhme.load`, figures, a report and the scenario."""
        from hhme.report.store import save

        save(self, folder, overwrite)

    def __repr__(self) -> str:
        return printable(
            f"<Result {self.name!r}: {' '.join(self.compartments)} in {', '.join(self.classes)} "
            f"to {day_text(self.days[-1], self.start_date)}; infections "
            f"{percent(self.cumulative_infections()[-1])} of people, "
            f"{percent(self.households_infected)} of households"
            f"{'; synthetic population' * self.population.synthetic}>"
        )

    def _repr_html_(self) -> str:
        from hhme.report import overview

        tables = [overview.headline(self), overview.compartments(self), overview.policies(self)]
        return overview.notebook_html([t for t in tables if t.rows], overview.notes(self))

    def _column(self, compartment: str) -> int:
        return checks.position(compartment, self.compartments, "compartment")

    def _among(self, by_class: Floats, of: str | None) -> Floats:
        if of is None:
            return by_class @ (self.population.class_means / self.population.mean_size)
        return by_class[..., checks.class_position(of, self.classes)]
