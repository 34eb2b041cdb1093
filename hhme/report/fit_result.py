"""The public `FitResult`: a fit's data, with its tables and plots as methods."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from hhme.errors import InputError, unknown_name
from hhme.report.data import fit_data
from hhme.report.formatting import printable
from hhme.report.reporting import Reported
from hhme.report.storage.output_folder import PathLike
from hhme.report.views import fit_tables, overview
from hhme.report.views.wording import Display

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from hhme.report.views.html_page import Page


class FitResult(fit_data.FitData, Reported):
    """The estimates of a fit and how well it fits, from `fit` or `load`.

    Attributes
    ----------
    source
        The scenario and its files.
    scenario_at_mode
        The text of that scenario with every fitted key at its mode.
    seed
        The seed of its random numbers.
    parameters
        By dotted key: `mode`, and `low` and `high`, its 95% profile interval. With sampling they
        are quantiles, and there are also `median`, `ess` and `r_hat`.
    log_likelihoods, observations
        For each [[data]] entry: its log-likelihood at the mode, and its independent observations.
    converged, warnings
        Whether every search and chain converged, and all that makes the fit doubtful.
    draws
        With sampling, columns for the `chain`, the `step`, each key and the `log_density`. The rows
        are in a random order.
    tables
        The data beside the fitted model.
    derived
        Figures such as "sitp.2" and "r_star", each with its `mode`, `low` and `high`.
    start_date, days, series
        The days of the run, and on them `r_t`, `incidence` and `cumulative_infections`.
    classes
        The names of the population's classes.
    day_keys
        The fitted keys that are days of the run. `dates` has their estimates as dates.
    """

    def to_frame(self, table: str | int = "parameters") -> "pd.DataFrame":
        """A tidy table, as a data frame.

        Parameters
        ----------
        table
            "parameters", "derived", "series" or "draws", or the position of one of `tables`.
        """
        import pandas as pd

        named = fit_tables.named_columns(self)
        if isinstance(table, int) and 0 <= table < len(self.tables):
            return pd.DataFrame(fit_data.table_columns(self, self.tables[table]))
        if table == "draws" and self.draws is None:
            raise InputError("this fit has no draws: fit it with sample=True")
        if table not in named:
            raise unknown_name("table", table, [*named, *map(str, range(len(self.tables)))])
        return pd.DataFrame(named[str(table)])

    def plot(self, kind: str = "data") -> "Figure":
        """Draw the fit, and return the figure.

        Parameters
        ----------
        kind
            "data" against the fitted bands, their "residuals", or the "series" of R_t and
            infections. With sampling, also the "posterior" of each key or the "traces" of the
            chains.
        """
        from hhme.report.views.fit_plots import plot

        return plot(self, Display(self.source, classes=self.classes), kind)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write the dataset, tables, figures, report and scenario.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.
        overwrite
            Whether to replace hhme's earlier output there. Other files are never replaced.
        """
        from hhme.report.storage.fit_files import save_fit

        save_fit(self, folder, overwrite)

    def _page(self, display_names: Mapping[str, str]) -> "Page":
        from hhme.report.views.fit_page import page

        return page(self, display_names)

    def __repr__(self) -> str:
        state = "" if self.converged else ", NOT CONVERGED"
        return printable(
            f"<FitResult {self.source.name!r}: {len(self.parameters)} keys, "
            f"log-likelihood {self.log_likelihood:.2f}{state}>"
        )

    def _repr_html_(self) -> str:
        return overview.notebook_html(fit_tables.overview_tables(self), self.warnings)
