"""The command under an MPI launcher: one voice, and one end for all ranks."""

import os
import re
import sys
import traceback
from collections.abc import Callable
from contextlib import ExitStack, redirect_stderr, redirect_stdout

from hhme.errors import InputError
from hhme.mpi.launch import launch

Report = Callable[[], None]

_SPREAD = ("run", "check", "sweep")
_PETSC_OPTION = re.compile(r"-([a-z][a-z0-9]*_\w+|info)")


def refuse_copies(arguments: list[str]) -> None:
    """Other commands would do the same work, and write the same files, on every rank."""
    ranks, first = launch().size, arguments[0] if arguments else "--help"
    if ranks > 1 and first not in _SPREAD and not first.startswith("-"):
        raise InputError(
            f"hhme was started on {ranks} MPI ranks, but only {', '.join(_SPREAD)} can use them. "
            f"Start `hhme {first}` without MPI."
        )


def with_petsc_options(arguments: list[str]) -> list[str]:
    """Gather words in PETSc's style, such as `-ts_type bdf`, into --petsc-options."""
    if arguments[:1] not in (["run"], ["sweep"]):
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


def on_ranks(attempt: Callable[[], tuple[int, Report]]) -> int:
    """Run `attempt`, which gives an exit status and a way to report it, as one of several ranks."""
    from hhme.mpi import collective

    first = launch().rank == 0
    try:
        collective.world()
    except InputError:
        # Without MPI no work can start, and rank 0 will say why.
        status, report = attempt() if first else (0, lambda: None)
        report()
        return status
    with ExitStack() as stack:
        if not first:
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
