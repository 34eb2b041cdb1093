"""What the user says about columns and rows, and whether it took effect."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hhme.errors import InputError, warn

# These say how a file was saved, so without effect they cannot make a result wrong.
_HARMLESS = ("header", "decimal", "encoding")


@dataclass(frozen=True)
class Selection:
    """What the user says about columns and rows.

    Where there are several sources, `key` names this one. An entry of `roles` or `select` under
    that key is for it alone, and a plain entry is for each source that has the column. `used`
    collects the options that took effect in any source.
    """

    roles: Mapping[str, Any] | None = None
    select: Mapping[str, Any] | None = None
    country: str | None = None
    year: int | None = None
    key: str | None = None
    used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        if not isinstance(self.country, str | None):
            raise InputError(f"country must be a name, not {self.country!r}")

    def entries(self, option: str) -> Iterable[tuple[str, Any, str]]:
        """For each entry: its column, its value, and the name under which it was given."""
        given = getattr(self, option) or {}
        if not isinstance(given, Mapping):
            raise InputError(f"{option} must map column names to values, not {given!r:.60}")
        for name, value in given.items():
            if not isinstance(value, Mapping):
                yield str(name), value, f"{option}.{name}"
            elif name == self.key:
                yield from ((str(x), each, f"{option}.{name}") for x, each in value.items())

    def check_used(self, **others: object) -> None:
        """Refuse any entry, or any of the `others` that was given, that no source took up."""
        names = [f"{x}.{name}" for x in ("roles", "select") for name in getattr(self, x) or ()]
        for name in (*names, *(name for name, value in others.items() if value is not None)):
            if name in _HARMLESS and name not in self.used:
                cause = f"{name} was given, but has no effect on tables of this kind. Leave it out"
                warn(cause)
            elif name not in self.used:
                cause = f"{name} was given, but no table has it to choose from. Leave it out"
                raise InputError(cause, parameter=name.split(".")[:1])
