"""Saying where in a scenario something is wrong."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hhme.errors import HhmeWarning, InputError
from hhme.scenario.lines import Key, key_lines

TOP_KEYS = ("format", "name", "description", "display_names")


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from. `changed` has the dotted keys that were set since."""

    label: str
    name: str
    folder: Path
    text: str = ""
    changed: Mapping[Key, str] = field(default_factory=dict)

    @cached_property
    def _lines(self) -> dict[Key, int]:
        return key_lines(self.text)

    def describe(self, key: Key, cause: object) -> str:
        """A message with the file, the line, the key and the cause."""
        line = self._line(key)
        where = self.label if line is None else f"{self.label}, line {line}"
        return f"{where}: {spell(key)}: {cause}" if key else f"{where}: {cause}"

    def error(self, key: Key, cause: object) -> InputError:
        """An error at `key`, which is also its parameter.

        If `cause` is an error, its type is kept, such as `TooLargeError`.
        """
        kind = type(cause) if isinstance(cause, InputError) else InputError
        error = kind(self.describe(key, cause))
        error.parameter = key
        return error

    def warn(self, key: Key, cause: str) -> None:
        """Give a warning about `key`."""
        warnings.warn(self.describe(key, cause), HhmeWarning, stacklevel=2)

    @contextmanager
    def at(self, *key: str | int, keys: Mapping[str, object] | None = None) -> Iterator[None]:
        """Place errors at `key`, or at the one of its `keys` that is their parameter."""
        try:
            yield
        except InputError as error:
            own = [name for name in error.parameter[:1] if name in (keys or ())]
            raise self.error((*key, *own), error) from None

    @contextmanager
    def naming_warnings(self) -> Iterator[None]:
        """Put the scenario's name before the warnings of code that knows nothing of it."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", HhmeWarning)
                yield
        finally:
            for each in caught:
                if issubclass(each.category, HhmeWarning):
                    self.warn((), str(each.message))
                else:
                    warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)

    def _line(self, key: Key) -> int | None:
        for depth in range(len(key), 0, -1):
            if key[:depth] in self.changed:
                dotted = self.changed[key[:depth]]
                return self._lines.get(("sweep", dotted)) or self._lines.get(("uncertain", dotted))
        known = (key[:depth] for depth in range(len(key), 0, -1) if key[:depth] in self._lines)
        return self._lines.get(next(known, ()))


def spell(key: Key) -> str:
    """A place as users see it: `[run] days`, or `[[controls]] entry 2, between`."""
    table, *rest = key
    if table in TOP_KEYS:
        return str(table)
    words = f"[[{table}]]" if rest and isinstance(rest[0], int) else f"[{table}]"
    for i, part in enumerate(rest):
        if isinstance(part, int):
            words += f"{',' if i else ''} entry {part + 1}"
        else:
            words += " " if i == 0 else ", " if isinstance(rest[i - 1], int) else "."
            words += part if re.fullmatch(r"[\w-]+", part) else f'"{part}"'
    return words
