"""The names that a plugin's module needs to declare its hooks. None loads a heavy library."""

from hhme.extend.hooks import hookimpl
from hhme.extend.parts import DataContext, DataKind, Example, Table, Validator, Verdict
from hhme.extend.registry import register, unregister

__all__ = [
    "DataContext",
    "DataKind",
    "Example",
    "Table",
    "Validator",
    "Verdict",
    "hookimpl",
    "register",
    "unregister",
]
