"""`hhme run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hhme.cli import messages
from hhme.cli.options import AsJson, Backend, Overwrite, ScenarioName
from hhme.cli.progress import progress_bar

if TYPE_CHECKING:
    from hhme.report.result import Result


def command(
    source: ScenarioName,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save tables, figures and a report here.")
    ] = None,
    overwrite: Overwrite = False,
    backend: Backend = "default",
) -> None:
    """Calibrate a scenario's model and project it."""
    from hhme.scenario.scenario import Scenario

    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        if out is not None:
            from hhme.report.store import check_free

            check_free(out, overwrite)
        if scenario.sweep:
            messages.note("This is a single run. `hhme sweep` runs the grid of [sweep].")
        with progress_bar(scenario.name) as progress:
            result = scenario.run(backend=backend, progress=progress)
    # The figures are shown even if saving fails, and saved even if nobody reads them.
    try:
        if out is not None:
            result.save(out, overwrite=overwrite)
            messages.note(f"Saved in {out}")
    finally:
        (_print_json if as_json else _print_summary)(result)


def _print_json(result: "Result") -> None:
    fit = result.calibration
    sitp = {"target": fit.sitp_target, "fitted": fit.sitp_fitted, "residual": fit.sitp_residuals}
    messages.print_json({**result.summary(), "sitp": sitp})


def _print_summary(result: "Result") -> None:
    from hhme.cli.terminal import show_table, show_text
    from hhme.report import overview

    for table in (
        overview.headline(result),
        overview.policies(result),
        overview.compartments(result),
        *([overview.classes(result)] if len(result.classes) > 1 else []),
        *overview.calibration(result),
    ):
        show_table(*table)
    for note in overview.notes(result):
        show_text(note)
