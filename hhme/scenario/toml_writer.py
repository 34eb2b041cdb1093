"""Writing a document as TOML with every table and key in its order.

Order has a meaning here: policies act in the order of their tables, and swept keys make the grid
in theirs. tomli-w moves nested tables after other keys, so it is given only single values.
"""

from typing import Any

import tomli_w

from hhme.errors import InputError
from hhme.scenario.document import Document

_WIDTH = 100


def toml_text(document: Document) -> str:
    """The scenario's own keys, such as `format`, must come first in `document`."""
    lines = []
    for name, value in document.items():
        if not isinstance(value, dict | list):
            lines.append(_pair(name, value))
            continue
        header = f"[[{_key(name)}]]" if isinstance(value, list) else f"[{_key(name)}]"
        for entry in value if isinstance(value, list) else [value]:
            lines += ["", header, *(_pair(key, item) for key, item in entry.items())]
    return "\n".join([*lines, ""])


def _pair(name: str, value: Any) -> str:
    if not isinstance(value, list):
        return f"{_key(name)} = {_inline(value)}"
    items = list(map(_inline, value))
    if len(line := f"{_key(name)} = [{', '.join(items)}]") <= _WIDTH:
        return line
    return "\n".join([f"{_key(name)} = [", *(f"    {item}," for item in items), "]"])


def _inline(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(name)} = {_inline(item)}" for name, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    try:
        return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")
    except (TypeError, ValueError):
        raise InputError(f"{value!r:.60} cannot be written in a scenario file") from None


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")
