"""The public `PairedComparison`: what policies avert, draw by draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hhme.arrays import Floats
from hhme.errors import InputError
from hhme.report.data.ensemble_data import main_figures
from hhme.report.data.spread import INTERVALS, checked_intervals, plain_spread, spread
from hhme.report.data.sweep_data import column_names
from hhme.report.ensemble import Ensemble
from hhme.report.formatting import Columns, percent, printable
from hhme.report.storage.csv_writer import write_csv
from hhme.report.storage.output_folder import PathLike, publishing
from hhme.report.storage.saving import COMPARISON
from hhme.report.views import ensemble_tables, overview

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SOLVED_DIGITS = 1e-5  # a smaller share averted may be the error of the two solutions
_BURDENS = ("cumulative_infections", "households_infected", "peak", "final", "final_by_class")
_BURDENS_BY_NAME = ("outcomes", "measures", "infections_by_variant", "infections_by_source")


@dataclass(frozen=True, eq=False, repr=False)
class PairedComparison:
    """Ensembles with the same draws, by name. The first is the baseline.

    Each draw is compared with itself, so an interval holds only the doubt about the difference.
    """

    ensembles: Mapping[str, Ensemble]
    cautions: tuple[str, ...]

    @property
    def baseline(self) -> str:
        return next(iter(self.ensembles))

    def averted(self, quantity: str = "cumulative_infections") -> dict[str, Floats]:
        """For each ensemble but the baseline: the baseline's figure less its own, in each draw.

        `quantity` is a figure such as "people.outcomes.deaths.total". A draw that failed in either
        ensemble has NaN.
        """
        first, *others = (each.values(quantity) for each in self.ensembles.values())
        return {name: first - x for name, x in zip(list(self.ensembles)[1:], others, strict=True)}

    def summary(self, intervals: float | Sequence[float] = INTERVALS) -> dict[str, Any]:
        """As plain data, by ensemble and figure: the spread of what is `averted` and of its `share`
        of the baseline's, and the `chance` that anything is averted."""
        shares, first = checked_intervals(intervals), self.ensembles[self.baseline]
        runs: dict[str, dict[str, Any]] = {name: {} for name in list(self.ensembles)[1:]}
        for quantity in self._figures():
            whole = first.values(quantity)
            for name, averted in self.averted(quantity).items():
                share = np.divide(averted, whole, out=np.full_like(whole, np.nan), where=whole > 0)
                known = ~np.isnan(averted)
                lower = averted[known] > _SOLVED_DIGITS * np.abs(whole[known])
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
        """The `summary`, with a row for each ensemble and figure."""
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
        """Draw a fan of a series for each ensemble, or of the baseline's less its own if `averted`.

        The other arguments are those of `Ensemble.bands`.
        """
        from hhme.report.views.ensemble_plots import fan_chart

        first, last = self.ensembles[self.baseline], list(self.ensembles.values())[-1]
        if not self._same_days():
            raise InputError("these ensembles have curves on different days: see [run] times")
        shares, base = checked_intervals(intervals), first.series(name, of, people=people)
        fans = {} if averted else {self.baseline: spread(base, shares)}
        for label, ensemble in list(self.ensembles.items())[1:]:
            own = ensemble.series(name, of, people=people)
            fans[label] = spread(base - own if averted else own, shares)
        curve, note = first.kept_curves().find(name, of), " averted" * averted
        marked = last if len(self.ensembles) == 2 else first
        return fan_chart(marked, curve, fans, shares, people, None, ax, note)

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write the table, and fan charts of infections and outcomes."""
        from hhme.report.views import canvas
        from hhme.report.views.ensemble_plots import file_names

        every = list(self.ensembles.values())
        people = all(ensemble.has_head_count for ensemble in every)
        with publishing(Path(folder), "comparison", COMPARISON, overwrite) as draft:
            write_csv(self._columns(INTERVALS), draft / COMPARISON)
            names = [
                name
                for name in (every[0].series_names if self._same_days() else ())
                if name.endswith(("infections", ".total", ".occupancy"))
                and all(name in ensemble.series_names for ensemble in every)
            ]
            with canvas.for_files():
                for averted in (False, True):
                    for name, file in file_names(names, "averted_" * averted).items():
                        figure = self.plot(name, averted=averted, people=people)
                        canvas.save_png(figure, draft / "figures" / file)

    def tables(self) -> list[overview.Table]:
        """The main figures of each policy, as text."""
        first, tables = self.ensembles[self.baseline], []
        head = ("Figure", "Median", "95% of draws", "Share", "95% of draws", "Lower in")
        for name, figures in self.summary()["runs"].items():
            rows = []
            for plain in (plain for plain in main_figures(first) if plain in figures):
                shown = f"people.{plain}" if f"people.{plain}" in figures else plain
                averted, share, chance = figures[shown].values()
                amount = ensemble_tables.with_interval(averted, ensemble_tables.writer(shown))
                part = ensemble_tables.with_interval(share, percent)
                rows.append((shown, *amount, *part, percent(chance)))
            tables.append(overview.Table(f"Averted by {name}, against {self.baseline}", head, rows))
        return tables

    def _same_days(self) -> bool:
        first, *others = (ensemble.days for ensemble in self.ensembles.values())
        return all(np.array_equal(first, days) for days in others)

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

    def __repr__(self) -> str:
        medians = (f"{n!r} {percent(plain_spread(x)['median'])}" for n, x in self.averted().items())
        averted = f"median infections averted: {', '.join(medians)}"
        return printable(f"<PairedComparison with {self.baseline!r}; {averted}>")

    def _repr_html_(self) -> str:
        return overview.notebook_html(self.tables(), self.cautions)
