"""Finding the place in a scenario for an error of the library, from the error's `parameter`."""

from collections.abc import Sequence

from pydantic import BaseModel

from hhme.errors import InputError
from hhme.scenario.checking import Tables
from hhme.scenario.lines import Key

# The library numbers a disease's flows after presets and stages, so only the table can be named.
_KEY_OF_ARGUMENT: dict[str | int, Key] = {
    **{table: (table,) for table in ("population", "mixing", "disease", "imports")},
    "people": ("population", "people"),
    "prevalence": ("start", "prevalence"),
    "immunity": ("start", "immunity"),
    "immunity_from": ("start", "immunity_from"),
    "start": ("start", "shares"),
}
_TABLES_OF_ARGUMENTS = ("transmission", "run")
"""Tables whose keys have the names of the arguments that they set."""


def error_location(error: InputError, tables: Tables, policies: Sequence[Key]) -> Key:
    """The key that set the argument at fault, or () if no key did.

    `policies` has the key of each policy's table, in the order in which the model was given them.
    """
    match error.parameter:
        case ("policies", int(position), *within):
            table = policies[position]
            return (*table, *key_within(tables[table], within))
        case ("outcomes", int(position), *within):
            return ("outcomes", position, *key_within(tables["outcomes", position], within))
        case ("mixing", "home_groups", *_):
            return ("mixing", "home_groups")
        case (argument, *_) if argument in _KEY_OF_ARGUMENT:
            return _KEY_OF_ARGUMENT[argument]
        case (argument, *_):
            homes = (
                name for name in _TABLES_OF_ARGUMENTS if hasattr(tables.get((name,)), str(argument))
            )
            return next(((name, argument) for name in homes), ())
    return ()


def key_within(settings: object, parameter: Sequence[str | int]) -> Key:
    """As much of the path to an argument as the fields of `settings` follow, spelled as keys."""
    key: list[str] = []
    for name in map(str, parameter):
        if not isinstance(settings, BaseModel) or name not in type(settings).model_fields:
            break
        key.append(type(settings).model_fields[name].alias or name)
        settings = getattr(settings, name)
    return tuple(key)
