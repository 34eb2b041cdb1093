"""Users' own names for compartments, classes, keys and runs, as reports and plots show them."""

from collections.abc import Mapping

from hhme.errors import InputError

TABLE = "display_names"
RUN = "run"
"""The key of the name of the run itself."""


def checked_display_names(given: object, above: str = "") -> dict[str, str]:
    """By what is named. Nested tables, which are how TOML reads unquoted dots, are flattened."""
    if not isinstance(given, Mapping):
        raise InputError(f'display names must be a table such as {{"I": "Ill"}}, not {given!r:.60}')
    names: dict[str, str] = {}
    for key, text in given.items():
        if isinstance(text, Mapping):
            found = checked_display_names(text, f"{above}{key}.")
        elif isinstance(text, str) and text.strip():
            found = {f"{above}{key}": text}
        else:
            raise InputError(f"the display name of {above}{key} must be text, not {text!r:.60}")
        if twice := found.keys() & names.keys():
            raise InputError(f"{min(twice)} has two display names")
        names |= found
    return names
