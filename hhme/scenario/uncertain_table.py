"""The [uncertain] table, which gives a distribution for each of some dotted keys."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hhme.describe.distribution import Distribution
from hhme.errors import InputError
from hhme.scenario.checking import inspect_tables
from hhme.scenario.document import Document
from hhme.scenario.dotted import assign, displaces
from hhme.scenario.faults import shown
from hhme.scenario.lines import Key
from hhme.scenario.places import TOP_KEYS, Origin

_FORM = 'a table such as { distribution = "uniform", low = 2, high = 5 }'


def checked_uncertain(document: Document, origin: Origin) -> dict[str, dict[str, Any]]:
    """The table of each uncertain key. A value that its key does not allow fails at its draws."""
    table = document.get("uncertain", {})
    if not isinstance(table, dict):
        raise origin.error(("uncertain",), "must be one table of dotted keys and distributions")
    found: dict[str, dict[str, Any]] = {}
    for place, given in _entries(table, ()):
        dotted = ".".join(map(str, place))
        with origin.at("uncertain", *place, keys=given if isinstance(given, dict) else None):
            if not isinstance(given, dict):
                raise InputError(f"must be {_FORM}, not {shown(given)}")
            if "distribution" not in given:
                raise InputError(f"the key distribution is missing; this must be {_FORM}")
            distribution = Distribution(**given)
            check_takes_number(document, dotted, _typical(distribution))
            for other in found:
                if displaces(dotted, other) or displaces(other, dotted):
                    raise InputError(f"this and {other} set the same thing; keep one of them")
        found[dotted] = distribution.table()
    return found


def check_takes_number(document: Document, dotted: str, value: float) -> None:
    """Raise if the key is unknown, or is for something other than a number such as `value`."""
    if dotted.split(".")[0] in (*TOP_KEYS, "sweep", "uncertain"):
        raise InputError("this cannot be uncertain")
    trial, [key] = assign(document, {dotted: value})
    for fault in inspect_tables(trial)[1]:
        if fault.unknown and fault.key == key[: len(fault.key)]:
            raise InputError(fault.cause)
        if fault.key == key and fault.mistyped:
            raise InputError(f"this cannot be drawn from a distribution, because it {fault.cause}")


def _typical(distribution: Distribution) -> float:
    """A value within the bounds that is not whole. The median would have to load SciPy."""
    low, high = distribution.low, distribution.high
    if math.isfinite(low) and math.isfinite(high):
        return low + (high - low) / math.e
    return low + 1 / math.e if math.isfinite(low) else min(high, 1) - 1 / math.e


def _entries(table: Mapping[str, Any], above: Key) -> Iterator[tuple[Key, Any]]:
    """Without quotes, TOML reads a dotted key as nested tables."""
    for name, value in table.items():
        if isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values()):
            yield from _entries(value, (*above, name))
        else:
            yield (*above, name), value
