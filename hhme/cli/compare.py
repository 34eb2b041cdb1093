"""`hhme compare`."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hhme.cli import messages
from hhme.cli.options import AsJson, Overwrite
from hhme.errors import HhmeWarning


def command(
    folders: Annotated[
        list[Path],
        Argument(metavar="DIR...", help="Saved results or ensembles, the baseline first."),
    ],
    as_json: AsJson = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save the table, figures and a report here.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Set saved results side by side, with the infections that each averts.

    Ensembles with the same draws are compared draw by draw, which gives an interval.
    """
    from hhme.cli.terminal import show_table
    from hhme.report.comparison import compare
    from hhme.report.paired_comparison import PairedComparison
    from hhme.report.views.comparison_tables import tables

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HhmeWarning)  # they are among the cautions, told below
        comparison = compare(*folders)
    # The figures are shown even if saving fails, and saved even if nobody reads them.
    try:
        if out is not None:
            comparison.save(out, overwrite)
            messages.note(f"Saved in {out}")
    finally:
        if as_json:
            messages.print_json(comparison.summary())
        elif isinstance(comparison, PairedComparison):
            for table in comparison.tables():
                show_table(*table)
        else:
            for table in tables(comparison):
                show_table(*table)
        for caution in comparison.cautions:
            warnings.warn(caution, HhmeWarning, stacklevel=1)
