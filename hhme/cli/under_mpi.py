"""Under MPI, only rank 0 prints, and all ranks exit with one status."""

import os
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, redirect_stdout

from hhme.errors import InputError
from hhme.mpi.launch import launch

Report = Callable[[], None]
"""Tells the user of any error."""
Attempt = Callable[[], tuple[int, Report]]
"""Runs a command, and gives its exit status and its report."""

_PARALLEL_COMMANDS = ("run", "check", "solve", "sweep", "ensemble", "fit")
_HELP = ("-h", "--help")
_PETSC_OPTION = re.compile(r"-([a-z][a-z0-9]*_\w+|info)")


def refuse_copies(arguments: list[str]) -> None:
    """Refuse a command that would do the same work, and write the same files, on every rank."""
    if _only_informs(arguments) or arguments[0].startswith("-"):
        return
    if (first := arguments[0]) not in _PARALLEL_COMMANDS and (ranks := launch().size) > 1:
        raise InputError(
            f"hhme was started on {ranks} MPI ranks, but only {', '.join(_PARALLEL_COMMANDS)} can "
            f"use them. Start `hhme {first}` without MPI. If each rank has work of its own, set "
            "HHME_ALONE=1."
        )


def with_petsc_options(arguments: list[str]) -> list[str]:
    """Gather words in PETSc's style, such as `-ts_type bdf`, into --petsc-options."""
    if arguments[:1] not in (["run"], ["solve"], ["sweep"], ["ensemble"]):
        return arguments
    own: list[str] = []
    theirs: list[str] = []
    into = own
    for word in arguments:
        if word.startswith("--"):
            into = own
        elif _PETSC_OPTION.fullmatch(word) and own[-1] not in ("--petsc-options", "--"):
            into = theirs
        into.append(word)
    return [*own, *(f"--petsc-options={word}" for word in theirs)]


def run_command(arguments: list[str], attempt: Attempt) -> int:
    """Make the `attempt` at the command with those `arguments`, and give the exit status."""
    if launch().size > 1 and not _only_informs(arguments) and _start_mpi():
        return _on_all_ranks(attempt)
    # If MPI could not start, no work can either, and rank 0 will say why.
    if launch().rank > 0:
        return 0
    status, report = attempt()
    report()
    return status


def _only_informs(arguments: list[str]) -> bool:
    """Whether the command only asks for help or the version, and so need not wait for any rank."""
    if not arguments or arguments[0] in ("--version", *_HELP):
        return True
    # After another option, "--help" could be that option's value.
    return arguments[-1] in _HELP and not arguments[-2].startswith("-")


def _start_mpi() -> bool:
    from hhme.mpi import collective

    try:
        collective.world()
    except InputError:
        return False
    return True


def _on_all_ranks(attempt: Attempt) -> int:
    from hhme.mpi import collective

    with ExitStack() as stack:
        if launch().rank > 0:
            nowhere = stack.enter_context(open(os.devnull, "w"))
            stack.enter_context(redirect_stdout(nowhere))
            stack.enter_context(redirect_stderr(nowhere))
        try:
            status, report = attempt()
        except KeyboardInterrupt:
            status, report = 130, lambda: None
        except SystemExit:
            text = traceback.format_exc(limit=0).strip()
            status, report = 1, lambda: print(f"error: a rank quit: {text}", file=sys.stderr)
    if status:
        collective.end_all(report, status)
    return status
