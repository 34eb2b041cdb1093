"""Writing a plugin's tables and figures. A file is replaced only once its successor is whole."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hhme.files import atomic_path
from hhme.report.storage import csv_writer

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["atomic_path", "plot_label", "write_csv", "write_figure"]


def write_csv(table: "pd.DataFrame", path: Path | str, digits: int | None = None) -> None:
    """Write a table as CSV, in which a spreadsheet takes no text for a formula.

    Parameters
    ----------
    table
        Its columns are written, and its index is not. A missing value is an empty cell.
    path
        The file to write.
    digits
        The significant digits to keep of each float. By default, all.
    """
    columns = {}
    for name, column in table.items():
        if str(name) in columns:
            raise ValueError(f"the table has two columns called {name!r}")
        values = column.to_numpy()
        if values.dtype.kind == "O":
            values = np.where(column.isna(), "", values)
        elif values.dtype.kind == "f" and digits is not None:
            values = np.array([float(f"{value:.{digits}g}") for value in values.tolist()])
        columns[str(name)] = values
    with atomic_path(Path(path)) as draft:
        csv_writer.write_csv(columns, draft)


def write_figure(figure: "Figure", path: Path | str, dpi: float = 150) -> None:
    """Save a Matplotlib figure.

    Parameters
    ----------
    figure
        The figure.
    path
        The file to write. Its suffix gives the format.
    dpi
        Dots per inch.
    """
    with atomic_path(Path(path)) as draft:
        figure.savefig(draft, dpi=dpi)


def plot_label(text: str) -> str:
    """A user's `text`, escaped so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")
