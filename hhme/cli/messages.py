"""Errors, warnings and notes on standard error, and JSON on standard output."""

import json
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from hhme.errors import HhmeWarning


def note(text: object) -> None:
    from hhme.report.formatting import printable

    print("\n".join(map(printable, str(text).split("\n"))), file=sys.stderr, flush=True)


def how_to_resume(saved: str, overwrite: bool) -> None:
    """After an interruption, say what is `saved` and how to carry on from it."""
    note(f"{saved}. Run it again{' without --overwrite' * overwrite} to resume.")


def error(text: str) -> None:
    note(f"error: {text}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning once, without Python's file and line."""
    seen: set[str] = set()

    def show(message: Warning | str, *source: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            note(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", HhmeWarning)
        warnings.showwarning = show
        yield


def print_json(content: Mapping[str, Any]) -> None:
    """Strict JSON, in which a number that is not finite becomes null."""
    print(json.dumps(_strict(content), indent=2, allow_nan=False, default=str))


def _strict(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
