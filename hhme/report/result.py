"""The public `Result`: a projection's data, with its tables, plots and storage as methods."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from hhme.describe.display_names import checked_display_names
from hhme.errors import unknown_name
from hhme.report.data.ending import ending_of
from hhme.report.data.result_data import Classes, ResultData, Source, Span
from hhme.report.formatting import day_text, percent, printable
from hhme.report.reporting import Reported
from hhme.report.views import frames, overview
from hhme.report.views.wording import Display

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hhme.report.views.html_page import Page

__all__ = ["Result", "Source", "Span"]


class Result(ResultData, Reported):
    """A projection, from `Model.project`, `Scenario.run` or `load`.

    Shares are fractions of all people, or of one class where one is named. Arrays over time follow
    `days`. Their second axis, if any, is the class, and their values are per person of that class.
    A figure that the run did not record is None or empty.

    Attributes
    ----------
    days
        The output times, in days since the start.
    start_date
        The date of day 0, if the run has one.
    population, mixing
        The households that were projected, a support bubble counting as one, and their contacts.
    compartments
        The names of the compartments. The stages of one are added up.
    policies
        The label and days of each policy.
    people
        The head count of the population, if it was given.
    n_states
        The number of states in the largest space that the run used.
    source
        The scenario, if the run came from one.
    assumptions
        The disease, start, imports and settings, as text for readers.
    input_digests
        A digest of each input other than the policies, by which `compare` tells runs apart.
    hhme_version
        The release that computed it.
    calibration
        The targets of the model, and how well they were met.
    beta_int, density_exponent, beta_ext
        Those of the `Model`, before any policy.
    home_moved
        How far averaging over `home_groups` moved the contacts at home: the mean change of an entry
        over the mean entry.
    growth_rate, r_star
        The growth rate per day and R*, with nobody immune. A policy that starts on day 0 or later
        does not count.
    growth_rate_day_0, r_star_day_0
        The same, under every policy in force on day 0 and the start's immunity or vaccination.
    take_off_day_0, take_off_day_0_by_class
        The chance that one introduction takes off as things stand on day 0, overall and by the
        class introduced, if the run was asked for it.
    take_off
        That chance as things stand at each time. It is NaN during temporary bubbles.
    r_t, r_t_home, r_t_outside
        By time, the instantaneous reproduction number for individuals, and its parts at home and
        outside. They are NaN while nobody is infectious.
    shares
        The share of each class in each compartment, by time, class and compartment.
    peak, peak_day
        By compartment, the highest share of everyone, and the day on which it comes.
    time_spent
        Days per person over the run, by class and compartment.
    infection_rates
        Infections per person and day, by time and class.
    infection_totals
        Infections per person since day 0, by time and class. Those of the start are not counted.
    share_infected_at_home
        By time, the share of the infections since day 0 that happened at home.
    infections_by_source
        As `infection_totals`, by the compartment that people came from, if several are susceptible.
    incidence_by_variant, infections_by_variant
        As `infection_rates` and `infection_totals`, by variant.
    flow_totals
        For each (source, target) of a flow, moves per person since day 0, by time and class.
    households_infected_over_time
        By time, the share of households that are not wholly susceptible.
    outbreak_sizes
        At [n, k], the share of households of n people in which k have been infected by the end.
    single_outbreak_sizes
        At [n, k], the chance that one introduction into a household of n infects k people in all.
    outcome_rates, outcome_totals
        By outcome, those per person and day, and per person since day 0, by time and class.
    occupancies
        By outcome with a stay, the share of each class in that stay, by time and class.
    peak_occupancy, peak_occupancy_day
        By outcome with a stay, the highest share of everyone, and the day on which it comes.
    observed
        By observable, its mean over households at each time.
    measures
        The figures that policies added, by name.
    control_factors
        By time, the factor on transmission of each control that varies, and of many dated controls
        taken together.
    display_names
        The names given by `with_display_names`. A scenario's own are in `source`.
    policy_series, policy_series_by_class
        The curves that policies added, per person, by time or by time and class.
    triggered
        By label, the days on which a triggered control came into force and lifted, in turn.
    rising_at_end
        Whether any class's incidence or active cases grew over the last day. See `cautions`.
    distributions
        `H` by time and state, if the run was asked to keep it.

    Examples
    --------
    >>> import hhme
    >>> alone = hhme.Model(hhme.Population(["people"], [[1]], [1]), hhme.sir(), beta_int=0)
    >>> result = alone.calibrate(r_star=2).project(500, prevalence=1e-5, people=1_000_000)
    >>> round(result.final["R"], 3), round(result.peak["I"], 3)
    (0.797, 0.153)
    >>> round(float(result.series("I", people=True)[0]))
    10
    """

    def to_xarray(self) -> "xr.Dataset":
        """A copy of the arrays, labelled by day, class, compartment and household size."""
        from hhme.report.storage.result_dataset import to_dataset

        return to_dataset(self)

    def to_frame(self, table: str = "series") -> "pd.DataFrame":
        """A tidy table, as a data frame.

        Parameters
        ----------
        table
            "series" for the curves over time, "summary", "households" or "outbreak_sizes".
        """
        import pandas as pd

        if table not in frames.TABLES:
            raise unknown_name("table", table, frames.TABLES)
        return pd.DataFrame(frames.TABLES[table](self))

    def plot(
        self,
        kind: str = "prevalence",
        *,
        compartments: str | Sequence[str] | None = None,
        of: Classes = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the result with its policies marked, and return the figure.

        Outcomes and policies' series are drawn as numbers of people if the run has a head count.

        Parameters
        ----------
        kind
            "prevalence", "incidence", "cumulative_infections", "attack_ratio", "calibration", any
            of `series_names`, or a first part that several share, such as "share_by_variant".
        compartments
            Those whose prevalence to draw. By default they are those that people pass through.
        of
            A class, or several to pool. By default curves are for everyone and for each class.
        ax
            Matplotlib axes to draw on. Prevalence is then for everyone or `of` alone.
        """
        from hhme.report.views.result_plots import plot

        return plot(self, Display.of(self), kind, compartments, of, ax)

    def with_display_names(self, names: Mapping[str, str]) -> Self:
        """A copy whose report and plots use these names, which are saved with it.

        Parameters
        ----------
        names : mapping of str to str
            By compartment, class, outcome, series or policy's label, and "run" for the title.
        """
        return replace(self, display_names={**self.display_names, **checked_display_names(names)})

    def save(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write tables, a NetCDF file for `hhme.load`, figures, a report and the scenario.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.
        overwrite
            Whether to replace hhme's earlier output there. Other files are never replaced.
        """
        from hhme.report.storage.saving import save_result

        save_result(self, folder, overwrite)

    def _page(self, display_names: Mapping[str, str]) -> "Page":
        from hhme.report.views.result_page import page

        return page(self, display_names)

    def __repr__(self) -> str:
        return printable(
            f"<Result {self.name!r}: {' '.join(self.compartments)} in {', '.join(self.classes)} "
            f"to {day_text(self.days[-1], self.start_date)}; infections "
            f"{percent(self.cumulative_infections()[-1])} of people, "
            f"{percent(self.households_infected)} of households"
            f"{'; still rising' * (ending_of(self) == 'rising')}"
            f"{'; synthetic population' * self.population.synthetic}>"
        )

    def _repr_html_(self) -> str:
        tables = [
            overview.headline(self),
            overview.compartments(self),
            *overview.planning(self),
            overview.policies(self),
        ]
        return overview.notebook_html([t for t in tables if t.rows], self.cautions)
