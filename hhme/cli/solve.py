"""`hhme solve`."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from hhme.backends import get_backend
from hhme.cli import messages
from hhme.cli.options import AsJson, Backend, PetscOptions, ScenarioName
from hhme.errors import InputError, unknown_name

if TYPE_CHECKING:
    from hhme.model.answers import Equilibrium, FinalSize, TakeOff

_QUESTIONS = ("take-off", "final-size", "equilibrium", "critical")


def command(
    question: Annotated[str, Argument(metavar="QUESTION", help=", ".join(_QUESTIONS) + ".")],
    source: ScenarioName,
    key: Annotated[
        str | None,
        Argument(metavar="[KEY]", help="For critical: a dotted key, such as controls.0.between."),
    ] = None,
    low: Annotated[float | None, Option(help="The key's lowest value. The default is 0.")] = None,
    high: Annotated[float | None, Option(help="The key's highest value. The default is 1.")] = None,
    of: Annotated[
        str | None,
        Option(metavar="FIGURE", help="r_star (the default), growth_rate, take_off or final_size."),
    ] = None,
    target: Annotated[
        float | None, Option(help="What the figure must be: by default an R* of 1, or no growth.")
    ] = None,
    as_json: AsJson = False,
    backend: Backend = "default",
    petsc_options: PetscOptions = None,
) -> None:
    """Solve for the chance of take-off, the final size, the equilibrium or a critical value."""
    from hhme.scenario.questions import THRESHOLDS
    from hhme.scenario.scenario import Scenario

    if question not in _QUESTIONS:
        raise unknown_name("question", question, _QUESTIONS)
    options = {"key": key, "low": low, "high": high, "of": of, "target": target}
    search: dict[str, Any] = {name: x for name, x in options.items() if x is not None}
    if question != "critical" and search:
        raise InputError(
            "a KEY, --low, --high, --of and --target are only for `hhme solve critical`"
        )
    if question == "critical" and key is None:
        raise InputError("give the key to solve for, such as controls.0.between")
    with redirect_stdout(sys.stderr):
        scenario = Scenario.load(source)
        if scenario.sweep:
            messages.note("This is for the scenario's own values, and not for the grid of [sweep].")
        get_backend(backend, " ".join(petsc_options or ()))
        if question == "critical":
            value, of = scenario.critical_value(**search, backend=backend), of or "r_star"
            target = THRESHOLDS[of] if target is None else target
            content = {"key": key, "value": value, "of": of, "target": target}
        else:
            answer = getattr(scenario, question.replace("-", "_"))(backend)
            content = answer._asdict()
    if as_json:
        messages.print_json(content)
        return
    from hhme.cli.terminal import show_text

    if question == "critical":
        show_text(f"{of} is {target:g} at {key} = {value:.6g}")
    else:
        shown: dict[str, Any] = {"take-off": _take_off, "final-size": _final_size}
        show_text(shown.get(question, _equilibrium)(answer))


def _by_class(caption: str, column: str, answer: "TakeOff | FinalSize") -> None:
    from hhme.cli.terminal import show_table
    from hhme.report.formatting import percent

    rows = [("everyone", answer.overall), *answer.by_class.items()]
    show_table(caption, ("Class", column), [(name, percent(x)) for name, x in rows])


def _take_off(answer: "TakeOff") -> str:
    _by_class("The chance that one introduction takes off", "Chance", answer)
    return f"R* is {answer.r_star:.4g}."


def _final_size(answer: "FinalSize") -> str:
    _by_class("Infections per person, from day 0 until the end", "Infections", answer)
    if answer.method == "equation":
        return "This solves the final size equation."
    return "It matters here when people are infected, so the epidemic was run to its end."


def _equilibrium(answer: "Equilibrium") -> str:
    from hhme.cli.terminal import show_table
    from hhme.report.formatting import percent

    groups = [("everyone", answer.shares, answer.incidence)]
    groups += [(k, x, answer.incidence_by_class[k]) for k, x in answer.shares_by_class.items()]
    rows = [(name, *map(percent, x.values()), f"{rate:.4g}") for name, x, rate in groups]
    show_table("At equilibrium", ("Class", *answer.shares, "Infections per person and day"), rows)
    return "Infection is endemic." if answer.endemic else "Infection dies out."
