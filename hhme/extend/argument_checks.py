"""Checks for plugins, public as `hhme.check`. Each raises `InputError`, worded as hhme's own."""

import os
from collections.abc import Iterable
from pathlib import Path

from hhme.describe.checks import class_name, number, whole_number
from hhme.describe.days import checked_day as day
from hhme.errors import InputError, unknown_name

__all__ = ["class_name", "day", "memory", "name", "number", "outputs", "whole_number"]

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def name(value: object, what: str, known: Iterable[str]) -> str:
    """Return a name if it is known, or raise `InputError` and suggest the nearest.

    Parameters
    ----------
    value
        The name that the user gave.
    what
        The kind of thing that it names, such as "setting", for the error's message.
    known
        The names that are allowed.
    """
    names = list(known)
    if not isinstance(value, str) or value not in names:
        raise unknown_name(what, value, names)
    return value


def memory(states: int, what: str) -> None:
    """Raise `TooLargeError` if this process could not hold a model of that size.

    Processes under MPI pool their memory, so there this is left to the model's own check.

    Parameters
    ----------
    states
        The number of states.
    what
        What has that many, for the error's message.
    """
    from hhme.backends.cost import BYTES_PER_STATE
    from hhme.mpi.launch import launch
    from hhme.resources.memory import require_memory

    if launch().size == 1:
        require_memory(states, states * BYTES_PER_STATE, what)


def outputs(
    *files: Path | None, plot: Path | None = None, inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse, before a long wait, files that cannot be written or would replace another.

    Parameters
    ----------
    *files
        The files to be written. Any that is None is passed over.
    plot
        One more, whose name must end in .png, .svg or .pdf.
    inputs
        The files that are read, none of which may be written.
    """
    taken = {path.resolve() for path in inputs if path is not None}
    for path in filter(None, (*files, plot)):
        writable = os.path.isdir(path.parent) and os.access(path.parent, os.W_OK)
        if not writable or (os.path.exists(path) and not path.is_file()):
            raise InputError(f"{path}: expected a plain file in a folder that can be written to")
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and would be overwritten")
        taken.add(path.resolve())
    if plot is not None and plot.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"{plot}: a plot's name must end in {', '.join(_PLOT_FORMATS)}")
