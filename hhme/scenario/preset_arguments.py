"""The keys of [disease] that are arguments of its preset."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.scenario.faults import Fault, unknown_key
from hhme.scenario.table_schemas import DiseaseTable

NO_DEFAULT = inspect.Parameter.empty


def preset_name(written: str) -> str:
    """Presets are acronyms, so "SEIR" is as good as "seir"."""
    known = registry.offers("preset").items
    return written.lower() if written not in known and written.lower() in known else written


_function_signature = lru_cache(maxsize=64)(inspect.signature)


def _signature(preset: Callable[..., object]) -> inspect.Signature:
    """Every draw of an ensemble asks for it. Callables other than functions may be unhashable."""
    return (_function_signature if inspect.isfunction(preset) else inspect.signature)(preset)


def parameters(preset: Callable[..., object]) -> dict[str, Any]:
    """The default of each argument that can be given by name."""
    return {
        name: parameter.default
        for name, parameter in _signature(preset).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def lists_every_default(table: object) -> bool:
    """Whether a [disease] table gives all the optional arguments of its preset, some as default."""
    if not isinstance(table, dict) or not isinstance(table.get("preset"), str):
        return False
    preset = registry.offers("preset").items.get(preset_name(table["preset"]))
    defaults = parameters(preset) if preset else {}
    simple = {
        name: value for name, value in defaults.items() if isinstance(value, str | int | float)
    }
    return simple.keys() <= table.keys() and any(table[name] == simple[name] for name in simple)


def argument_faults(table: Mapping[str, Any]) -> list[Fault]:
    """The keys of a [disease] table that its preset does not take, or needs and lacks."""
    general = list(DiseaseTable.model_fields)
    name = table.get("preset")
    if name is None:
        needed = ("compartments", "infection", "flows", "infectivity")
        unknown = [unknown_key(("disease", key), general) for key in table if key not in general]
        absent = ", ".join(key for key in needed if key not in table)
        lacking = [Fault(("disease",), f"needs a preset, or else {absent}")] if absent else []
        return unknown or lacking
    if not isinstance(name, str):
        return []
    try:
        preset = registry.find("preset", preset_name(name))
    except InputError as error:
        return [Fault(("disease", "preset"), str(error))]
    defaults = parameters(preset)
    known = list(dict.fromkeys([*defaults, *general]))
    takes_any = any(p.kind is p.VAR_KEYWORD for p in _signature(preset).parameters.values())
    strangers = [] if takes_any else [key for key in table if key not in known]
    return [unknown_key(("disease", key), known) for key in strangers] or [
        Fault(("disease", key), f"this key is missing, and the preset {name!r} needs it")
        for key, default in defaults.items()
        if default is NO_DEFAULT and key not in table
    ]
