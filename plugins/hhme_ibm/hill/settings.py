"""Parameters and schedules as users write them: in a TOML file, or as NAME=VALUE."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hhme
from hhme_ibm.hill.parameters import Parameters
from hhme_ibm.hill.schedules import Visit

FORMAT = 1
_MAX_BYTES = 2**20
_KEYS = ("format", "parameters", "visits")


def read_settings(
    path: Path | None, assignments: Sequence[str], start: str | None = None
) -> tuple[Parameters, dict[str, list[Visit]]]:
    """The parameters, the command line's laid over the file's, and the file's named schedules."""
    changes = {name: _value(text) for name, text in split_pairs(assignments, "--set").items()}
    with _blaming(path):
        document = _document(path) if path else {}
        stored = _table(document.get("parameters", {}), "parameters")
        visits = _table(document.get("visits", {}), "visits")
        schedules = {name: _schedule(name, entries) for name, entries in visits.items()}
    first_day = {"start": start} if start else {}
    sources = {f"{path}: [parameters]": stored, "--set": changes, "--start": first_day}
    with _blaming(" or ".join(place for place, given in sources.items() if given)):
        return Parameters(**(stored | changes | first_day)), schedules


def split_pairs(pairs: Sequence[str], option: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs:
        name, sign, value = (part.strip() for part in pair.rpartition("="))
        if not (sign and name and value):
            raise hhme.InputError(f"{option} takes NAME=VALUE, not {pair!r}")
        if name in found:
            raise hhme.InputError(f"{option} gives {name!r} twice")
        found[name] = value
    return found


def _document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError(f"it is longer than {_MAX_BYTES:,} bytes")
        document = tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise hhme.InputError(f"cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise hhme.InputError(f"cannot be read as TOML: {error}") from None
    for key in document:
        hhme.check.name(key, "key", _KEYS)
    if type(document.get("format")) is not int or document["format"] != FORMAT:
        raise hhme.InputError(f"must begin with format = {FORMAT}, the one that this hhme reads")
    return document


def _schedule(name: str, entries: object) -> list[Visit]:
    visits = []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with _blaming(f"visits.{name}, visit {number}"):
            visits.append(Visit(**_table(entry, "a visit")))
    return visits


def _table(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise hhme.InputError(f"{what} must be a table, not {value!r}")
    return value


def _value(text: str) -> object:
    """A TOML value; a list may go without its brackets, and a word without its quotes."""
    bare_list = "," in text and not text.startswith("[")
    try:
        return tomllib.loads(f"value = [{text}]" if bare_list else f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


@contextmanager
def _blaming(place: object) -> Iterator[None]:
    try:
        yield
    except hhme.InputError as error:
        raise hhme.InputError(f"{place}: {error}") from None
