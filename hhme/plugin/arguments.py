"""Checking the arguments of a plugin's functions and classes."""

import dataclasses

from hhme.extend import argument_checks as check

__all__ = ["check", "set_fields"]


def set_fields(instance: object, /, **fields: object) -> None:
    """Store checked values on a frozen dataclass, from its `__post_init__`.

    Parameters
    ----------
    instance
        The dataclass that is being made.
    **fields
        The value to keep for each field. A name that is not a declared field is a `TypeError`.
    """
    declared = {field.name for field in dataclasses.fields(instance)}  # type: ignore[arg-type]
    for name, value in fields.items():
        if name not in declared:
            raise TypeError(f"{type(instance).__name__} has no field {name!r}")
        object.__setattr__(instance, name, value)
