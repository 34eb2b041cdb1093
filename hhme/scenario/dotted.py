"""Dotted keys, such as "controls.0.between", and the [sweep] table that lists values for them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hhme import limits
from hhme.errors import InputError
from hhme.scenario.checking import inspect_tables
from hhme.scenario.document import Document, plain
from hhme.scenario.faults import shown
from hhme.scenario.lines import Key
from hhme.scenario.places import TOP_KEYS, Origin
from hhme.scenario.preset_arguments import lists_every_default
from hhme.scenario.table_schemas import GROWTH_KEYS, PACE_KEYS

_RIVALS: dict[Key, tuple[str, ...]] = {
    ("transmission",): GROWTH_KEYS,
    ("disease", "flows"): PACE_KEYS,
}


def assign(document: Document, values: Mapping[str, Any]) -> tuple[Document, dict[Key, str]]:
    """A changed copy, and the places that were set. A value of None removes its key."""
    changed: dict[Key, str] = {}
    # The other tables are shared: no document is changed once it has been checked.
    touched = {str(dotted).split(".")[0] for dotted in values}
    document = {name: plain(part) if name in touched else part for name, part in document.items()}
    for dotted, value in values.items():
        holder, key = _holder(document, dotted)
        if value is not None:
            # Another way to say the same thing takes its place.
            rivals = _RIVALS.get(key[:-1][:2], ())
            for rival in rivals if key[-1] in rivals else ():
                if (*key[:-1], rival) not in changed:
                    holder.pop(rival, None)
            holder[key[-1]] = plain(value)
        elif isinstance(key[-1], int) or key[-1] in holder:
            del holder[key[-1]]
        changed[key] = dotted
    return document, changed


def displaces(dotted: str, other: str) -> bool:
    """Whether a value for `dotted` takes the place of one for `other`."""
    (*above, name), (*others_above, others_name) = dotted.split("."), other.split(".")
    rivals = _RIVALS.get(tuple(above[:2]), ())
    same_thing = above == others_above and name in rivals and others_name in rivals
    return same_thing or f"{other}.".startswith(f"{dotted}.")


def _holder(document: Document, dotted: str) -> tuple[Any, Key]:
    """The table or list that holds `dotted`. Tables on the way are made if they are absent."""
    parts = str(dotted).split(".")
    if not all(parts):
        raise InputError(f'{dotted!r} is not a dotted key such as "controls.0.between"')
    holder: Any = document
    key: Key = ()
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        if isinstance(holder, list):
            if not (part.isdecimal() and int(part) < len(holder)):
                span = f"numbered from 0 to {len(holder) - 1}" if holder else "none"
                raise InputError(f"{above} has no entry {part!r}; its entries are {span}")
            key = (*key, int(part))
        elif isinstance(holder, dict):
            key = (*key, part)
        else:
            raise InputError(f"{above} is the single value {shown(holder)}, so it has no {part!r}")
        if depth == len(parts) - 1:
            break
        if isinstance(holder, dict) and part not in holder:
            if parts[depth + 1].isdecimal():
                raise InputError(f"the scenario has no {'.'.join(parts[: depth + 1])} to change")
            holder[part] = {}
        holder = holder[key[-1]]
    return holder, key


def has(document: Document, dotted: str) -> bool:
    """Whether `document` gives a value for the key."""
    holder, key = _holder(plain(document), dotted)
    return isinstance(holder, list) or key[-1] in holder


def swept_tables(document: Document) -> dict[str, dict[str, list[Any]]]:
    """The swept keys and their values, grouped by the table that they change."""
    tables: dict[str, dict[str, list[Any]]] = {}
    for dotted, values in document.get("sweep", {}).items():
        if (name := dotted.split(".")[0]) not in TOP_KEYS:
            tables.setdefault(name, {})[dotted] = values
    return tables


def checked_sweep(document: Document, origin: Origin) -> dict[str, list[Any]]:
    """The values of each swept key. Only the keys are checked: a bad value fails at its points."""
    table = document.get("sweep", {})
    if not isinstance(table, dict):
        raise origin.error(("sweep",), "must be one table of dotted keys and lists of values")
    axes: dict[str, list[Any]] = {}
    for place, values in _flattened(table, ()):
        dotted = ".".join(map(str, place))
        with origin.at("sweep", *place):
            if not isinstance(values, list) or not values:
                raise InputError(f"must be a list of one or more values, not {shown(values)}")
            if any(value is None for value in values):
                raise InputError("None cannot be swept, because a scenario file cannot hold it")
            if dotted in axes or dotted.split(".")[0] in ("format", "sweep", "uncertain"):
                raise InputError("is given twice" if dotted in axes else "this cannot be swept")
            trial, [key] = assign(document, {dotted: values[0]})
            for fault in inspect_tables(trial)[1]:
                if fault.unknown and fault.key == key[: len(fault.key)]:
                    raise InputError(fault.cause)
        for hidden in (other for other in axes if other.startswith(f"{dotted}.")):
            cause = f"this replaces {hidden}, which then has no effect; put it before that key"
            origin.warn(("sweep", *place), cause)
        axes[dotted] = values
    if "disease.preset" in axes and lists_every_default(document.get("disease")):
        origin.warn(
            ("disease",),
            "this lists every default of its preset, as sweeps saved by hhme 0.1.0 do, and they "
            "apply to all the swept presets. To give each preset its own defaults, delete them",
        )
    with origin.at("sweep"):
        points = min(math.prod(map(len, axes.values())), 1e300)
        limits.at_most(points, limits.SWEEP_POINTS, "the number of points")
    return axes


def _flattened(table: Mapping[str, Any], above: Key) -> Iterator[tuple[Key, Any]]:
    """Without quotes, TOML reads a dotted key as nested tables."""
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, (*above, name))
        else:
            yield (*above, name), value
