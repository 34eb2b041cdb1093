"""`hhme ensemble`."""

import math
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hhme.backends import get_backend
from hhme.cli import messages
from hhme.cli.batch_commands import StartAgain, Workers, run_with_progress
from hhme.cli.options import AsJson, Backend, PetscOptions, ScenarioName
from hhme.errors import InputError
from hhme.mpi.launch import alone, launch

if TYPE_CHECKING:
    from hhme.report.ensemble import Ensemble
    from hhme.report.formatting import Columns


def command(
    source: ScenarioName,
    draws: Annotated[
        int | None,
        Option(min=1, metavar="N", help="How many: 1,024 by default, or all the rows of --table."),
    ] = None,
    seed: Annotated[
        int, Option(min=0, metavar="S", help="The same seed gives the same draws.")
    ] = 0,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save here. An unfinished ensemble in it is resumed."),
    ] = None,
    table: Annotated[
        Path | None,
        Option(metavar="PATH", help="Your own draws: a CSV file, or a saved ensemble or fit."),
    ] = None,
    sampling: Annotated[
        str | None, Option(metavar="NAME", help="sobol (quasi-random, the default) or random.")
    ] = None,
    threshold: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Give the chance that a series passes this: I=0.05, or in numbers of people, "
            "people.admissions.occupancy=20000. Repeat it for more.",
        ),
    ] = None,
    sensitivity: Annotated[
        bool,
        Option("--sensitivity", help="Find which keys matter most, in N × (keys + 2) runs."),
    ] = False,
    of: Annotated[
        list[str] | None,
        Option(metavar="FIGURE", help="What --sensitivity is shown for, such as peak.I."),
    ] = None,
    as_json: AsJson = False,
    overwrite: StartAgain = False,
    workers: Workers = None,
    backend: Backend = "default",
    petsc_options: PetscOptions = None,
) -> None:
    """Run a scenario at many draws from its [uncertain] table, for medians and bands."""
    from hhme.report.data.sobol import sobol_table
    from hhme.sweeps.driver import run_batch
    from hhme.sweeps.ensemble import planned_draws

    if of and not sensitivity:
        raise InputError("--of needs --sensitivity")
    thresholds = [_parsed(text) for text in threshold or ()]
    with redirect_stdout(sys.stderr):
        scenario, batch = planned_draws(source, draws, seed, table, sampling, sensitivity)
        with alone():
            get_backend(backend, " ".join(petsc_options or ()))
        result, tally, failure = run_with_progress(
            scenario.name,
            batch,
            out,
            overwrite,
            lambda show: run_batch(scenario, batch, True, out, overwrite, workers, show, backend),
        )
    if launch().rank == 0 and result.quantities:
        chances: list[dict[str, Any]] = []
        indices: dict[str, Columns] = {}
        # The figures are shown even if a threshold or an output turns out to be misspelt.
        try:
            if not failure:
                chances += (_chance(result, *each) for each in thresholds)
                for name in (of or ["cumulative_infections"]) if sensitivity else ():
                    indices[name] = sobol_table(result, name)
        finally:
            (_print_json if as_json else _print_summary)(result, chances, indices, tally)
    if failure:
        raise failure


def _parsed(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not name.strip() or not math.isfinite(number):
        raise InputError(f"--threshold takes NAME=NUMBER, such as I=0.05, not {text!r}")
    return name.strip(), number


def _chance(result: "Ensemble", name: str, above: float) -> dict[str, Any]:
    from hhme.report.data.ensemble_data import passing

    series = name.removeprefix("people.")
    people = series != name and series in (*result.series_names, "incidence")
    passed, known = passing(result, series if people else name, above, None, people)
    chance = passed / known if known else math.nan
    return {"name": name, "above": above, "chance": chance, "passed": passed, "draws": known}


def _print_json(
    result: "Ensemble", chances: list[dict[str, Any]], indices: "dict[str, Columns]", tally: str
) -> None:
    by_key = {
        name: {
            key: {index: values[row] for index, values in columns.items() if index != "key"}
            for row, key in enumerate(columns["key"])
        }
        for name, columns in indices.items()
    }
    messages.note(tally)
    messages.print_json({**result.summary(), "thresholds": chances, "sensitivity": by_key})


def _print_summary(
    result: "Ensemble", chances: list[dict[str, Any]], indices: "dict[str, Columns]", tally: str
) -> None:
    from hhme.cli.terminal import show_table, show_text
    from hhme.report.formatting import percent
    from hhme.report.views import ensemble_tables

    for table in ensemble_tables.headline(result):
        show_table(*table)
    rows = [
        (
            c["name"],
            f"{c['above']:,.10g}",
            percent(c["chance"]),
            f"{c['passed']:,} of {c['draws']:,}",
        )
        for c in chances
    ]
    show_table("Chance of passing a threshold", ("Series", "Threshold", "Chance", "Draws"), rows)
    for name, columns in indices.items():
        show_table(*ensemble_tables.sensitivity(name, columns))
    for line in (tally, *result.cautions):
        show_text(line)
