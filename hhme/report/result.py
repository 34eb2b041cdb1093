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
    """A projection. Shares are fractions of all people, or of one class where one is named.

    Arrays over time follow `days`. Their second axis, if any, is the class, and their values are
    fractions of that class.
    """

    def to_xarray(self) -> "xr.Dataset":
        """A copy of the arrays, labelled by day, class, compartment and household size."""
        from hhme.report.storage.result_dataset import to_dataset

        return to_dataset(self)

    def to_frame(self, table: str = "series") -> "pd.DataFrame":
        """A tidy table: "series" over time, "summary", "households" or "outbreak_sizes"."""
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
        """Draw "prevalence", "incidence", "cumulative_infections", "attack_ratio" or "calibration",
        any of `series_names`, or all that share a first part, such as "share_by_variant".

        Curves are for everyone and each class, or for class `of`, with policies marked. Prevalence
        is that of `compartments`, by default those that people pass through; on your own `ax` it
        is for everyone or `of` alone. Outcomes and policies' series are drawn as numbers of people
        if the run has a head count.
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
        """Write tables, a NetCDF file for `hhme.load`, figures, a report and the scenario."""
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
