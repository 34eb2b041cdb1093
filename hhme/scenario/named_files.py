"""Finding the files that a scenario's tables name, at any depth.

In checked settings, a value is a file if it is a `Path`, or if it is text under a field that its
model lists in the class variable `FILE_KEYS`. A new table needs nothing else for its files to be
fingerprinted, saved with results, and renamed in the saved scenario.
"""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from pydantic import BaseModel

from hhme.describe import checks
from hhme.read.text import locate
from hhme.scenario.lines import Key

_NO_FILE = frozenset((type(None), float, int, bool))


class NamedFile(NamedTuple):
    """A file's place in the scenario, and its path as written.

    For a member of a set, or the key of a mapping, the place is that of the set or mapping.
    """

    key: Key
    written: str


class Mention(NamedTuple):
    """A place in plain data where a file's name stands, as the value or as the last key."""

    key: Key
    as_key: bool = False


def named_files(settings: BaseModel, key: Key) -> list[NamedFile]:
    """The files that the table at `key` names."""
    found = []

    def note(place: Key, path: str | Path) -> str | Path:
        found.append(NamedFile(place, str(path)))
        return path

    _map_files(settings, key, note)
    return found


def with_files_located(settings: Any, folder: Path) -> Any:
    """A copy of `settings` in which each file's path starts from `folder`."""
    return _map_files(settings, (), lambda _, path: type(path)(locate(path, folder)))


def _map_files(
    value: Any, key: Key, change: Callable[[Key, Any], Any], text_is_file: bool = False
) -> Any:
    """`value` with `change` applied to each file. A part with no change in it is not copied."""

    def changes(parts: Mapping[Any, tuple[Key, Any, bool]]) -> dict[Any, Any]:
        mapped = {n: _map_files(old, at, change, text) for n, (at, old, text) in parts.items()}
        return {name: new for name, new in mapped.items() if new is not parts[name][1]}

    if type(value) in _NO_FILE:
        return value
    if isinstance(value, Path) or (text_is_file and isinstance(value, str)):
        return change(key, value)
    if isinstance(value, BaseModel):
        listed = getattr(value, "FILE_KEYS", ())
        fields = {
            name: ((*key, field.alias or name), part, name in listed)
            for name, field in type(value).model_fields.items()
            if type(part := getattr(value, name)) not in _NO_FILE
        }
        return value.model_copy(update=new) if (new := changes(fields)) else value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)]
        if new := changes({n: ((*key, n), getattr(value, n), text_is_file) for n in names}):
            checks.settle(value := copy.copy(value), **new)
    elif isinstance(value, Mapping):
        new = changes({n: ((*key, str(n)), item, text_is_file) for n, item in value.items()})
        keys = changes({name: (key, name, False) for name in value})
        if new or keys:
            return {keys.get(name, name): new.get(name, item) for name, item in value.items()}
    elif isinstance(value, list | tuple | set | frozenset):
        if _NO_FILE.issuperset(map(type, value)):
            return value
        ordered = isinstance(value, list | tuple)
        members = list(value) if ordered else sorted(value, key=str)
        places = [(*key, i) if ordered else key for i in range(len(members))]
        if new := changes({i: (places[i], item, text_is_file) for i, item in enumerate(members)}):
            build = getattr(value, "_make", type(value))  # a named tuple has _make
            return build(new.get(i, item) for i, item in enumerate(members))
    return value


def mentions(document: Any, file: NamedFile) -> list[Mention]:
    """Where `document` names `file`, or would name it if the field's default were written out.

    A validator may have reshaped what was written, so the search follows the file's key as far
    as the document does, and then looks for the file's name.
    """
    value, depth = document, 0
    while depth < len(file.key) and _holds(value, file.key[depth]):
        value, depth = value[file.key[depth]], depth + 1
    if isinstance(value, str):
        return [Mention(file.key[:depth])]
    found = list(_search(value, file.key[:depth], PurePath(file.written)))
    is_default = isinstance(value, dict) and depth == len(file.key) - 1
    return [Mention(file.key)] if is_default and not found else found


def _holds(value: Any, part: str | int) -> bool:
    if isinstance(value, list):
        return isinstance(part, int) and part < len(value)
    return isinstance(value, dict) and part in value


def _search(value: Any, key: Key, path: PurePath) -> Iterator[Mention]:
    if isinstance(value, str) and PurePath(value) == path:
        yield Mention(key)
    elif isinstance(value, list | dict):
        for part, item in enumerate(value) if isinstance(value, list) else value.items():
            if isinstance(part, str) and PurePath(part) == path:
                yield Mention((*key, part), as_key=True)
            yield from _search(item, (*key, part), path)


def rename(document: Any, names: Mapping[Mention, str]) -> None:
    """Write a new name at each mention, in place."""
    # Keys go last and from the inside out, because other mentions lead through them.
    for mention in sorted(names, key=lambda each: (each.as_key, -len(each.key))):
        holder, last = document, mention.key[-1]
        for part in mention.key[:-1]:
            holder = holder[part]
        if mention.as_key:
            items = [(names[mention] if k == last else k, item) for k, item in holder.items()]
            holder.clear()
            holder.update(items)
        else:
            holder[last] = names[mention]
