"""Writing a plugin's tables and figures. A file is replaced only once its successor is whole."""

from pathlib import Path
from typing import TYPE_CHECKING

from hhme.files import atomic_path
from hhme.report.storage.csv_writer import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["atomic_path", "plot_label", "write_csv", "write_figure"]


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
    """Escape text so that Matplotlib does not read it as mathematics.

    Parameters
    ----------
    text
        A name or label that a user gave.
    """
    return text.replace("$", r"\$")
