"""`hhme study danon2021`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import hhme

if TYPE_CHECKING:
    from hhme_percolation.danon.thresholds import Study

Output = Path | None


def command(
    population: Annotated[Path, typer.Option(help="Households by size or by composition.")],
    csv: Annotated[Output, typer.Option(help="Write the table of thresholds here.")] = None,
    merged: Annotated[
        bool,
        typer.Option(
            "--merged",
            help="Add 1+n-merged and 2+n-merged. The published 1+n and 2+n drop the small "
            "households instead of merging them.",
        ),
    ] = False,
    scenario: Annotated[
        list[str] | None, typer.Option(help="Run only this scenario; may be repeated.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(help="A TOML file of scenarios of your own, to run as well.")
    ] = None,
    attack_rates: Annotated[
        str | None,
        typer.Option(
            help="Attack rates by size from 1, the last holding for larger sizes. By default "
            "0,0.49,0.41,0.32,0.25."
        ),
    ] = None,
    outside: Annotated[
        float, typer.Option(help="Infections outside per case, in the reproduction number.")
    ] = 1.0,
    households: Annotated[int, typer.Option(help="Households before bubbles form.")] = 100_000,
    networks: Annotated[int, typer.Option(help="Networks for each scenario.")] = 100,
    steps: Annotated[int, typer.Option(help="Steps of p in the curves.")] = 100,
    seed: Annotated[int, typer.Option(help="The same seed gives the same results.")] = 0,
    workers: Annotated[
        int | None, typer.Option(help="Threads; by default HHME_THREADS, or the cores at hand.")
    ] = None,
    intervals: Annotated[
        Output, typer.Option(help="Write the table with its 95% intervals here, as CSV.")
    ] = None,
    curves: Annotated[Output, typer.Option(help="Write the curves over p here, as CSV.")] = None,
    plot: Annotated[Output, typer.Option(help="Draw the results: .png, .svg or .pdf.")] = None,
) -> None:
    """Percolation thresholds of networks of household bubbles, after Danon et al. (2021)."""
    from hhme_percolation.danon.scenarios import MERGED, PUBLISHED, look_up
    from hhme_percolation.danon.study_settings import read_scenarios
    from hhme_percolation.danon.thresholds import ATTACK_RATES, study

    hhme.check.outputs(csv, intervals, curves, plot=plot, inputs=[population, settings])
    own = read_scenarios(settings) if settings else []
    chosen = look_up([*(scenario or (*PUBLISHED, *own)), *(MERGED if merged else ())], own)
    with hhme.progress_bar("Percolating") as progress:
        result = study(
            hhme.read_population(population),
            chosen,
            attack_rates=ATTACK_RATES if attack_rates is None else _numbers(attack_rates),
            progress=progress,
            outside=outside,
            households=households,
            networks=networks,
            steps=steps,
            seed=seed,
            workers=workers,
        )
    frames = {csv: result.table, intervals: result.estimates, curves: result.curves}
    for path, frame in frames.items():
        if path is not None:
            hhme.plugin.write_csv(frame.reset_index(), path, digits=6)
    if plot is not None:
        hhme.plugin.write_figure(result.plot(), plot)
    _show(result)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise hhme.InputError(
            f"--attack-rates: expected numbers and commas, not {text!r}"
        ) from None


def _show(result: "Study") -> None:
    from rich import box, console, table

    def figure(value: float) -> str:
        return "none" if math.isnan(value) else f"{value:.3f}"

    headings = "Scenario", "Mean size", "p_c, theory", "p_c, measured (95%)", "R_H"
    grid = table.Table(
        *headings, box=box.SIMPLE_HEAD, show_edge=False, title="Percolation thresholds, p_c"
    )
    for row in result.estimates.itertuples():
        measured = figure(row.threshold_measured)
        if not math.isnan(row.threshold_low):
            measured += f" ({row.threshold_low:.3f}-{row.threshold_high:.3f})"
        exact, r_household = figure(row.threshold_theory), f"{row.r_household:.2f}"
        grid.add_row(row.Index, f"{row.mean_size:.2f}", exact, measured, r_household)
    console.Console().print(grid, "")
    for scenario in result.scenarios:
        typer.echo(f"{scenario.name}: {scenario.description}")
    rates = ", ".join(f"{rate:g}" for rate in result.attack_rates)
    typer.echo(
        f"R_H assumes attack rates of {rates}, from size 1; the last holds for larger sizes."
    )
