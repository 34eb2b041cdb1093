"""Finding the files that any point of a sweep names."""

import datetime
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

from hhme.errors import InputError
from hhme.scenario.checking import inspect_table
from hhme.scenario.document import Document
from hhme.scenario.dotted import assign, swept_tables
from hhme.scenario.named_files import Mention, mentions, named_files

Axes = Mapping[str, list[Any]]


def swept_files(document: Document) -> dict[str, set[Mention]]:
    """Each file by its path as written, with the places in [sweep] that name it."""
    found: dict[str, set[Mention]] = {}
    for name, axes in swept_tables(document).items():
        # Whether a value is a file may depend on the table's other keys, so each combination is
        # tried. Numbers name no file: any that make the table valid will do.
        numeric = [key for key, values in axes.items() if _is_numeric(values)]
        others = [key for key in axes if key not in numeric]
        for chosen in _combinations(axes, others):
            trials = (
                _files_at(document, name, axes, chosen | numbers)
                for numbers in _combinations(axes, numeric)
            )
            for written, places in next((each for each in trials if each is not None), []):
                found.setdefault(written, set()).update(places)
    return found


def _is_numeric(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_numeric, value))
    return type(value) in (int, float, datetime.date)


def _combinations(axes: Axes, keys: list[str]) -> Iterator[dict[str, int]]:
    for positions in product(*(range(len(axes[key])) for key in keys)):
        yield dict(zip(keys, positions, strict=True))


def _files_at(
    document: Document, name: str, axes: Axes, positions: Mapping[str, int]
) -> list[tuple[str, list[Mention]]] | None:
    """The files of the table `name` with these swept values. None if the table is then invalid."""
    trial = None
    with suppress(InputError):
        trial, changed = assign(document, {key: axes[key][positions[key]] for key in axes})
    if trial is None:
        return None
    tables, faults = inspect_table(name, trial[name])
    if faults:
        return None

    def in_sweep(mention: Mention) -> list[Mention]:
        # Where swept keys overlap, the value is from the last of them.
        for place, dotted in reversed(changed.items()):
            if mention.key[: len(place)] == place:
                within = mention.key[len(place) :]
                return [mention._replace(key=("sweep", dotted, positions[dotted], *within))]
        return []

    return [
        (file.written, [place for each in mentions(trial, file) for place in in_sweep(each)])
        for key, settings in tables.items()
        for file in named_files(settings, key)
    ]
