"""What is public: the names that the reference shows, and whose docstrings the tests check."""

import dataclasses
import inspect
import pkgutil
from collections.abc import Iterator
from functools import cache, cached_property
from types import ModuleType
from typing import Any

from pydantic import BaseModel

PACKAGES = [
    "hhme",
    "hhme.check",
    "hhme.plugin",
    "hhme.plugin.sampling",
    "hhme.plugin.validators",
    "hhme_bubbles",
    "hhme_oohi",
    "hhme_quarantine",
    "hhme_vaccination",
    "hhme_ibm",
    "hhme_ibm.hill",
    "hhme_ibm.leng",
    "hhme_percolation",
    "hhme_percolation.danon",
]

# Members that other modules of hhme need, and so have no underscore, but that are not public.
INTERNAL = {
    "hhme.Background": "of stretches",
    "hhme.Calibration": "exponent_given",
    "hhme.Control": "given_label",
    "hhme.Disease": "yet_to_be_infected",
    "hhme.Ensemble": "all_bands curves has_head_count kept_curves stored_bands",
    "hhme.Mixing": "averaged groups home_moved scaled",
    "hhme.Model": "advice_on_size",
    "hhme.PairedComparison": "tables",
    "hhme.Population": "mean_pairs",
    "hhme.Posterior": "day_keys read solved surface",
    "hhme.Result": "per_person_measures triggered_policies",
    "hhme.Scenario": "files has_model_of model_after projecting",
    "hhme.Space": "column hold masses shape untouched with_disease",
    "hhme.SweepResult": "curves kept_curves",
}


def module(package: str) -> ModuleType:
    """It is found as an attribute, because `hhme.check` has no file of that name."""
    return pkgutil.resolve_name(package)


@cache
def public_names() -> dict[str, Any]:
    """Every name in a package's `__all__`, with its value, but for modules."""
    return {
        f"{package}.{name}": value
        for package in PACKAGES
        for name in sorted(module(package).__all__, key=str.lower)
        if not inspect.ismodule(value := getattr(module(package), name))
    }


def home(path: str) -> str:
    """The first name of something that several packages offer."""
    names, last = public_names(), path.rpartition(".")[2]
    return next(p for p, value in names.items() if value is names[path] and p.endswith(f".{last}"))


def is_ours(value: Any) -> bool:
    """Whether this is a class or function of the project, rather than a constant or an alias."""
    defined = inspect.isclass(value) or inspect.isfunction(value)
    return defined and value.__module__.startswith("hhme")


def public_bases(kind: type) -> list[type]:
    return [base for base in kind.__mro__[1:] if any(base is v for v in public_names().values())]


def methods(path: str) -> dict[str, Any]:
    """A class's public methods and properties, but for those that a public base describes."""
    kind = public_names()[path]
    members = {name: inspect.getattr_static(kind, name, None) for name in _own_names(path)}
    return {name: member for name, member in members.items() if _is_method(member)}


def fields(path: str) -> list[str]:
    """A class's public fields and constants, but for those that a public base describes."""
    return [name for name in _own_names(path) if name not in methods(path)]


def is_property(member: Any) -> bool:
    return isinstance(member, property | cached_property)


def _is_method(member: Any) -> bool:
    plain = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
    return plain or is_property(member)


def _own_names(path: str) -> list[str]:
    kind = public_names()[path]
    inherited = {name for base in public_bases(kind) for name in _names(base)}
    own = set(_names(kind)) - inherited - set(INTERNAL.get(path, "").split())
    return sorted(name for name in own if not name.startswith("_"))


def _names(kind: type) -> Iterator[str]:
    foreign = dir(BaseModel) if issubclass(kind, BaseModel) else ()
    for base in filter(is_ours, kind.__mro__):
        declared = [*vars(base), *inspect.get_annotations(base)]
        yield from (name for name in declared if name not in foreign)
    if dataclasses.is_dataclass(kind):
        yield from (field.name for field in dataclasses.fields(kind))
