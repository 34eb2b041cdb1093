"""What hhme raises, and the wording that its messages share."""

import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The input is wrong or cannot be met. The message gives the place and the cause.

    Attributes
    ----------
    parameter
        The path to the argument at fault, such as ("prevalence",) or ("policies", 2). Give it as a
        keyword after the message. It is empty where no single argument is at fault.
    """

    def __init__(self, *args: object, parameter: Iterable[str | int] = ()) -> None:
        super().__init__(*args)
        self.parameter = tuple(parameter)


class TooLargeError(InputError):
    """The model does not fit in the memory at hand."""


class CheckpointError(InputError):
    """A checkpoint cannot be written or used, through no fault of the scenario."""


class SaveError(InputError):
    """Output could not be written. `result` holds what was computed, so that it is not lost."""

    def __init__(
        self, *args: object, parameter: Iterable[str | int] = (), result: Any = None
    ) -> None:
        super().__init__(*args, parameter=parameter)
        self.result = result


class SolverError(RuntimeError):
    """A numerical method failed, so there is no answer."""


class HhmeWarning(UserWarning):
    """The input is usable, but probably not what was meant."""


def warn(cause: str) -> None:
    """Give an `HhmeWarning`, as from the caller of the function that found the cause."""
    warnings.warn(cause, HhmeWarning, stacklevel=3)


class concerning:
    """Put `parameter` before the path of any `InputError` of the block, unless it is there."""

    # A class is several times quicker than `contextmanager`, and each parameter set enters dozens.
    def __init__(self, *parameter: str | int) -> None:
        self._path = parameter

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: object, __: object) -> None:
        if isinstance(error, InputError) and error.parameter[: len(self._path)] != self._path:
            error.parameter = (*self._path, *error.parameter)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among the known ones, with the nearest of them."""
    names = list(known)
    hint = suggestion(str(name), names, 0.5) or "."
    return InputError(f"unknown {kind} {name!r}{hint} Known: {few(names, 30) or 'none'}")


def suggestion(name: str, known: Iterable[str], likeness: float) -> str:
    """The end of a message that offers the nearest known name, if one is that alike (0 to 1)."""
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=likeness)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""


def few(names: Sequence[str], most: int = 10) -> str:
    """The first few names, each cut short if it is very long."""
    return ", ".join(x[:80] for x in names[:most]) + (", ..." if len(names) > most else "")
