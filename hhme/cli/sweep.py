"""`hhme sweep`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Option

from hhme.backends import get_backend
from hhme.cli.batch_commands import Ran, StartAgain, Workers, run_with_progress
from hhme.cli.options import Backend, PetscOptions, ScenarioName
from hhme.mpi.launch import alone, launch

_MAIN_FIGURES = ("cumulative_infections", "households_infected", "r_star")
_MOST_ROWS = 100


def command(
    source: ScenarioName,
    out: Annotated[
        Path, Option(metavar="DIR", help="Save here. An unfinished sweep in it is resumed.")
    ],
    overwrite: StartAgain = False,
    workers: Workers = None,
    curves: Annotated[
        bool, Option("--curves", help="Keep every series of every point, for hhme.load.")
    ] = False,
    backend: Backend = "default",
    petsc_options: PetscOptions = None,
) -> None:
    """Run a scenario at every point of its [sweep] table."""
    from hhme.scenario.scenario import Scenario
    from hhme.sweeps.driver import sweep
    from hhme.sweeps.parameter_grid import Grid

    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        with alone():
            get_backend(backend, " ".join(petsc_options or ()))
        ran = run_with_progress(
            scenario.name,
            Grid(scenario.sweep),
            out,
            overwrite,
            lambda progress: sweep(
                scenario,
                out=out,
                overwrite=overwrite,
                workers=workers,
                progress=progress,
                backend=backend,
                curves=curves,
            ),
        )
    if launch().rank == 0:
        _show_outcome(ran)
    if ran.failure:
        raise ran.failure


def _show_outcome(ran: Ran) -> None:
    """Count the points. If their table could not be saved, show its main columns."""
    from hhme.cli.terminal import show_table, show_text
    from hhme.report.data.sweep_data import OK, table

    result = ran.result
    columns = table(result)
    done = (columns["status"] == OK).nonzero()[0]
    if ran.failure:
        figures = [name for name in _MAIN_FIGURES if name in columns]
        rows = (
            [*(columns[key][i] for key in result.axes), *(f"{columns[n][i]:.4g}" for n in figures)]
            for i in done[:_MOST_ROWS]
        )
        caption = "Points" if len(done) <= _MOST_ROWS else f"The first {_MOST_ROWS} points"
        show_table(caption, [*result.axes, *figures], rows)
    show_text(ran.tally)
    if "rising_at_end" in columns and (rising := int((columns["rising_at_end"] == 1).sum())):
        show_text(
            f"At {rising:,} of them infections are still rising on the last day, so totals and "
            "peaks are not final: see the column rising_at_end."
        )
