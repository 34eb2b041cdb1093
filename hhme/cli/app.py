"""Running the command that is asked for, and turning whatever ends it into an exit status."""

import io
import os
import sys
import traceback
from contextlib import suppress
from importlib import import_module

import typer

from hhme.cli import messages, under_mpi
from hhme.cli.typer_app import Commands, build_app, plugin_commands
from hhme.errors import InputError, SolverError
from hhme.extend.builtin import RESERVED
from hhme.extend.registry import PluginError, is_reserved, registry

FAILED, BAD_INPUT = 1, 2


def execute(arguments: list[str]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    return under_mpi.run_command(arguments, lambda: _attempt(arguments))


def _attempt(arguments: list[str]) -> tuple[int, under_mpi.Report]:
    """The exit status, and a function that tells the user of any error."""
    try:
        with messages.plain_warnings():
            under_mpi.refuse_copies(arguments)
            command = typer.main.get_command(build_app(_needed(arguments)))
            words = under_mpi.with_petsc_options(arguments) or ["--help"]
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
    if is_reserved("command", first):
        return _own(first)
    taken = {name.split()[0] for name in registry.offers("command").items}
    own = [name for name in RESERVED["command"] if name not in taken]
    if first in own:
        return _own(first)
    usable, problems = plugin_commands()
    commands = {**_own(*own), **usable}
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
