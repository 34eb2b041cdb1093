"""`hhme sweep`."""

import math
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hhme.backends import get_backend
from hhme.cli import messages
from hhme.cli.options import Backend, PetscOptions, ScenarioName
from hhme.cli.progress import progress_bar
from hhme.errors import SaveError
from hhme.mpi.launch import alone, launch

if TYPE_CHECKING:
    from hhme.report.sweep_result import SweepResult

_MAIN_FIGURES = ("cumulative_infections", "households_infected", "r_star")
_MOST_ROWS = 100


def command(
    source: ScenarioName,
    out: Annotated[
        Path, Option(metavar="DIR", help="Save here. An unfinished sweep in it is resumed.")
    ],
    overwrite: Annotated[
        bool, Option("--overwrite", help="Start again, replacing what hhme saved in DIR.")
    ] = False,
    workers: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Points to run at once. The default is one for each core."),
    ] = None,
    backend: Backend = "default",
    petsc_options: PetscOptions = None,
) -> None:
    """Run a scenario at every point of its [sweep] table."""
    from hhme.scenario.scenario import Scenario
    from hhme.sweeps.driver import sweep
    from hhme.sweeps.sweep_folder import SUMMARY

    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        with alone():
            get_backend(backend, " ".join(petsc_options or ()))
        points = math.prod(map(len, scenario.sweep.values()))
        shares: list[float] = []
        failure = None
        try:
            with progress_bar(f"{scenario.name}, {points:,} points") as show:

                def progress(share: float) -> None:
                    shares[1:] = [share]
                    show(share)

                result = sweep(
                    scenario,
                    out=out,
                    overwrite=overwrite,
                    workers=workers,
                    progress=progress,
                    backend=backend,
                )
        except KeyboardInterrupt:
            if shares:
                again = "Run it again without --overwrite" if overwrite else "Run it again"
                saved = round(shares[-1] * points)
                messages.note(f"{saved:,} of {points:,} points are saved. {again} to resume.")
            raise
        except SaveError as error:
            if error.result is None:
                raise
            failure, result = error, error.result
    if launch().rank == 0:
        _show_outcome(result, round(shares[0] * points), None if failure else out / SUMMARY)
    if failure:
        raise failure


def _show_outcome(result: "SweepResult", earlier: int, saved: Path | None) -> None:
    """Count the points. If their table could not be `saved`, show its main columns."""
    from hhme.cli.terminal import show_table, show_text
    from hhme.report.data.sweep_data import OK, table

    columns = table(result)
    done = (columns["status"] == OK).nonzero()[0]
    if saved is None:
        figures = [name for name in _MAIN_FIGURES if name in columns]
        rows = (
            [*(columns[key][i] for key in result.axes), *(f"{columns[n][i]:.4g}" for n in figures)]
            for i in done[:_MOST_ROWS]
        )
        caption = "Points" if len(done) <= _MOST_ROWS else f"The first {_MOST_ROWS} points"
        show_table(caption, [*result.axes, *figures], rows)
    show_text(
        f"{len(done):,} of {len(columns['status']):,} points done"
        + (f" ({earlier:,} in an earlier run)" if earlier else "")
        + (f", {len(result.errors):,} failed" if result.errors else "")
        + (f": {saved}" if saved else "")
    )
    if "rising_at_end" in columns and (rising := int((columns["rising_at_end"] == 1).sum())):
        show_text(
            f"At {rising:,} of them infections are still rising on the last day, so totals and "
            "peaks are not final: see the column rising_at_end."
        )
