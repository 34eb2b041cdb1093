"""The public `SweepResult`: a sweep's data, with its tables and plots as methods."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hhme.report.data.sweep_data import SweepData, table, value_text
from hhme.report.formatting import printable, shortened
from hhme.report.reporting import Reported
from hhme.report.views import batch_findings, overview

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hhme.report.views.html_page import Page


class SweepResult(SweepData, Reported):
    """The summary of a run at each point of a grid. Points count with the last key fastest.

    Attributes
    ----------
    axes
        The values of each swept key.
    quantities
        Each figure's value at every point, or NaN, by the keys that lead to it in `Result.summary`.
    errors
        Why each failed point failed, by its number.
    warnings
        The warnings that any point raised.
    start_dates
        The date of day 0 at each point. It is NaT where there is none.
    source
        The scenario that was swept.
    hhme_version
        The release that computed it.
    """

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point: the swept keys, the flattened summary, the status and any error."""
        import pandas as pd

        return pd.DataFrame(table(self))

    def to_xarray(self, curves: bool = False) -> "xr.Dataset":
        """A dataset with a dimension for each swept key, and for classes, compartments and sizes.

        Parameters
        ----------
        curves
            Whether to include every curve that was kept.
        """
        from hhme.report.storage.sweep_dataset import to_dataset

        return to_dataset(self, curves)

    def plot(
        self,
        quantity: str = "cumulative_infections",
        *,
        kind: str | None = None,
        x: str | None = None,
        at: Mapping[str, Any] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw one figure over the grid. Keys beyond two get a panel for each combination.

        Parameters
        ----------
        quantity
            A column of `to_frame`, such as "peak.I".
        kind
            "line" or "heatmap". By default it is chosen to suit the grid.
        x
            The swept key to put along the bottom.
        at
            For keys that are to be held fixed, one of their values.
        ax
            Matplotlib axes to draw on. By default it makes a new figure.
        """
        from hhme.report.views.sweep_plots import plot

        return plot(self, batch_findings.display_of(self), quantity, kind, x, at or {}, ax)

    def _page(self, display_names: Mapping[str, str]) -> "Page":
        from hhme.report.views.sweep_page import page

        return page(self, display_names)

    def __repr__(self) -> str:
        grid = " × ".join(f"{key} ({len(values)})" for key, values in self.axes.items())
        return printable(f"<SweepResult {self.source.name!r} over {grid}: {self._tally()}>")

    def _repr_html_(self) -> str:
        rows = [
            (key, f"{len(values):,}", shortened(", ".join(map(value_text, values)), 80))
            for key, values in self.axes.items()
        ]
        caption = f"Sweep of {self.source.name}: {self._tally()}"
        failures = [f"Failed: {error}" for error in list(dict.fromkeys(self.errors.values()))[:3]]
        swept = overview.Table(caption, ("Key", "Count", "Values"), rows)
        return overview.notebook_html([swept], [*failures, *self.warnings[:3]])

    def _tally(self) -> str:
        return f"{math.prod(self.shape):,} points, {len(self.errors):,} failed"
