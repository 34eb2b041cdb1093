"""Making a Typer application of hhme's commands and those of plugins."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from hhme.extend.registry import Problem, registry

Commands = Mapping[str, Callable[..., object]]


def plugin_commands() -> tuple[Commands, list[Problem]]:
    """The plugins' commands that Typer accepts, and what is wrong with the others."""
    offers = registry.offers("command")
    usable, problems = {}, []
    for name, function in offers.items.items():
        try:
            if any(other.startswith(f"{name} ") for other in offers.items):
                raise ValueError("a group of commands has that name")
            typer.main.get_command(build_app({name: function}))
            usable[name] = function
        except Exception as error:
            cause = f"gives the command {name!r}, which cannot be used: {error}"
            problems.append(Problem(offers.owners[name], cause))
    return usable, problems


def build_app(commands: Commands) -> typer.Typer:
    """A command whose name has several words goes into a group for each word but the last."""
    # Without markup, a table's name in brackets stays as it is in the help.
    options: dict[str, Any] = {
        "rich_markup_mode": None,
        "add_completion": False,
        "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 100},
        "result_callback": lambda *returned, **parameters: None,
    }
    groups: dict[tuple[str, ...], typer.Typer] = {(): typer.Typer(callback=_root, **options)}
    for name, function in commands.items():
        *above, last = name.split()
        for depth in range(1, len(above) + 1):
            path = tuple(above[:depth])
            if path not in groups:
                inside = [n.split()[depth] for n in commands if tuple(n.split()[:depth]) == path]
                groups[path] = typer.Typer(help=f"One of {', '.join(inside)}.", **options)
                groups[path[:-1]].add_typer(groups[path], name=path[-1])
        groups[tuple(above)].command(last)(function)
    return groups[()]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hhme {version('hhme')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Epidemic projections for populations of households. To begin: hhme run uk"""
