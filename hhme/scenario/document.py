"""From a file or a name to a document: the scenario as plain, unchecked data."""

import datetime
import enum
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from hhme.describe.distribution import Distribution
from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.read.text import read_text
from hhme.scenario.faults import shown
from hhme.scenario.places import Origin

FORMAT = 1
STORED_NAME = "scenario.toml"
Document = dict[str, Any]

# What a line that TOML refuses usually means.
_SLIPS = {
    "[“”‘’]": 'Use straight quotes (")',
    "[\xa0\u2000-\u200b\u202f\u3000]": "The line has a non-breaking or invisible space",
    "[−–]": "Use a plain hyphen for a minus sign",
    r'"[^"]*\\': "In a path, write / for \\, or use 'single quotes'",
    r"=\s*-?\d+,\d+\s*$": "Write numbers with a decimal point, and without commas",
    r"[=\[,]\s*-?\.\d": "Write a 0 before the decimal point",
    r"\d\s*%": "Write shares as fractions: 0.1 for 10%",
    r"=\s*\d+[/.]\d+[/.]\d+": "Write dates as 2020-12-25",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case",
    r"=\s*(?!true|false|inf|nan)[A-Za-z]": "Text needs quotes",
    r"^\s*\w+\s*:": "Write key = value",
}


def read_document(source: str | os.PathLike[str]) -> tuple[Document, Origin]:
    """A file, a results folder or an example. Only a file takes a bare name from an example."""
    label = os.fspath(source)
    path, name = Path(label), Path(label).stem
    examples = registry.offers("example").items
    # Path("./uk") forgets its dot, so only text can be a bare name.
    bare = isinstance(source, str) and label in examples
    if label and not bare and os.path.isfile(path / STORED_NAME):
        path, name = path / STORED_NAME, path.resolve().name
    elif label in examples and not os.path.isfile(path):
        path, name = examples[label].scenario, label
        return _parsed(Origin(f"example {name!r}", name, path.parent, read_text(path)))
    elif os.path.isdir(path) and label:
        raise InputError(f"{label}: this is a folder, and it has no {STORED_NAME}")
    elif not label or (re.fullmatch(r"[\w -]+", label) and not os.path.exists(path)):
        beside = f" (there is a {label}.toml)" if os.path.isfile(f"{label}.toml") else ""
        raise InputError(f"{label}: no such file{beside}, and {registry.missing('example', label)}")
    origin = Origin(str(path), name, path.parent, read_text(path))
    if label in examples and os.path.isfile(label):
        origin.warn((), f"this is used in place of the example {label!r}")
    return _parsed(origin)


def _parsed(origin: Origin) -> tuple[Document, Origin]:
    try:
        return plain(tomllib.loads(origin.text)), origin
    except RecursionError:
        raise InputError(f"{origin.label}: lists or tables are nested too deeply") from None
    except ValueError as error:
        cause, place, hint = str(error).split(" (at ")[0], "", ""
        if found := re.search(r"at (line (\d+), column \d+)", str(error)):
            line = origin.text.split("\n")[int(found[2]) - 1]
            code = line.split("#")[0][:200]
            slips = (f". {advice}" for slip, advice in _SLIPS.items() if re.search(slip, code))
            place, hint = f", {found[1]}", f"{next(slips, '')}\n    {line.strip()[:100]}"
        elif "end of document" in str(error):
            place = ", at the end"
        raise InputError(f"{origin.label}{place}: this is not valid TOML: {cause}{hint}") from None


def check_format(document: Document, origin: Origin) -> None:
    given = document.get("format")
    if given is None:
        cause = f"the line `format = {FORMAT}` is missing; it goes above the first table"
        raise origin.error((), cause if document else f"it is empty, and {cause}")
    if type(given) is int and given > FORMAT:
        cause = f"this scenario has format {given}, but this hhme reads format {FORMAT}"
        raise origin.error(("format",), f"{cause}; upgrade hhme")
    if type(given) is not int or given != FORMAT:
        raise origin.error(("format",), f"must be {FORMAT}, not {shown(given)}")


def plain(value: Any) -> Any:
    """A copy in the types of TOML. A key whose value is None is left out."""
    if type(value) in (float, int, str):
        return value
    if isinstance(value, Distribution):
        return value.table()
    if isinstance(value, enum.Enum):
        return plain(value.value)
    if isinstance(value, BaseModel):
        return plain(value.model_dump(by_alias=True, exclude_unset=True, warnings=False))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist") and not isinstance(value, datetime.date):
        return value.tolist()
    return value
