"""Matching a population's classes to the age bands in which the model is stated."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

import hhme
from hhme.plugin import age_band

Band = tuple[float, float]
Value = TypeVar("Value")
EVERYONE: Band = (0, math.inf)


def parse_band(text: str) -> Band | None:
    """The first and last age of "10-19" or "80+"; None for other text."""
    band = age_band(text)
    return None if band is None or band.last is None else (band.first, band.last)


class Ages:
    """The ages of each class, from its name or from `given`. Otherwise it may hold any age."""

    def __init__(self, classes: Sequence[str], given: Mapping[str, str]) -> None:
        self.classes = tuple(classes)
        given = self._spelled(given, "ages")
        for name, text in given.items():
            try:
                hhme.check.class_name(name, classes)
            except hhme.InputError as error:
                raise hhme.InputError(f"ages: {error}") from None
            if parse_band(text) is None:
                raise hhme.InputError(f"ages.{name}: {text!r} is not a band like '0-19' or '80+'")
        self.bands = [parse_band(given.get(name, name)) or EVERYONE for name in classes]

    def members(self, group: str, what: str) -> NDArray[np.bool_]:
        """Which classes make up `group`, a class name or a band that cuts through no class."""
        group = self._as_class(group)
        if group in self.classes:
            return np.array([name == group for name in self.classes])
        first, last = self._band(group, what)
        inside = [first <= low and high <= last for low, high in self.bands]
        for name, (low, high), whole in zip(self.classes, self.bands, inside, strict=True):
            if not whole and low <= last and first <= high:
                raise hhme.InputError(
                    f"{what} needs to know who is aged {group}, which the class {name!r} does not "
                    f"tell. {self._advice(name)}"
                )
        return np.array(inside)

    def values(self, table: Mapping[str, float], what: str) -> NDArray[np.float64]:
        """One value for each class: the entry with its name, or that of the band it lies in."""
        table = self._spelled(table, what)
        bands = {key: self._band(key, what) for key in table if key not in self.classes}
        result = []
        for name, (low, high) in zip(self.classes, self.bands, strict=True):
            found = {
                table[key] for key, band in bands.items() if band[0] <= high and low <= band[1]
            }
            covered = any(first <= low and high <= last for first, last in bands.values())
            if name not in table and not (covered and len(found) == 1):
                raise hhme.InputError(
                    f"{what} has no single value for the class {name!r}: it is given for "
                    f"{', '.join(table) or 'nobody'}. {self._advice(name)}, or set {what} by class"
                )
            result.append(table[name] if name in table else found.pop())
        return np.array(result, np.float64)

    def _as_class(self, text: str) -> str:
        """The class that `text` names, or else `text`, which may be a band."""
        if text.casefold() not in map(str.casefold, self.classes):
            return text
        return hhme.check.class_name(text, self.classes)

    def _spelled(self, table: Mapping[str, Value], what: str) -> dict[str, Value]:
        spelled = {self._as_class(key): value for key, value in table.items()}
        if len(spelled) < len(table):
            raise hhme.InputError(f"{what} names one class twice among {', '.join(table)}")
        return spelled

    def _band(self, text: str, what: str) -> Band:
        band = parse_band(text)
        if band is None:
            raise hhme.InputError(
                f"{what}: {text!r} is neither an age band like '0-19' or '80+' nor one of the "
                f"classes {', '.join(self.classes)}"
            )
        return band

    def _advice(self, name: str) -> str:
        advice = "Use a population in ten-year bands (0-9, 10-19, ..., 80+)"
        if self.bands[self.classes.index(name)] == EVERYONE:
            advice += ", or give each class its band in the parameter ages"
        return advice
