"""Households as a source counts them."""

from collections.abc import Sequence
from dataclasses import dataclass

from hhme import limits
from hhme.arrays import Floats
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.read import words
from hhme.read.table import Table


@dataclass(frozen=True)
class Tally:
    """Compositions and their households, before repeats are added and shares are taken."""

    origin: str
    classes: Sequence[str]
    heads: Floats
    households: Floats

    def population(self) -> Population:
        try:
            return Population(self.classes, self.heads, self.households)
        except InputError as error:
            raise InputError(f"{self.origin}: {error}") from None


def class_names(table: Table, columns: list[int], classes: Sequence[str] | None) -> list[str]:
    limits.at_most(len(columns), limits.CLASSES, f"{table.grid.origin}: the number of classes")
    written = [table.header[j] for j in columns] if table.header else []
    if classes is not None:
        if len(classes) != len(columns):
            listing = f": {', '.join(written)}" if written else ""
            raise table.error(
                f"classes has {len(classes)} names, for {len(columns)} class columns{listing}"
            )
        for i, name in enumerate(classes):
            if words.find(name, written) not in (None, i):
                raise table.error(
                    f"classes would rename {written[i]!r} to {name!r}, which is another column"
                )
        return list(classes)
    if len(columns) == 1 and (not written or _means_size(written[0])):
        return ["people"]
    if not written or written in _placeholders(len(written)):
        return [f"class {i + 1}" for i in range(len(columns))]
    for j, name in zip(columns, written, strict=True):
        if not name:
            raise table.error(f"{table.describe(j)} has no name in the header")
        if [other.casefold() for other in written].count(name.casefold()) > 1:
            raise table.error(f"the header has {name!r} twice")
    # A header all in capitals is a habit of typing. Short names may be abbreviations.
    if "".join(table.header or ()).isupper():
        return [name.lower() if sum(map(str.isalpha, name)) > 3 else name for name in written]
    return written


def _means_size(name: str) -> bool:
    return words.fold(name) in words.SIZE or words.names_an_index(name)


def _placeholders(count: int) -> list[list[str]]:
    """The names that pandas and R give to columns that have none."""
    forms = (("", 0), ("V", 1), ("X", 1))
    return [[f"{prefix}{first + i}" for i in range(count)] for prefix, first in forms]
