"""`hhme study hill2023`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

import hhme


class DrawBy(StrEnum):
    people = "people"
    households = "households"


def command(
    population: Annotated[
        Path, Option(help="CSV of households by head count in each age class.", metavar="FILE")
    ],
    csv: Annotated[
        Path | None, Option(help="Write the per cent infected over the run.", metavar="FILE")
    ] = None,
    daily_csv: Annotated[
        Path | None, Option(help="Write the per cent infected on each day.", metavar="FILE")
    ] = None,
    plot: Annotated[
        Path | None, Option(help="Write a figure: .png, .svg or .pdf.", metavar="FILE")
    ] = None,
    scenario: Annotated[
        list[str] | None,
        Option(
            help="A to E, or a schedule of the settings; repeatable. "
            "Default: the schedules of the settings, or else A to E.",
            metavar="NAME",
        ),
    ] = None,
    start: Annotated[
        list[str] | None,
        Option(help="First day; repeatable. Default: 2020-12-23 and 2020-12-13.", metavar="DATE"),
    ] = None,
    adherence: Annotated[
        list[float] | None,
        Option(help="Chance of testing and isolating; repeatable. Default: 0.7 and 0.3."),
    ] = None,
    settings: Annotated[
        Path | None, Option(help="TOML file of parameters and visit schedules.", metavar="FILE")
    ] = None,
    assignment: Annotated[
        list[str] | None,
        Option(
            "--set",
            help="Set any parameter, as in support_uptake=0.2,0.4; repeatable.",
            metavar="NAME=VALUE",
        ),
    ] = None,
    age: Annotated[
        list[str] | None,
        Option(help="Put a class in 0-19, 20-64 or 65+; repeatable.", metavar="CLASS=GROUP"),
    ] = None,
    households: Annotated[int, Option(help="Households in each run.")] = 100_000,
    draw_by: Annotated[
        DrawBy, Option(help="Draw compositions in proportion to these; the paper used people.")
    ] = DrawBy.people,
    runs: Annotated[int, Option(help="Runs of each scenario, start and adherence.")] = 100,
    seed: Annotated[int, Option(help="The same seed gives the same figures.")] = 0,
    threads: Annotated[
        int | None, Option(help="Default: HHME_THREADS, or the cores at hand.")
    ] = None,
) -> None:
    """Compare Christmas visit schedules in the daily model of Hill (2023)."""
    from rich.console import Console

    from hhme_ibm.hill import study_tables
    from hhme_ibm.hill.comparison import study
    from hhme_ibm.hill.study_settings import age_groups, parameters_and_schedules
    from hhme_ibm.hill.visits import SCENARIOS

    hhme.check.outputs(csv, daily_csv, plot=plot, inputs=[population, settings])
    parameters, own = parameters_and_schedules(
        settings, assignment or [], start[0] if start else None
    )
    if taken := [name for name in own if name in SCENARIOS]:
        raise hhme.InputError(f"{settings}: visits.{taken[0]}: a published scenario has this name")
    known = {**SCENARIOS, **own}
    names = scenario or list(own or SCENARIOS)
    for name in names:
        hhme.check.name(name, "scenario", known)

    with hhme.progress_bar("Simulating") as progress:
        result = study(
            hhme.read_population(population),
            {name: known[name] for name in names},
            parameters,
            starts=start or None,
            adherences=adherence or None,
            households=households,
            runs=runs,
            seed=seed,
            draw_by=draw_by.value,
            ages=age_groups(age or []),
            threads=threads,
            progress=progress,
        )

    cumulative = result.cumulative()
    if csv:
        study_tables.write_csv(cumulative, csv)
    if daily_csv:
        study_tables.write_csv(result.daily(), daily_csv)
    if plot:
        hhme.plugin.write_figure(result.plot(), plot)
    for table in study_tables.terminal_tables(cumulative):
        Console().print(table)
