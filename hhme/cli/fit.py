"""`hhme fit`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hhme.cli import messages
from hhme.cli.options import AsJson, ScenarioName
from hhme.cli.progress import progress_bar
from hhme.errors import InputError, SaveError
from hhme.mpi.launch import launch

if TYPE_CHECKING:
    from hhme.report.fit_result import FitResult


def _number(least: int, text: str) -> Any:
    return Option(min=least, metavar="N", help=text)


def command(
    source: ScenarioName,
    sample: Annotated[bool, Option("--sample", help="Also draw from the posterior.")] = False,
    seed: Annotated[int, _number(0, "The seed of the random numbers.")] = 0,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save here. An unfinished fit in it is resumed.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Start again, replacing what hhme saved in DIR.")
    ] = False,
    starts: Annotated[int, _number(1, "Searches for the mode.")] = 4,
    no_profile: Annotated[
        bool, Option("--no-profile", help="Find the mode without its profile intervals.")
    ] = False,
    bands: Annotated[int, _number(0, "Draws behind the bands and derived figures.")] = 256,
    chains: Annotated[int | None, _number(2, "Chains to sample. The default is 16.")] = None,
    ess: Annotated[
        int | None, _number(1, "The effective sample size to reach. The default is 400.")
    ] = None,
    max_steps: Annotated[
        int | None, _number(10, "The most steps of each chain. The default is 5,000.")
    ] = None,
    workers: Annotated[
        int | None, _number(1, "Processes to use. The default is one for each core.")
    ] = None,
) -> None:
    """Fit a scenario's [uncertain] keys to its [[data]]."""
    from hhme.fitting.fit_driver import fit
    from hhme.scenario.scenario import Scenario

    given = {"chains": chains, "ess": ess, "max_steps": max_steps}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if options and not sample:
        raise InputError(f"--{next(iter(options)).replace('_', '-')} needs --sample")
    options |= {"sample": sample, "seed": seed, "starts": starts, "profile": not no_profile}
    options |= {"bands": bands, "workers": workers, "out": out, "overwrite": overwrite}
    failure = None
    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        try:
            with progress_bar(scenario.name) as progress:
                result = fit(scenario, progress=progress, **options)
        except KeyboardInterrupt:
            if out is not None:
                messages.how_to_resume(f"The work so far is saved in {out}", overwrite)
            raise
        except SaveError as error:
            if error.result is None:
                raise
            failure, result = error, error.result
    if launch().rank == 0:
        messages.print_json(result.summary()) if as_json else _show(result)
    if failure:
        raise failure
    if out is not None:
        messages.note(f"Saved in {out}")


def _show(result: "FitResult") -> None:
    from hhme.cli.terminal import show_table
    from hhme.report.views.fit_tables import overview_tables

    for table in overview_tables(result):
        show_table(*table)
