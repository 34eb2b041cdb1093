"""`hhme study leng2021`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import hhme

if TYPE_CHECKING:
    from hhme_ibm.leng.sensitivity import Study


def command(
    population: Annotated[Path, Option(help="Households by age band, such as 0-9 to 80+.")],
    csv: Annotated[Path | None, Option(help="Write R and relative deaths here.")] = None,
    intervals: Annotated[
        Path | None, Option(help="Write every outcome with its 95% interval here, as CSV.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Draw the results: .png, .svg or .pdf.")] = None,
    analysis: Annotated[
        list[str] | None,
        Option(
            help="Run only this; may be repeated. base, small, identical, low-r, high-r, warwick, "
            "warwick-small, warwick-identical, individual, non-adherence, shielding; and, beyond "
            "the published table, density and half-uptake."
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None,
        Option(
            help="Run only this; may be repeated. C1 to C3, 1 to 6, one of your own, or C2:NAME "
            "and C3:NAME for the comparators of a scenario."
        ),
    ] = None,
    attack_rate: Annotated[
        list[float] | None,
        Option(help="A secondary attack rate to run throughout, such as 0.2; may be repeated."),
    ] = None,
    settings: Annotated[
        Path | None, Option(help="A TOML file of parameters and scenarios of your own.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Set a parameter, such as uptake=0.5."),
    ] = None,
    households: Annotated[int, Option(help="Households in a network.")] = 10_000,
    networks: Annotated[int, Option(help="Networks for each scenario.")] = 10,
    epidemics: Annotated[int, Option(help="Epidemics on each network.")] = 1_000,
    seed: Annotated[int, Option(help="The same seed gives the same results.")] = 0,
    workers: Annotated[
        int | None, Option(help="Threads; by default HHME_THREADS, or the cores at hand.")
    ] = None,
) -> None:
    """R and deaths under social bubbles, by the generation model of Leng et al. (2021)."""
    from hhme_ibm.leng.sensitivity import study
    from hhme_ibm.leng.study_settings import StudySettings

    hhme.check.outputs(csv, intervals, plot=plot, inputs=[population, settings])
    given = StudySettings() if settings is None else StudySettings.read(settings)
    with hhme.progress_bar("Simulating") as progress:
        result = study(
            hhme.read_population(population),
            given.assign(assignments or ()),
            given.select(scenario or ()),
            analyses=analysis or None,
            attack_rates=attack_rate or None,
            progress=progress,
            households=households,
            networks=networks,
            epidemics=epidemics,
            seed=seed,
            workers=workers,
        )
    for path, frame in ((csv, result.table), (intervals, result.estimates)):
        if path is not None:
            hhme.plugin.write_csv(frame, path, digits=6)
    if plot is not None:
        hhme.plugin.write_figure(result.plot(), plot)
    _show(result)


def _show(result: "Study") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(
        *("Analysis", "SAR", "Scenario", "R", "Relative deaths"),
        box=box.SIMPLE_HEAD,
        show_edge=False,
        padding=(0, 0, 0, 1),
        caption="SAR is the secondary attack rate at home. Brackets hold 95% intervals.",
    )
    analyses = [analysis for analysis, _ in result.comparisons]
    for analysis, rate in sorted(result.comparisons, key=lambda k: (analyses.index(k[0]), k[1])):
        comparison = result.comparisons[analysis, rate]
        block = [analysis, f"{100 * rate:g}%"]
        for name in comparison.table.index.unique("scenario"):
            r, deaths = (comparison.table.loc[key, name] for key in ("R", "relative_deaths"))
            cells = (
                "{:.3f} ({:.3f}-{:.3f})".format(*r),
                "{:.2f} ({:.2f}-{:.2f})".format(*deaths),
            )
            table.add_row(*block, name, *(cell.replace(" (nan-nan)", "") for cell in cells))
            block = ["", ""]
    Console(emoji=False).print(table)
