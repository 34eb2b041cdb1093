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
    """What `hhme.fit` gives, and `hhme.load` opens. `FitData` lists its attributes."""

    def to_frame(self, table: str | int = "parameters") -> "pd.DataFrame":
        """One of "parameters", "derived", "series" and "draws", or by number one of `tables`."""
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
        """Draw the "data" against the fitted bands, their "residuals", the "series" of R_t and
        infections, or with sampling the "posterior" of each key or the "traces" of the chains."""
        from hhme.report.views.fit_plots import plot

        return plot(self, Display(self.source), kind)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write the dataset, tables, figures, report and scenario, over hhme's if `overwrite`."""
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
