"""Putting the commands together, and turning whatever ends one into an exit status."""

import io
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from typing import Annotated, Any

import typer

from hhme.cli import messages, ranks
from hhme.errors import InputError, SolverError
from hhme.extend.builtin import RESERVED
from hhme.extend.registry import PluginError, Problem, registry
from hhme.mpi.launch import launch

Commands = Mapping[str, Callable[..., object]]
FAILED, BAD_INPUT = 1, 2


def execute(arguments: list[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    if launch().size > 1:
        return ranks.on_ranks(lambda: _attempt(arguments))
    status, report = _attempt(arguments)
    report()
    return status


def _attempt(arguments: list[str]) -> tuple[int, ranks.Report]:
    """The exit status, and a function that tells the user of any error."""
    try:
        with messages.plain_warnings():
            ranks.refuse_copies(arguments)
            command = typer.main.get_command(_assembled(_needed(arguments)))
            words = ranks.with_petsc_options(arguments) or ["--help"]
            status = command.main(words, "hhme", standalone_mode=False)
        sys.stdout.flush()
        return status or 0, lambda: None
    except BrokenPipeError:
        # Python flushes once more on its way out.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED, lambda: None
    except Exception as error:
        trace = traceback.format_exc() if os.environ.get("HHME_DEBUG") else ""
        status, message = _explained(error)

    def report() -> None:
        sys.stderr.write(trace)
        messages.error(message)

    return status, report


def _explained(error: Exception) -> tuple[int, str]:
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    # Typer's usage errors come from Click or from Typer's own copy of it, by version.
    if hasattr(error, "format_message"):
        context = getattr(error, "ctx", None)
        hint = f"\nSee `{context.command_path} --help`." if context else ""
        return getattr(error, "exit_code", BAD_INPUT), error.format_message() + hint
    if isinstance(error, SolverError):
        return FAILED, f"the solver failed, so there is no result: {error}"
    if isinstance(error, MemoryError):
        return FAILED, "memory ran out; `hhme check` shows what a scenario needs"
    if isinstance(error, typer.Abort):
        return FAILED, "aborted"
    if isinstance(error, PluginError | OSError):
        return FAILED, str(error)
    plugin = registry.culprit(error)
    subject = f"plugin {plugin!r} failed" if plugin else "hhme failed unexpectedly"
    advice = "Set HHME_DEBUG=1 to see the traceback."
    return FAILED, f"{subject}: {type(error).__name__}: {error}\n{advice}"


def _needed(arguments: list[str]) -> Commands:
    """Only the command that is asked for is loaded, which keeps the start short."""
    first = arguments[0] if arguments else "--help"
    if first == "--version":
        return {}
    if first in RESERVED["command"]:
        return _own(first)
    usable, problems = plugin_commands()
    commands = {**_own(*RESERVED["command"]), **usable}
    words = [word for word in arguments if not word.startswith("-")][:2]
    if words and not first.startswith("-") and first not in commands:
        is_group = any(name.startswith(f"{first} ") for name in commands)
        if is_group and len(arguments) == 1:
            choices = ", ".join(name for name in commands if name.startswith(f"{first} "))
            raise InputError(f"give one of: {choices}")
        asked = " ".join(words) if is_group else first
        if not any(f"{name} ".startswith(f"{asked} ") for name in commands):
            owner = registry.offers("command").owners.get(asked)
            broken = [str(problem) for problem in problems if problem.plugin == owner]
            raise PluginError(broken[0]) if broken else registry.missing("command", asked)
    return commands


def _own(*names: str) -> Commands:
    return {name: import_module(f"hhme.cli.{name}").command for name in names}


def plugin_commands() -> tuple[Commands, list[Problem]]:
    """Those that Typer can make a command of, and what is wrong with the others."""
    offers = registry.offers("command")
    usable, problems = {}, []
    for name, function in offers.items.items():
        try:
            if any(other.startswith(f"{name} ") for other in offers.items):
                raise ValueError("a group of commands has that name")
            typer.main.get_command(_assembled({name: function}))
            usable[name] = function
        except Exception as error:
            cause = f"gives the command {name!r}, which cannot be used: {error}"
            problems.append(Problem(offers.owners[name], cause))
    return usable, problems


def _assembled(commands: Commands) -> typer.Typer:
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
