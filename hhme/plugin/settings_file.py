"""The settings of a plugin's command, from a TOML file or from NAME=VALUE on the command line."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hhme.errors import InputError

_MOST_BYTES = 2**20
_VERSION_KEYS = ("format", "version")


def read_settings(path: Path | str, version: int = 1) -> dict[str, Any]:
    """The tables and keys of a TOML file of at most 1 MiB. Any error names the file.

    Parameters
    ----------
    path
        The file, in UTF-8.
    version
        The format that the caller reads. The file may state its own as `format` or `version`;
        another is refused, and the key is left out of what is returned.
    """
    path = Path(path)
    with errors_at(path):
        try:
            with path.open("rb") as file:
                content = file.read(_MOST_BYTES + 1)
            if len(content) > _MOST_BYTES:
                raise ValueError(f"it is longer than {_MOST_BYTES:,} bytes")
            document = tomllib.loads(content.decode("utf-8-sig"))
        except OSError as error:
            raise InputError(f"cannot be read ({path.absolute()}: {error.strerror})") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"cannot be read as TOML: {error}") from None
        for key in _VERSION_KEYS:
            if (found := document.pop(key, version)) != version or isinstance(found, bool):
                raise InputError(f"must begin with {key} = {version}; {key} {found!r} is not known")
    return document


def read_assignment(text: str) -> tuple[str, Any]:
    """The name and the value in NAME=VALUE.

    Parameters
    ----------
    text
        The value is TOML, but a list may go without its brackets, and text without its quotes.
    """
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f"expected NAME=VALUE, not {text!r}")
    for written in (value, f"[{value}]") if "," in value else (value,):
        with suppress(ValueError, RecursionError):
            if list(parsed := tomllib.loads(f"value = {written}")) == ["value"]:
                return name, parsed["value"]
    return name, value


@contextmanager
def errors_at(place: object, parameter: str | None = None) -> Iterator[None]:
    """Put a place before the message of any `InputError` that the block raises.

    Parameters
    ----------
    place
        A file, an option or a key.
    parameter
        The argument at fault, if there is one. A scenario finds the line from it.
    """
    try:
        yield
    except InputError as error:
        path = error.parameter if parameter is None else (parameter,)
        raise type(error)(f"{place}: {error}", parameter=path) from None
