"""Parameters and schedules as users write them: in a TOML file, or as NAME=VALUE."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hhme
from hhme.plugin import errors_at, read_assignment, read_settings
from hhme_ibm.hill.parameters import Parameters
from hhme_ibm.hill.visits import Visit


def parameters_and_schedules(
    path: Path | None, assignments: Sequence[str], start: str | None = None
) -> tuple[Parameters, dict[str, list[Visit]]]:
    """Read the parameters and the named schedules. The command line overrides the file."""
    with errors_at("--set"):
        changes = _without_repeats([read_assignment(text) for text in assignments])
    document = read_settings(path) if path else {}
    with errors_at(path):
        for key in document:
            hhme.check.name(key, "key", ("format", "parameters", "visits"))
        stored = _table(document.get("parameters", {}), "parameters")
        visits = _table(document.get("visits", {}), "visits")
        schedules = {name: _schedule(name, entries) for name, entries in visits.items()}
    first_day = {"start": start} if start else {}
    sources = {f"{path}: [parameters]": stored, "--set": changes, "--start": first_day}
    with errors_at(" or ".join(place for place, given in sources.items() if given)):
        return Parameters(**(stored | changes | first_day)), schedules


def age_groups(pairs: Sequence[str]) -> dict[str, str]:
    """The group of each class, from CLASS=GROUP. A class's name may itself hold an equals sign."""
    found = []
    with errors_at("--age"):
        for pair in pairs:
            name, _, group = (part.strip() for part in pair.rpartition("="))
            if not (name and group):
                raise hhme.InputError(f"expected CLASS=GROUP, not {pair!r}")
            found.append((name, group))
        return _without_repeats(found)


def _without_repeats(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    found = {}
    for name, value in pairs:
        if name in found:
            raise hhme.InputError(f"{name!r} is given twice")
        found[name] = value
    return found


def _schedule(name: str, entries: object) -> list[Visit]:
    visits = []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with errors_at(f"visits.{name}, visit {number}"):
            visits.append(Visit(**_table(entry, "a visit")))
    return visits


def _table(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise hhme.InputError(f"{what} must be a table, not {value!r}")
    return value
