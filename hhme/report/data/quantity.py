"""How a field of a result is declared, so that storage, tables and comparisons all find it.

A field is annotated with a `Quantity`, and needs no other code::

    beds: Annotated[Floats | None, Quantity("day class", "in hospital", series=True)] = None

The default is what a result gets if it was stored before the field existed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Annotated, Any, get_args, get_origin

import numpy as np


@dataclass(frozen=True)
class Quantity:
    """A number, an array, or a mapping from names to either. None stands for no value."""

    dimensions: str
    """Separated by spaces. The keys of a mapping label the first."""
    meaning: str
    """A few words, with the unit."""
    name: str = ""
    """In files and tables, if it is not the field's name."""
    summary: bool = False
    """Whether `summary()` has it, and so sweeps and comparisons. A curve gives its last value."""
    series: bool = False
    """Whether the table of series has it. With a class, it must be per person of the class."""
    is_mapping: bool = False
    """Taken from the field's type."""

    @property
    def axes(self) -> list[str]:
        return self.dimensions.split()


RECORDED = "recorded"
"""Marks a field of plain data, such as text, that is stored in a file's JSON record."""


def quantities(result_class: type) -> Mapping[str, Quantity]:
    """The declared quantities by field, each with its name filled in."""
    return _declared(result_class)


@cache  # not on `quantities`, as mypy takes the class of a result to be unhashable
def _declared(result_class: type) -> Mapping[str, Quantity]:
    return {
        name: replace(mark, name=mark.name or name, is_mapping=_is_mapping(kind))
        for name, kind, mark in _marks(result_class)
        if isinstance(mark, Quantity)
    }


def recorded_fields(result_class: type) -> list[str]:
    return [name for name, _, mark in _marks(result_class) if mark == RECORDED]


def _marks(result_class: type) -> Iterator[tuple[str, Any, object]]:
    for field in fields(result_class):
        if get_origin(field.type) is Annotated:
            kind, mark = get_args(field.type)
            yield field.name, kind, mark


def _is_mapping(kind: Any) -> bool:
    return any(get_origin(option) in (Mapping, dict) for option in (kind, *get_args(kind)))


def by_label(value: Any, axes: Sequence[str], labels: Mapping[str, Sequence[str]]) -> Any:
    """A quantity as nested dictionaries, down to numbers or to curves over the axis "day"."""
    if isinstance(value, Mapping):
        return {key: by_label(item, axes[1:], labels) for key, item in value.items()}
    if not (others := [axis for axis in axes if axis != "day"]):
        return np.asarray(value, dtype=float)
    slices = np.moveaxis(value, axes.index(others[0]), 0)
    rest = [axis for axis in axes if axis != others[0]]
    keys = labels.get(others[0]) or map(str, range(len(slices)))
    return {key: by_label(part, rest, labels) for key, part in zip(keys, slices, strict=True)}


def last_values(labelled: Any) -> Any:
    """The answer of `by_label` as plain numbers, with the last value of each curve."""
    if isinstance(labelled, dict):
        return {key: last_values(item) for key, item in labelled.items()}
    return float(np.ravel(labelled)[-1])
