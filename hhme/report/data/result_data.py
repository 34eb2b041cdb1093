"""What a projection found."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np

from hhme.arrays import Floats
from hhme.calibrate.targets import Calibration
from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.report.data.ending import ending_of, unfinished_outcomes
from hhme.report.data.named_series import named_series, series_of
from hhme.report.data.quantity import RECORDED, Quantity
from hhme.report.data.summary import summary_of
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

_ENDINGS: dict[str, tuple[str, ...]] = {"rising": (RISING,), "spreading": (SPREADING,), "over": ()}
Classes = str | Sequence[str] | None
"""One class, several that are pooled, or None for everyone."""


class Span(NamedTuple):
    """When a policy acted.

    Attributes
    ----------
    label
        The policy's label.
    start, end
        Days since the start of the run. None stands for an open side.
    """

    label: str
    start: float | None
    end: float | None


class Source(NamedTuple):
    """The scenario behind a result.

    Attributes
    ----------
    name
        The scenario's name.
    text
        Its TOML, with the defaults filled in.
    inputs
        The content of each file that `text` names, by name.
    """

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
    mixing: Mixing
    compartments: tuple[str, ...]
    calibration: Calibration
    policies: tuple[Span, ...]
    n_states: int
    source: Source | None = None
    assumptions: Annotated[Mapping[str, str], RECORDED]
    input_digests: Annotated[Mapping[str, str], RECORDED] = field(default_factory=dict)
    hhme_version: Annotated[str, RECORDED] = field(default_factory=package_version)

    beta_int: Annotated[float, Quantity("", "transmission at home, before any policy")]
    density_exponent: Annotated[float, Quantity("", "how transmission at home falls with size")]
    beta_ext: Annotated[float, Quantity("", "transmission outside, before any policy")]
    growth_rate: Annotated[float, Quantity("", "per day, before day 0, with nobody immune")]
    r_star: Annotated[float, Quantity("", "R*, before day 0, with nobody immune")]

    shares: Annotated[Floats, Quantity("day class compartment", "share of the class", "prevalence")]
    infection_rates: Annotated[
        Floats, Quantity("day class", "infections per person and day", "incidence")
    ]
    infection_totals: Annotated[
        Floats, Quantity("day class", "infections per person since day 0", "cumulative_infections")
    ]
    flow_totals: Annotated[
        Mapping[tuple[str, str], Floats], Quantity("flow day class", "moves per person")
    ]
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
    single_outbreak_sizes: Annotated[Floats, Quantity("size infected", "after one introduction")]
    measures: Annotated[
        Mapping[str, float], Quantity("measure", "figures added by policies", summary=True)
    ] = field(default_factory=dict)
    distributions: Annotated[Floats | None, Quantity("day state", "share of households")] = None
    growth_rate_day_0: Annotated[
        float | None, Quantity("", "per day, as things stand on day 0", summary=True)
    ] = None
    r_star_day_0: Annotated[
        float | None, Quantity("", "R*, as things stand on day 0", summary=True)
    ] = None
    take_off_day_0: Annotated[
        float | None, Quantity("", "the chance that one introduction takes off", summary=True)
    ] = None
    take_off_day_0_by_class: Annotated[
        Floats | None, Quantity("class", "that chance, by the class introduced", summary=True)
    ] = None
    take_off: Annotated[
        Floats | None, Quantity("day", "the chance that one introduction takes off", series=True)
    ] = None
    rising_at_end: Annotated[bool | None, RECORDED] = None
    r_t: Annotated[
        Floats | None, Quantity("day", "people infected by one case", summary=True, series=True)
    ] = None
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
    home_moved: Annotated[
        float | None,
        Quantity("", "relative change in home from averaging over home_groups", summary=True),
    ] = None
    triggered: Annotated[Mapping[str, Sequence[float]], RECORDED] = field(default_factory=dict)
    triggered_policies: Annotated[Sequence[int], RECORDED] = field(default_factory=list)
    people: Annotated[float | None, RECORDED] = None
    outcome_rates: Annotated[
        Mapping[str, Floats], Quantity("outcome day class", "per person and day")
    ] = field(default_factory=dict)
    outcome_totals: Annotated[
        Mapping[str, Floats], Quantity("outcome day class", "per person since day 0")
    ] = field(default_factory=dict)
    occupancies: Annotated[
        Mapping[str, Floats], Quantity("stay day class", "share of the class", "occupancy")
    ] = field(default_factory=dict)
    peak_occupancy: Annotated[
        Mapping[str, float], Quantity("stay", "highest share of everyone")
    ] = field(default_factory=dict)
    peak_occupancy_day: Annotated[
        Mapping[str, float], Quantity("stay", "day of the highest occupancy")
    ] = field(default_factory=dict)
    policy_series: Annotated[
        Mapping[str, Floats], Quantity("curve day", "added by a policy, per person")
    ] = field(default_factory=dict)
    policy_series_by_class: Annotated[
        Mapping[str, Floats], Quantity("class_curve day class", "added by a policy, per person")
    ] = field(default_factory=dict)
    per_person_measures: Annotated[Sequence[str], RECORDED] = field(default_factory=list)
    control_factors: Annotated[
        Mapping[str, Floats], Quantity("factor day", "multiplies transmission", series=True)
    ] = field(default_factory=dict)
    display_names: Annotated[Mapping[str, str], RECORDED] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of the scenario, or "Projection" if there was none."""
        return "Projection" if self.source is None else self.source.name

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, in the order of the arrays."""
        return self.population.classes

    @property
    def class_shares(self) -> Floats:
        """Each class's share of all people."""
        return self.population.class_means / self.population.mean_size

    def series(self, name: str, of: Classes = None, *, people: bool = False) -> Floats:
        """Any curve of the result, with a value for each of `days`.

        Parameters
        ----------
        name : str
            One of `series_names`: a compartment, "infections" or an outcome (both per day), an
            outcome's "NAME.total" or "NAME.occupancy", "r_t", or a series that a policy added.
        of : str or list of str, optional
            A class, or several to pool. By default it is everyone.
        people : bool
            Give numbers of people in place of figures per person. The run must have had `people`.
        """
        return series_of(self, name, of, people)

    @property
    def series_names(self) -> tuple[str, ...]:
        """The names that `series` takes."""
        return tuple(named_series(self))

    def head_count(self, of: Classes = None) -> float:
        """A number of people. The run must have had `people`.

        Parameters
        ----------
        of
            A class, or several to pool. By default it is everyone.
        """
        if self.people is None:
            raise InputError("this run has no head count: give it people, as in [population]")
        return self.people * (1 if of is None else float(self.class_shares[self._places(of)].sum()))

    def pooled(self, by_class: Floats, of: Classes = None) -> Floats:
        """Figures per person of some classes, from those per person of each class.

        Parameters
        ----------
        by_class
            An array with the class on its last axis.
        of
            A class, or several to pool. By default it is everyone.
        """
        if of is None:
            # Not by BLAS, with which a day's value would depend on the number of days.
            return np.multiply(by_class, self.class_shares, order="C").sum(axis=-1)
        places = self._places(of)
        if len(places) == 1 or not (shares := self.class_shares[places]).any():
            return by_class[..., places[0]]
        return np.asarray(by_class[..., places] @ shares / shares.sum())

    def prevalence(self, compartment: str, of: Classes = None) -> Floats:
        """The share of people in a compartment, on each of `days`.

        Parameters
        ----------
        compartment
            Its name.
        of
            A class, or several to pool. By default it is everyone.
        """
        return self.pooled(self.shares[:, :, self._column(compartment)], of)

    def incidence(self, of: Classes = None) -> Floats:
        """New infections per person and day, on each of `days`.

        Parameters
        ----------
        of
            A class, or several to pool. By default it is everyone.
        """
        return self.pooled(self.infection_rates, of)

    def cumulative_infections(self, of: Classes = None) -> Floats:
        """Infections per person since day 0. Reinfections count, so it can pass 1.

        Parameters
        ----------
        of
            A class, or several to pool. By default it is everyone.
        """
        return self.pooled(self.infection_totals, of)

    def cumulative_entries(self, compartment: str, of: Classes = None) -> Floats:
        """Arrivals in a compartment by flows, per person since day 0.

        Parameters
        ----------
        compartment
            Its name.
        of
            A class, or several to pool. By default it is everyone.
        """
        self._column(compartment)
        arrivals = [moves for (_, to), moves in self.flow_totals.items() if to == compartment]
        if not arrivals:
            raise InputError(f"no flow leads to {compartment}; see cumulative_infections")
        return self.pooled(np.sum(arrivals, axis=0), of)

    def person_days(self, compartment: str, of: Classes = None) -> float:
        """Days spent in a compartment over the run, per person.

        Parameters
        ----------
        compartment
            Its name.
        of
            A class, or several to pool. By default it is everyone.
        """
        return float(self.pooled(self.time_spent[:, self._column(compartment)], of))

    @property
    def final(self) -> dict[str, float]:
        """By compartment, the share of everyone at the end of the run."""
        return dict(zip(self.compartments, self.pooled(self.shares[-1].T).tolist(), strict=True))

    @property
    def final_by_class(self) -> dict[str, dict[str, float]]:
        """By class and then compartment, the share of that class at the end of the run."""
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
        """By household size, the share of a first case's housemates who have been infected.

        Parameters
        ----------
        single_introduction
            Whether to count the outbreak from one introduction alone. By default it counts all the
            infections of the run, among the households that had any.
        """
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
        ending = _ENDINGS[ending_of(self)]
        if not ending and (names := unfinished_outcomes(self)):
            ending = (f"At the end of the run the totals of {', '.join(names)} are not final.",)
        return (*ending, *[SYNTHETIC] * self.population.synthetic)

    def summary(self) -> dict[str, Any]:
        """The headline figures, as plain data. A figure that was not recorded is left out."""
        return summary_of(self)

    def _places(self, of: str | Sequence[str]) -> list[int]:
        names = of if isinstance(of, list | tuple) else [of]
        places = [checks.class_position(name, self.classes) for name in names]
        if not places or len(set(places)) < len(places):
            raise InputError(f"of must name one class or more, and each only once, not {of!r}")
        return places

    def _column(self, compartment: str) -> int:
        return checks.position(compartment, self.compartments, "compartment")


ResultT = TypeVar("ResultT", bound=ResultData)
