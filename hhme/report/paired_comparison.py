"""The public `PairedComparison`: what policies avert, draw by draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.arrays import Floats
from hhme.report.data.comparison_data import SAME
from hhme.report.data.spread import INTERVALS, checked_intervals, plain_spread
from hhme.report.data.sweep_data import column_names
from hhme.report.ensemble import Ensemble
from hhme.report.formatting import Columns, percent, printable
from hhme.report.reporting import Reported
from hhme.report.storage.csv_writer import write_csv
from hhme.report.storage.output_folder import PathLike, publishing
from hhme.report.storage.saving import COMPARISON
from hhme.report.views import ensemble_tables, overview

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hhme.report.views.html_page import Page

_BURDENS = ("cumulative_infections", "households_infected", "peak", "final", "final_by_class")
_BURDENS_BY_NAME = ("outcomes", "measures", "infections_by_variant", "infections_by_source")


@dataclass(frozen=True, eq=False, repr=False)
class PairedComparison(Reported):
    """Ensembles with the same draws side by side, as `compare` gives them.

    Each draw is compared with itself, so an interval holds only the doubt about the difference.

    Attributes
    ----------
    ensembles
        The ensembles by name. The first is the baseline.
    cautions
        Sentences on what limits the comparison.
    titles
        What pages and plots call the ensembles, where that is not their name.
    """

    ensembles: Mapping[str, Ensemble]
    cautions: tuple[str, ...]
    titles: Mapping[str, str] = field(default_factory=dict)

    @property
    def baseline(self) -> str:
        """The name of the ensemble with which the others are compared."""
        return next(iter(self.ensembles))

    def averted(self, quantity: str = "cumulative_infections") -> dict[str, Floats]:
        """For each ensemble but the baseline: the baseline's figure less its own, in each draw.

        A draw that failed in either ensemble has NaN.

        Parameters
        ----------
        quantity
            A figure such as "people.outcomes.deaths.total".
        """
        first, *others = (each.values(quantity) for each in self.ensembles.values())
        return {name: first - x for name, x in zip(list(self.ensembles)[1:], others, strict=True)}

    def summary(self, intervals: float | Sequence[float] = INTERVALS) -> dict[str, Any]:
        """What each ensemble averts of each figure, as plain data.

        It has the spread of what is `averted` and of its `share` of the baseline's, and the
        `chance` that anything is averted.

        Parameters
        ----------
        intervals
            The share of the draws in each central interval, such as [0.5, 0.95].
        """
        shares, first = checked_intervals(intervals), self.ensembles[self.baseline]
        runs: dict[str, dict[str, Any]] = {name: {} for name in list(self.ensembles)[1:]}
        for quantity in self._figures():
            whole = first.values(quantity)
            for name, averted in self.averted(quantity).items():
                share = np.divide(averted, whole, out=np.full_like(whole, np.nan), where=whole > 0)
                known = ~np.isnan(averted)
                lower = averted[known] > SAME * np.abs(whole[known])
                runs[name][quantity] = {
                    "averted": plain_spread(averted, shares),
                    "share": plain_spread(share, shares),
                    "chance": float(lower.mean()) if known.any() else np.nan,
                }
        return {
            "baseline": self.baseline,
            "draws": len(first),
            "runs": runs,
            "cautions": list(self.cautions),
        }

    def to_frame(self, intervals: float | Sequence[float] = INTERVALS) -> "pd.DataFrame":
        """The `summary`, with a row for each ensemble and figure.

        Parameters
        ----------
        intervals
            The share of the draws in each central interval, such as [0.5, 0.95].
        """
        import pandas as pd

        return pd.DataFrame(self._columns(intervals))

    def plot(
        self,
        name: str = "infections",
        of: str | None = None,
        *,
        averted: bool = False,
        people: bool = False,
        intervals: float | Sequence[float] = 0.95,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw a fan chart of a series for each ensemble, and return the figure.

        Parameters
        ----------
        name, of, people, intervals
            As for `Ensemble.bands`.
        averted
            Whether to draw the baseline's series less each ensemble's own.
        ax
            Matplotlib axes to draw on. By default it makes a new figure.
        """
        from hhme.report.views.ensemble_plots import paired_fans
        from hhme.report.views.paired_page import display_of

        words, shares = display_of(self), checked_intervals(intervals)
        return paired_fans(self.ensembles, words, name, of, averted, people, shares, ax)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write the table, fan charts of infections and outcomes, and a report.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.
        overwrite
            Whether to replace hhme's earlier output there. Other files are never replaced.
        """
        from hhme.report.views import canvas, ensemble_plots, html_page

        people = all(ensemble.has_head_count for ensemble in self.ensembles.values())
        with (
            publishing(Path(folder), "comparison", COMPARISON, overwrite) as draft,
            canvas.for_files(),
        ):
            write_csv(self._columns(INTERVALS), draft / COMPARISON)
            drawn = html_page.write(self._page({}), draft)
            for averted in (False, True):
                for name, file in ensemble_plots.paired_files(self.ensembles, averted).items():
                    if file not in drawn:
                        figure = self.plot(name, averted=averted, people=people)
                        canvas.save_png(figure, draft / "figures" / file)

    def tables(self) -> list[overview.Table]:
        """The main figures of each policy, as text."""
        return ensemble_tables.averted(self.ensembles[self.baseline], self.summary())

    def _figures(self) -> list[str]:
        """Those that all the ensembles have, and that a policy can avert."""
        first, *others = map(column_names, self.ensembles.values())
        return [
            name
            for name, path in first.items()
            if path[path[0] == "people"] in (*_BURDENS, *_BURDENS_BY_NAME)
            and path[-1] != "peak_occupancy_day"
            and all(name in names for names in others)
        ]

    def _columns(self, intervals: float | Sequence[float]) -> Columns:
        rows = [
            {"run": name, "figure": quantity, **found["averted"], "chance": found["chance"]}
            | {f"share_{key}": x for key, x in found["share"].items() if key != "draws"}
            for name, figures in self.summary(intervals)["runs"].items()
            for quantity, found in figures.items()
        ]
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    def _page(self, display_names: Mapping[str, str]) -> "Page":
        from hhme.report.views.paired_page import page

        return page(self, display_names)

    def __repr__(self) -> str:
        medians = (f"{n!r} {percent(plain_spread(x)['median'])}" for n, x in self.averted().items())
        averted = f"median infections averted: {', '.join(medians)}"
        return printable(f"<PairedComparison with {self.baseline!r}; {averted}>")

    def _repr_html_(self) -> str:
        return overview.notebook_html(self.tables(), self.cautions)
