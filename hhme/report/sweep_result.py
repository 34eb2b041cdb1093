"""What a sweep gives."""

import datetime
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hhme.arrays import Floats
from hhme.report import overview
from hhme.report.delimited import Columns
from hhme.report.result import Source
from hhme.report.text import calendar_days, printable, shortened, unused
from hhme.report.version import package_version

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

OK, FAILED, PENDING = "ok", "failed", "pending"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SweepResult:
    """The summary of a run at each point of a grid. Points count with the last key fastest."""

    axes: Mapping[str, Sequence[Any]]
    """The values of each swept key."""
    quantities: Mapping[tuple[str, ...], Floats]
    """By the keys that lead to it in `Result.summary`: its value at each point, or NaN."""
    errors: Mapping[int, str]
    """Why each failed point failed."""
    warnings: tuple[str, ...]
    """Those that any point raised."""
    start_dates: NDArray[np.datetime64]
    """Of each point's run; NaT where it has none."""
    source: Source
    hhme_version: str = field(default_factory=package_version)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point: the swept keys, the flattened summary, the status and any error."""
        import pandas as pd

        return pd.DataFrame(table(self))

    def to_xarray(self) -> "xr.Dataset":
        """A dimension for each swept key, and for the class, compartment or size of a quantity."""
        from hhme.report.sweep_dataset import to_dataset

        return to_dataset(self)

    def plot(
        self,
        quantity: str = "cumulative_infections",
        *,
        kind: str | None = None,
        x: str | None = None,
        at: Mapping[str, Any] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw a column of `to_frame`, such as "peak.I", as a "line" plot or a "heatmap".

        `x` is the key along the bottom, and `at` holds keys at one of their values. Keys beyond
        two get a panel for each combination.
        """
        from hhme.report.sweep_plots import plot

        return plot(self, quantity, kind, x, at or {}, ax)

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


def value_text(value: Any) -> str:
    if isinstance(value, str | datetime.date):
        return str(value)
    return json.dumps(value, default=str, ensure_ascii=False)


def axis_values(values: Sequence[Any]) -> NDArray[Any]:
    """Numbers or dates if all are such, or else text."""
    kinds = set(map(type, values))
    if kinds <= {int, float} and (numbers := np.array(values)).dtype.kind in "if":
        return numbers
    if kinds == {datetime.date}:
        return np.array(values, dtype="datetime64[s]")
    return np.array([value_text(value) for value in values], dtype=object)


def column_names(sweep: SweepResult) -> dict[str, tuple[str, ...]]:
    names: dict[str, tuple[str, ...]] = {}
    for path in sweep.quantities:
        names[unused(".".join(path), [*names, *sweep.axes])] = path
    return names


def remarks(sweep: SweepResult) -> dict[str, NDArray[Any]]:
    status = np.full(math.prod(sweep.shape), PENDING, dtype=object)
    error = np.full(len(status), "", dtype=object)
    if ("states",) in sweep.quantities:
        status[~np.isnan(sweep.quantities["states",])] = OK
    status[list(sweep.errors)] = FAILED
    error[list(sweep.errors)] = list(sweep.errors.values())
    return {"status": status, "error": error}


def table(sweep: SweepResult) -> Columns:
    positions = np.unravel_index(np.arange(math.prod(sweep.shape)), sweep.shape)
    columns = {
        key: axis_values(values)[position]
        for (key, values), position in zip(sweep.axes.items(), positions, strict=True)
    }
    columns |= {name: sweep.quantities[path] for name, path in column_names(sweep).items()}
    if not np.isnat(sweep.start_dates).all():
        for path, days in sweep.quantities.items():
            if path[0] == "peak_day":
                columns[f"peak_date.{path[1]}"] = calendar_days(sweep.start_dates, days)
    return columns | remarks(sweep)
