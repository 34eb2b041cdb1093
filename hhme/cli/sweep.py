"""`hhme sweep`."""

import math
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Option

from hhme.backends import get_backend
from hhme.cli import messages
from hhme.cli.options import Backend, PetscOptions, ScenarioName
from hhme.cli.progress import progress_bar
from hhme.mpi.launch import alone, launch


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
    from hhme.cli.terminal import show_text
    from hhme.scenario.scenario import Scenario
    from hhme.sweeps.run import sweep
    from hhme.sweeps.sweep_folder import SUMMARY

    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        with alone():
            get_backend(backend, " ".join(petsc_options or ()))
        points = math.prod(map(len, scenario.sweep.values()))
        shares: list[float] = []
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
    if launch().rank > 0:
        return
    earlier, failed = round(shares[0] * points), len(result.errors)
    show_text(
        f"{points - failed:,} of {points:,} points done"
        + (f" ({earlier:,} in an earlier run)" if earlier else "")
        + (f", {failed:,} failed" if failed else "")
        + f": {out / SUMMARY}"
    )
