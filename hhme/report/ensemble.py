"""The public `Ensemble`: the runs at many draws, with their tables and plots as methods."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from hhme.errors import unknown_name
from hhme.report.data import ensemble_data
from hhme.report.data.ensemble_data import EnsembleData
from hhme.report.data.sobol import sobol_table
from hhme.report.data.spread import INTERVALS, checked_intervals, spread
from hhme.report.formatting import printable
from hhme.report.reporting import Reported
from hhme.report.views import batch_findings, ensemble_tables, overview

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hhme.report.views.html_page import Page

_TABLES = {"draws": ensemble_data.draws_table, "bands": ensemble_data.bands_table}


class Ensemble(EnsembleData, Reported):
    """The summary and curves of a run at each draw of a scenario's uncertain values.

    Attributes
    ----------
    draws
        By dotted key, its value in each draw.
    sampling
        "sobol", "random", "table", or "saltelli" for the design that sensitivity needs.
    seed
        The seed of the draws.
    axes
        The numbers of the draws, under the one key "draw".
    quantities
        Each figure's value in every draw, or NaN, by the keys that lead to it in `Result.summary`.
    errors
        Why each failed draw failed, by its number.
    warnings
        The warnings that any draw raised.
    policies
        The policies whose days are the same in every draw.
    start_dates
        The date of day 0 in each draw. It is NaT where there is none.
    source
        The scenario that was run.
    hhme_version
        The release that computed it.
    """

    def to_frame(self, table: str = "draws") -> "pd.DataFrame":
        """A tidy table, as a data frame.

        Parameters
        ----------
        table
            "draws" has a row for each draw, and "bands" one for each series, class and day.
        """
        import pandas as pd

        if table not in _TABLES:
            raise unknown_name("table", table, _TABLES)
        return pd.DataFrame(_TABLES[table](self))

    def to_xarray(self, curves: bool = False) -> "xr.Dataset":
        """A dataset with the `drawn` values and the figures by draw, and the `bands`.

        Parameters
        ----------
        curves
            Whether to include every curve of every draw.
        """
        from hhme.report.storage.ensemble_dataset import to_dataset

        return to_dataset(self, curves)

    def bands(
        self,
        name: str,
        of: str | None = None,
        *,
        people: bool = False,
        intervals: float | Sequence[float] = INTERVALS,
    ) -> "pd.DataFrame":
        """A row for each day: the median of a series over the draws, its bands, and its mean.

        Parameters
        ----------
        name, of, people
            As for `series`.
        intervals : float or list of float
            The share of the draws in each band. That of 0.95 runs from `low_95` to `high_95`.
        """
        import pandas as pd

        figures = spread(self.series(name, of, people=people), checked_intervals(intervals))
        return pd.DataFrame(ensemble_data.day_columns(self.days, self.start_date) | figures)

    def plot(
        self,
        name: str = "infections",
        of: str | None = None,
        *,
        people: bool = False,
        intervals: float | Sequence[float] = INTERVALS,
        threshold: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the `bands` of a series as a fan chart, and return the figure.

        Parameters
        ----------
        name, of, people, intervals
            As for `bands`.
        threshold
            A level at which to draw a line, per person unless `people` is true.
        ax
            Matplotlib axes to draw on. By default it makes a new figure.
        """
        from hhme.report.views.ensemble_plots import fan_chart, median_label

        shares, curve = checked_intervals(intervals), self.kept_curves().find(name, of)
        label = median_label(len(self) - len(self.errors), len(self))
        fans = {label: spread(self.series(name, of, people=people), shares)}
        return fan_chart(
            self, batch_findings.display_of(self), curve, fans, shares, people, threshold, ax
        )

    def sobol_indices(self, output: str | ArrayLike = "cumulative_infections") -> "pd.DataFrame":
        """By key, the share of an output's variance that is due to it.

        The column `first_order` is for the key alone, and `total` includes its interactions. Each
        margin is half the width of a 95% interval. The ensemble must have been run with
        `sensitivity=True`.

        Parameters
        ----------
        output
            A figure such as "peak.I", or any number for each draw.
        """
        import pandas as pd

        return pd.DataFrame(sobol_table(self, output)).set_index("key")

    def plot_sobol(
        self, output: str | ArrayLike = "cumulative_infections", *, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw the `sobol_indices` of an output as bars.

        Parameters
        ----------
        output
            As for `sobol_indices`.
        ax
            Matplotlib axes to draw on. By default it makes a new figure.
        """
        from hhme.report.views.ensemble_plots import sobol_bars

        indices, words = sobol_table(self, output), batch_findings.display_of(self)
        title = ensemble_tables.figure_name(self, words, output) if isinstance(output, str) else ""
        return sobol_bars(indices, words, title, ax)

    def _page(self, display_names: Mapping[str, str]) -> "Page":
        from hhme.report.views.ensemble_page import page

        return page(self, display_names)

    def __repr__(self) -> str:
        tally = f"{len(self):,} draws, {len(self.errors):,} failed"
        return printable(f"<Ensemble {self.source.name!r} over {', '.join(self.draws)}: {tally}>")

    def _repr_html_(self) -> str:
        return overview.notebook_html(ensemble_tables.headline(self), self.cautions)
