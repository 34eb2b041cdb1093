"""What hhme raises, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


@contextmanager
def concerning(*parameter: str | int) -> Iterator[None]:
    """Put `parameter` before the path of any `InputError` of the block, unless it is there."""
    try:
        yield
    except InputError as error:
        if error.parameter[: len(parameter)] != parameter:
            error.parameter = (*parameter, *error.parameter)
        raise


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among the known ones, with the nearest of them."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f"; did you mean {folded[nearest[0]]!r}?" if nearest else "."
    listing = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return InputError(f"unknown {kind} {name!r}{hint} Known: {listing or 'none'}")
