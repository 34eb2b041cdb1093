"""The [uncertain] table, which gives a distribution for each of some dotted keys."""

import datetime
import math
from collections.abc import Container, Iterator, Mapping
from typing import Any

from hhme.describe.days import checked_day, day_number
from hhme.describe.distribution import Distribution
from hhme.errors import InputError, concerning, unknown_name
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
            walk = given["distribution"] == "random_walk"
            tables = _steps(document, dotted, given, found) if walk else {dotted: given}
            for key, own in tables.items():
                distribution = Distribution(**_with_day_numbers(document, key, own))
                check_takes_number(document, key, _typical(distribution))
                _check_beside(key, distribution, found)
                found[key] = distribution.table()
    return found


def without_keys(document: Document, fixed: Container[str]) -> dict[str, dict[str, Any]]:
    """The table without some keys. A random walk goes on from the value that such a key now has."""
    kept = {key: table for key, table in document["uncertain"].items() if key not in fixed}
    for key, table in kept.items():
        if "relative_to" in table and table["relative_to"] not in kept:
            base = value_of(document, table["relative_to"])
            if not isinstance(base, int | float) or not base > 0:
                raise InputError(
                    f"{key} is relative to {table['relative_to']}, which must be above 0"
                )
            kept[key] = {"distribution": "lognormal", "median": table["median"] * base}
            kept[key]["sigma"] = table["sigma"]
    return kept


def _check_beside(dotted: str, distribution: Distribution, earlier: Mapping[str, Any]) -> None:
    for other in earlier:
        if displaces(dotted, other) or displaces(other, dotted):
            raise InputError(f"this and {other} set the same thing; keep one of them")
    if (base := distribution.relative_to) is not None:
        known = isinstance(base, str) and base in earlier
        if not known or Distribution(**earlier[base]).low < 0:
            cause = f"{base!r} must be an uncertain key above this one, and never below 0"
            raise InputError(cause, parameter=["relative_to"])


def _steps(
    document: Document, dotted: str, given: Mapping[str, Any], earlier: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """A random walk on the logarithm of a list's values, as a distribution for each of them.

    It starts from 1, as a series does, unless the first value has a distribution of its own.
    """
    for name in given.keys() - {"distribution", "sigma"}:
        raise InputError(str(unknown_name("key", name, ["sigma"])), parameter=[name])
    if "sigma" not in given:
        raise InputError("a random walk needs sigma, the standard deviation of a step's logarithm")
    values = value_of(document, dotted)
    if isinstance(values, dict) and "values" in values:
        dotted, values = f"{dotted}.values", values["values"]
    if not isinstance(values, list) or not all(isinstance(x, int | float) for x in values):
        raise InputError("a random walk needs a series with days and values in the scenario itself")
    step = {"distribution": "lognormal", "median": 1.0, "sigma": given["sigma"]}
    first = {} if f"{dotted}.0" in earlier else {f"{dotted}.0": step}
    later = range(1, len(values))
    return first | {f"{dotted}.{i}": step | {"relative_to": f"{dotted}.{i - 1}"} for i in later}


def _with_day_numbers(document: Document, dotted: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The bounds and the centre of a key that is a day may be dates."""
    table, start = dict(given), value_of(document, "run.start_date")
    for name in ("low", "high", "mean", "median"):
        if isinstance(date := table.get(name), datetime.date):
            with concerning(name):
                if not takes_date(document, dotted):
                    raise InputError("this cannot be a date, as the key is not a day")
                day_0 = None if start is None else checked_day(start, "start_date")
                day_0 = day_0 if isinstance(day_0, datetime.date) else None
                table[name] = day_number(checked_day(date, name), day_0)
    return table


def takes_date(document: Document, dotted: str) -> bool:
    """Whether a key is a day of the run, for which a scenario may give a date."""
    trial, [key] = assign(document, {dotted: datetime.date.max})
    # A preset's arguments have no schema to refuse a date, and none of them is a day.
    if key[0] == "disease" and key[1:2] != ("flows",):
        return False
    return not any(fault.key == key for fault in inspect_tables(trial)[1])


def value_of(document: Document, dotted: str) -> Any:
    """The value of a dotted key, or None if the document gives none."""
    value: Any = document
    try:
        for part in dotted.split("."):
            value = value[int(part) if isinstance(value, list) else part]
    except (LookupError, TypeError, ValueError):
        return None
    return value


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
