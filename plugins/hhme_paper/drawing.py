"""What the studies share in drawing and saving."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from string import ascii_lowercase

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure

from hhme.plugin import write_csv, write_figure

COLOURS = ("#555555", "#0072B2", "#E69F00", "#009E73")


def panels(titles: Sequence[str], columns: int, heading: str) -> tuple[Figure, list[Axes]]:
    rows = len(titles) // columns
    figure = Figure((9, 0.4 + 3.2 * rows), layout="constrained")
    figure.suptitle(heading)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for letter, title, panel in zip(ascii_lowercase, titles, axes, strict=False):
        panel.set_title(f"{letter}) {title}", loc="left", fontsize=10)
    return figure, axes


def shade(panel: Axes, grid: pd.DataFrame, levels: int | Sequence[float] = 10) -> QuadContourSet:
    """Filled contours of a table, with its columns along x. Its axes' names are the labels."""
    panel.set(xlabel=grid.columns.name, ylabel=grid.index.name)
    return panel.contourf(grid.columns, grid.index, grid.to_numpy(), levels, cmap="YlGnBu")


def lockdown_maps(table: pd.DataFrame, y: pd.Series, heading: str) -> Figure:
    """The four outcomes against the cut in transmission between households, and against `y`."""
    shown = {
        "Growth rate, per day": table["growth_rate"],
        "Peak share in I, %": 100 * table["peak"],
        "People ever infected, %": 100 * table["ever_infected"],
        "Households with a case, %": 100 * table["households_infected"],
    }
    x = (100 * (1 - table["between"])).rename("Cut between households, %")
    grids = [values.groupby([y, x]).first().unstack() for values in shown.values()]
    figure, axes = panels(list(shown), 2, heading)
    for panel, grid in zip(axes, grids, strict=True):
        figure.colorbar(shade(panel, grid))
        growth = grids[0]
        edge = panel.contour(growth.columns, growth.index, growth.to_numpy(), [0], colors="#D55E00")
        panel.clabel(edge, fmt={0: "no growth"}, fontsize=8)
    return figure


def save(
    folder: Path, study: str, table: pd.DataFrame, figures: Mapping[str, Figure]
) -> list[Path]:
    """Write each figure, and the numbers behind them."""
    folder.mkdir(parents=True, exist_ok=True)
    pictures = {folder / f"{name}.png": figure for name, figure in figures.items()}
    for path, figure in pictures.items():
        write_figure(figure, path, dpi=100)
    numbers = folder / f"{study}.csv"
    write_csv(table, numbers, digits=8)
    return [*pictures, numbers]
