"""List the public interface of the hhme on the path, one fact to a line.

At a release, store the listing beside this file:

    python tests/guards/interface.py > tests/guards/released-VERSION.txt
"""

import dataclasses
import inspect
import io
import re
import tempfile
import warnings
from contextlib import redirect_stdout
from enum import Enum
from importlib import import_module
from importlib.util import find_spec
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from pydantic import BaseModel

import hhme
from hhme.cli.app import execute
from hhme.extend import builtin, hooks
from hhme.extend.registry import KINDS, registry

PACKAGES = [
    "hhme",
    "hhme_bubbles",
    "hhme_ibm",
    "hhme_ibm.hill",
    "hhme_ibm.leng",
    "hhme_oohi",
    "hhme_paper",
    "hhme_percolation",
    "hhme_percolation.danon",
]
# The manual uses this one, though it is in no `__all__`.
DOCUMENTED = ["hhme_paper.christmas.policies"]
SPECIAL = ("__call__", "__getitem__", "__iter__", "__len__")


def facts() -> set[str]:
    found = {*_hooks_and_offers(), *_scenario_keys(), *_commands(), *_instance_attributes()}
    for package in PACKAGES:
        found.update(listed(package, import_module(package)))
    for path in DOCUMENTED:
        module, _, name = path.rpartition(".")
        found.update(listed(path, getattr(import_module(module), name)))
    return found


def listed(path, value):
    """The facts about a module, class, function or constant that is known as `path`."""
    yield f"name {path}"
    if inspect.ismodule(value):
        for name in getattr(value, "__all__", ()):
            yield from listed(f"{path}.{name}", getattr(value, name))
    elif inspect.isclass(value):
        yield from _class(path, value)
    elif inspect.isfunction(value):
        yield from _signature(path, value)


def _class(path, kind):
    if issubclass(kind, BaseModel):
        kind.model_rebuild()  # until a deferred model is built, its signature is a placeholder
    for base in kind.__mro__[1:-1]:
        if base.__module__ == "builtins" or getattr(hhme, base.__name__, None) is base:
            yield f"base {path} {base.__name__}"
    if not issubclass(kind, BaseException):
        yield from _signature(path, kind)
    names = {name for base in kind.__mro__ if _is_ours(base) for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    if issubclass(kind, BaseModel):
        names = names - set(dir(BaseModel)) | set(kind.model_fields)
        yield from _keys(f"field {path}", kind)
    for name in names:
        if not name.startswith("_") or name in SPECIAL:
            member = inspect.getattr_static(kind, name, None)
            if inspect.isfunction(member):
                yield from _signature(f"{path}.{name}", member, skip=1)
            elif isinstance(member, classmethod | staticmethod):
                yield from _signature(f"{path}.{name}", getattr(kind, name))
            else:
                yield f"attribute {path}.{name}"


def _is_ours(kind):
    return kind.__module__.startswith("hhme")


def _signature(path, function, skip=0):
    yield f"callable {path}"
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"variadic {path} {each.kind.name}"
        elif not each.name.startswith("_"):
            if each.kind != each.KEYWORD_ONLY:
                yield f"position {path} {place} {each.name}"
            if each.kind != each.POSITIONAL_ONLY:
                yield f"keyword {path} {each.name}"
            if each.default is each.empty:
                yield f"required {path} {each.name}"


def _instance_attributes():
    """Attributes that `__init__` sets cannot be seen on a class, so look at real objects."""
    scenario = hhme.Scenario.load("uk").with_values({"population.max_size": 2, "run.days": 2})
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore")
        model, result = scenario.model(), scenario.run()
        swept = scenario.with_values({"sweep": {"start.prevalence": [1e-4]}})
        sweep = hhme.sweep(swept, out=folder, workers=1)
        comparison = hhme.compare({"first": result, "second": result})
    counts = model.space.counts(0)[:, 0]
    homes = hhme.Households(counts, model.population.classes, model.disease)
    samples = [scenario, model, model.space, model.population, model.mixing, model.disease]
    for sample in [*samples, result, sweep, comparison, homes]:
        for name in vars(sample):
            if not name.startswith("_"):
                yield f"attribute hhme.{type(sample).__name__}.{name}"
    # These types were returned by public calls before they had public names.
    returned = {"Calibration": model.calibration, "Estimate": scenario.estimate()}
    for name, sample in returned.items():
        yield from _class(f"hhme.{name}", type(sample))
    for name in ("Span", "Source"):
        yield from _class(f"hhme.{name}", getattr(import_module("hhme.report.result"), name))


def _hooks_and_offers():
    for name, hook in vars(hooks).items():
        if name.startswith("hhme_"):
            yield from _signature(f"hook:{name}", hook)
    for kind in KINDS:
        yield from (f"{kind} {name}" for name in registry.offers(kind).items)
    for name, preset in registry.offers("preset").items.items():
        yield from _signature(f"preset:{name}", preset)


def _scenario_keys():
    yield from (f"key {name}" for name in builtin.RESERVED["table"])
    home = next(filter(find_spec, ("hhme.scenario.table_schemas", "hhme.scenario.tables")))
    added = {name: table.schema for name, table in registry.offers("table").items.items()}
    for name, schema in (import_module(home).SCHEMAS | added).items():
        yield from _keys(f"key {name}", schema)


def _keys(path, model):
    """Every key at any depth, and each word that a key with a fixed choice takes."""
    schema = model.model_json_schema()

    def walk(path, node):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        yield from (f"{path} = {word}" for word in node.get("enum", ()))
        if "const" in node:
            yield f"{path} = {node['const']}"
        for key, inner in node.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from walk(f"{path}.{key}", inner)
        for inner in [*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")]:
            if isinstance(inner, dict):
                yield from walk(path, inner)

    return walk(path, schema)


def _commands():
    with redirect_stdout(io.StringIO()) as printed:
        execute(["--help"])
    text = re.sub(r"\x1b\[[\d;]*m", "", printed.getvalue())
    yield from (f"option hhme {flag}" for flag in re.findall(r"--[a-z-]+", text))
    own = {name: import_module(f"hhme.cli.{name}").command for name in builtin.RESERVED["command"]}
    for name, function in (own | registry.offers("command").items).items():
        yield f"command {name}"
        app, path = typer.Typer(add_completion=False), name.replace(" ", "/")
        app.command()(function)
        parameters, hints = typer.main.get_command(app).params, get_type_hints(function)
        arguments = [each for each in parameters if each.param_type_name == "argument"]
        yield f"callable command:{path}"
        for each in parameters:
            label = str(arguments.index(each)) if each in arguments else each.opts[0]
            if each.required:
                yield f"required command:{path} {label}"
            for flag in [label] if each in arguments else [*each.opts, *each.secondary_opts]:
                form = "switch" if getattr(each, "is_flag", False) else "value"
                yield f"option {path} {flag} {form}"
                if each.multiple or each.nargs != 1:
                    yield f"option {path} {flag} repeats"
                yield from (f"option {path} {flag} = {word}" for word in _choices(hints[each.name]))


def _choices(hint):
    if inspect.isclass(hint) and issubclass(hint, Enum):
        return [member.value for member in hint]
    if get_origin(hint) is Literal:
        return get_args(hint)
    return [word for inner in get_args(hint) for word in _choices(inner)]


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
