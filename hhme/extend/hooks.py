"""The hooks. Each takes no arguments and returns a mapping from name to object."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from hhme.describe.disease import Disease
    from hhme.describe.households import StateFunction
    from hhme.extend.parts import DataKind, Example, Table, Validator

hookimpl = pluggy.HookimplMarker("hhme")
_hookspec = pluggy.HookspecMarker("hhme")


@_hookspec
def hhme_presets() -> "Mapping[str, Callable[..., Disease]]":
    """Diseases for `[disease] preset`. A function's keyword arguments become keys of that table."""
    return {}


@_hookspec
def hhme_tables() -> "Mapping[str, Table]":
    """Top-level tables of a scenario."""
    return {}


@_hookspec
def hhme_data_kinds() -> "Mapping[str, DataKind]":
    """Kinds of observations, for `[[data]] kind`."""
    return {}


@_hookspec
def hhme_observables() -> "Mapping[str, StateFunction]":
    """Functions of `Households`, for `[run] observe`."""
    return {}


@_hookspec
def hhme_validators() -> "Mapping[str, Validator]":
    """Independent checks for `hhme validate`."""
    return {}


@_hookspec
def hhme_examples() -> "Mapping[str, Example]":
    """Scenarios that run by name."""
    return {}


@_hookspec
def hhme_commands() -> Mapping[str, Callable[..., object]]:
    """Typer-style functions. A name with a space, such as "study mine", makes a subcommand."""
    return {}
