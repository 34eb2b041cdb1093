"""Pydantic's findings, as one plain sentence for each place."""

import datetime
import json
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from hhme.errors import unknown_name
from hhme.scenario.lines import Key
from hhme.scenario.places import TOP_KEYS
from hhme.scenario.table_schemas import SCHEMAS

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

# What was wanted, by the first word of pydantic's name for a value of the wrong kind.
_KINDS = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a path in quotes",
    "date": "a date such as 2020-12-25",
    "list": "a list",
    "tuple": "a list",
    "set": "a list",
    "frozen": "a list",
    "dict": "a table",
    "model": "a table",
}
_RULES = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a finite number",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length} entries",
}


class Fault(NamedTuple):
    key: Key
    cause: str
    unknown: bool = False
    """Whether the key itself is unknown, whatever its value."""
    mistyped: bool = False
    """Whether the value is of the wrong kind, and not only out of range."""


def explain(error: ValidationError, schema: type[BaseModel], given: Any, at: Key) -> list[Fault]:
    by_key: dict[Key, list[ErrorDetails]] = {}
    for detail in error.errors(include_url=False):
        by_key.setdefault(_key(detail, given), []).append(detail)
    faults = []
    for key, details in by_key.items():
        # A union reports each of its branches. The one that went deepest is the one that was meant.
        if any(other[: len(key)] == key and other != key for other in by_key):
            continue
        if details[0]["type"] == "extra_forbidden":
            faults.append(unknown_key((*at, *key), _keys_at(schema, key[:-1])))
        else:
            mistyped = all(each["type"].split("_")[0] in (*_KINDS, "literal") for each in details)
            faults.append(Fault((*at, *key), _cause(details), mistyped=mistyped))
    # A misspelt key is also a missing one.
    hints = " ".join(fault.cause for fault in faults if fault.unknown)
    return [f for f in faults if f.unknown or not f.key or f"mean {f.key[-1]!r}" not in hints]


def unknown_key(key: Key, known: list[str]) -> Fault:
    return Fault(key, f"{unknown_name('key', key[-1], known)}{home_of(key[-1])}", unknown=True)


def home_of(name: str | int) -> str:
    """A hint for a key that belongs somewhere else."""
    if name in TOP_KEYS:
        return f". The scenario's own {name} goes above the first table"
    homes = [f"[{table}]" for table, schema in SCHEMAS.items() if name in schema.model_fields]
    return f". It is a key of {' and '.join(homes)}" if homes else ""


def shown(value: object) -> str:
    """A value about as it is written in TOML."""
    if isinstance(value, float | datetime.date | datetime.time):
        return str(value)
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else text[:57] + "..."


def _key(detail: "ErrorDetails", given: Any) -> Key:
    """The location without the names that pydantic gives to the branches of a union."""
    key: Key = ()
    for part in detail["loc"]:
        in_list = isinstance(given, list) and isinstance(part, int) and part < len(given)
        if in_list or (isinstance(given, Mapping) and part in given):
            key, given = (*key, part), given[part]
    return (*key, detail["loc"][-1]) if detail["type"] == "missing" else key


def _cause(details: "list[ErrorDetails]") -> str:
    value = details[0]["input"]
    kinds = [_KINDS.get(detail["type"].split("_")[0]) for detail in details]
    for detail, kind in zip(details, kinds, strict=True):
        rule, context = detail["type"], detail.get("ctx", {})
        if rule == "missing":
            return "this key is missing"
        if rule in ("value_error", "assertion_error"):
            return str(context["error"])
        if rule in _RULES and all(isinstance(bound, int | float) for bound in _bounds(context)):
            return f"{_RULES[rule].format(**context)}, not {shown(value)}"
        if kind is None or rule.startswith(("string_too", "string_pattern")):
            return f"{detail['msg'].replace('Input should', 'must')}, not {shown(value)}"
    return f"must be {' or '.join(dict.fromkeys(filter(None, kinds)))}, not {shown(value)}"


def _bounds(context: Mapping[str, object]) -> list[object]:
    return [context[name] for name in ("gt", "ge", "lt", "le") if name in context]


def _keys_at(schema: type[BaseModel], key: Key) -> list[str]:
    models = [schema]
    for part in key:
        fields = [f for m in models for n, f in m.model_fields.items() if part in (n, f.alias)]
        models = [model for field in fields for model in _models_in(field.annotation)] or models
    names = (field.alias or name for model in models for name, field in model.model_fields.items())
    return list(dict.fromkeys(names))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
