"""`hhme validate`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Option

from hhme.cli import messages
from hhme.cli.options import AsJson, Overwrite, ScenarioName, check_writable, writing_file
from hhme.cli.progress import progress_bar
from hhme.errors import InputError
from hhme.extend.parts import Verdict
from hhme.extend.registry import registry

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def command(
    source: ScenarioName,
    as_json: AsJson = False,
    seed: Annotated[int, Option(min=0, metavar="N", help="Seeds the random numbers.")] = 0,
    households: Annotated[
        int | None, Option(min=1, metavar="N", help="How many households to simulate.")
    ] = None,
    validator: Annotated[
        str | None, Option(metavar="NAME", help="One of those that `hhme plugins` lists.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the comparison: .png, .svg or .pdf.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare a scenario's projection with an independent simulation.

    The exit status is 0 whether or not they agree.
    """
    from hhme.scenario.scenario import Scenario

    name = _default_validator() if validator is None else validator
    chosen = registry.find("validator", name)
    if plot is not None:
        if plot.suffix.lower() not in _PLOT_FORMATS:
            raise InputError(f"--plot {plot}: the name must end in {', '.join(_PLOT_FORMATS)}")
        check_writable(plot, overwrite)
    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        with progress_bar(f"{scenario.name}, by {name}") as progress:
            verdict = chosen.run(scenario, seed=seed, households=households, progress=progress)
    registry.expect(verdict, Verdict, "validator", name)
    try:
        if plot is not None:
            _save_plot(verdict, name, plot, overwrite)
    finally:
        if as_json:
            heading = {"agrees": bool(verdict.agrees), "validator": name, "seed": seed}
            messages.print_json({**heading, "checks": verdict.checks, "details": verdict.details})
        else:
            _print_verdict(verdict, f"{scenario.name}: {chosen.description} (seed {seed})")


def _default_validator() -> str:
    known = registry.offers("validator").items
    defaults = [name for name, validator in known.items() if validator.default]
    if len(defaults) == 1:
        return defaults[0]
    advice = f"choose one with --validator: {', '.join(known)}" if known else "none is installed"
    remarks = registry.remarks("validator")
    raise InputError(f"there is no single default validator; {advice}{remarks}")


def _save_plot(verdict: Verdict, name: str, file: Path, overwrite: bool) -> None:
    if verdict.plot is None:
        messages.note(f"warning: the validator {name!r} draws no plot, so {file} is not written")
        return
    from hhme.report.views.canvas import for_files

    with for_files(), writing_file(file, overwrite) as draft:
        verdict.plot().savefig(draft, dpi=150)
    messages.note(f"Wrote {file}")


def _print_verdict(verdict: Verdict, caption: str) -> None:
    from hhme.cli.terminal import show_table, show_text

    header = list(dict.fromkeys(key for check in verdict.checks for key in check))
    rows = [[_cell(check.get(key, "")) for key in header] for check in verdict.checks]
    show_table(caption, header, rows)
    details = {k: v for k, v in verdict.details.items() if isinstance(v, str | int | float)}
    show_table("Details", (), [(key, _cell(value)) for key, value in details.items()], prose=True)
    show_text("They agree." if verdict.agrees else "They do NOT agree.", "bold")


def _cell(value: object) -> str:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.5g}" if isinstance(value, float) else str(value)
