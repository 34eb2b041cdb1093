"""`hhme run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hhme.backends import get_backend
from hhme.cli import messages
from hhme.cli.options import AsJson, Backend, Overwrite, PetscOptions, ScenarioName
from hhme.cli.progress import progress_bar
from hhme.errors import InputError
from hhme.mpi.launch import launch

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
    petsc_options: PetscOptions = None,
    checkpoint: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save the run here as it goes, and carry on from what is here."),
    ] = None,
    checkpoint_every: Annotated[
        float | None,
        Option(min=0, metavar="SECONDS", help="The time between checkpoints. The default is 600."),
    ] = None,
) -> None:
    """Calibrate a scenario's model and project it."""
    from hhme.scenario.scenario import Scenario

    if checkpoint is None and checkpoint_every is not None:
        raise InputError("--checkpoint-every needs --checkpoint DIR")
    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        if out is not None:
            from hhme.report.storage.saving import check_free

            check_free(out, overwrite)
        if scenario.sweep:
            messages.note("This is a single run. `hhme sweep` runs the grid of [sweep].")
        get_backend(backend, " ".join(petsc_options or ()))
        with progress_bar(scenario.name) as progress:
            result = scenario.run(
                backend, progress, checkpoint=checkpoint, checkpoint_every=checkpoint_every
            )
    if launch().rank > 0:
        return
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
    messages.print_json({**result.summary(), "sitp": sitp, "cautions": result.cautions})


def _print_summary(result: "Result") -> None:
    from hhme.cli.terminal import show_table, show_text
    from hhme.report.views import overview

    for table in (
        overview.headline(result),
        overview.policies(result),
        overview.compartments(result),
        *([overview.classes(result)] if len(result.classes) > 1 else []),
        *overview.planning(result),
        *overview.calibration(result),
    ):
        show_table(*table)
    for caution in result.cautions:
        show_text(caution)
