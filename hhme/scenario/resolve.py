"""A scenario written out so that it reruns, to the same numbers, from a folder of its own."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

from hhme.describe import display_names
from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.model.request import DEFAULT_TOLERANCE
from hhme.read.text import locate, read_bytes
from hhme.scenario.checking import Tables, inspect_table
from hhme.scenario.document import FORMAT, Document, plain
from hhme.scenario.dotted import swept_tables
from hhme.scenario.inputs import Inputs
from hhme.scenario.named_files import Mention, mentions, rename
from hhme.scenario.places import Origin
from hhme.scenario.preset_arguments import parameters, preset_name
from hhme.scenario.swept_files import swept_files
from hhme.scenario.table_schemas import SCHEMAS, DiseaseTable
from hhme.scenario.toml_writer import toml_text


def resolve(
    name: str, document: Document, inputs: Inputs, origin: Origin
) -> tuple[str, dict[str, bytes]]:
    """The scenario's text, and the files that it names, by their names in that text."""
    saved = plain({"format": FORMAT, "name": name, "description": document.get("description")})
    saved |= with_defaults(document, inputs.tables)
    if document.get("uncertain"):
        saved["uncertain"] = plain(document["uncertain"])
    if document.get("sweep"):
        saved["sweep"] = plain(document["sweep"])

    swept = swept_files(document)
    contents = _contents(inputs, swept, origin)
    places = [(f.written, mentions(saved, f)) for files in inputs.files.values() for f in files]
    stored: dict[str, bytes] = {}
    names: dict[Mention, str] = {}
    for written, found in (*places, *swept.items()):
        if written in contents:
            names |= dict.fromkeys(found, _store(stored, written, contents[written]))
    rename(saved, names)
    if own := document.get(display_names.TABLE):
        saved[display_names.TABLE] = display_names.checked_display_names(own)
    with origin.at():
        return toml_text(saved), stored


def all_files(document: Document, inputs: Inputs, origin: Origin) -> dict[str, bytes]:
    """The files of the scenario and of every point of its sweep, by their paths as written."""
    return _contents(inputs, swept_files(document), origin)


def _contents(inputs: Inputs, swept: Mapping[str, object], origin: Origin) -> dict[str, bytes]:
    contents = dict(inputs.contents)
    for written in swept:
        if written not in contents:
            # A file that cannot be read fails at its own points of the sweep.
            with suppress(InputError):
                contents[written] = read_bytes(locate(written, origin.folder))
    return contents


def stored_name(written: str) -> str:
    """The last part of a path, in letters that are safe on any system, without `input-`."""
    base = re.sub(r"^input\d*-", "", PureWindowsPath(written).name)
    return re.sub(r"[^a-z0-9._-]+", "_", base.lower())[-80:].rstrip(".")


def _store(files: dict[str, bytes], written: str, content: bytes) -> str:
    """Add a file under a name that no other file and no result has, and give that name."""
    names = (f"input{n + 1 if n else ''}-{stored_name(written)}" for n in range(len(files) + 1))
    return next(name for name in names if files.setdefault(name, content) == content)


def with_defaults(document: Document, tables: Tables) -> Document:
    """The checked `tables` of `document` as plain data, with their defaults filled in.

    A default is left out if writing it could change what any point of the sweep means.
    """
    swept: dict[str, Any] = {dotted.split(".")[0]: {} for dotted in document.get("uncertain", ())}
    swept |= swept_tables(document)
    filled: Document = {}
    # Policies act in the order of their tables, so only the others are put in the usual order.
    usual = [name for name in SCHEMAS if (name,) in tables]
    for name in dict.fromkeys([*usual, *(str(key[0]) for key in tables)]):
        own = {key: settings for key, settings in tables.items() if key[0] == name}
        entries = _dumped(own)
        dumped = entries[0] if (name,) in own else entries
        # A plugin's defaults may depend on the swept keys, and its validators may change a
        # value again when they are given their own result.
        safe = name in SCHEMAS or name not in swept
        rechecked = safe and _dumped(inspect_table(name, plain(dumped))[0]) == entries
        filled[name] = dumped if rechecked else plain(document.get(name, {}))

    if "disease.preset" not in swept.get("disease", ()):
        _fill_disease(filled["disease"])
    if "beta_int" in filled["transmission"]:
        _fill(filled["transmission"], "density_exponent", 0.0)
    if "run" in filled:
        _fill(filled["run"], "tolerance", DEFAULT_TOLERANCE)
    return filled


def _dumped(tables: Tables) -> list[Document]:
    return [plain(each.model_dump(by_alias=True, warnings=False)) for each in tables.values()]


def _fill(table: Document, key: str, default: object) -> None:
    """The key goes last even if it is given, so that a saved scenario resolves to its own text."""
    table[key] = table.pop(key, plain(default))


def _fill_disease(disease: Document) -> None:
    if "preset" not in disease:
        _fill(disease, "susceptibility", 1.0)
        return
    disease["preset"] = preset_name(disease["preset"])
    for name, default in parameters(registry.find("preset", disease["preset"])).items():
        # A general key, such as susceptibility, would also override what the preset gives.
        if name in disease or (_is_simple(default) and name not in DiseaseTable.model_fields):
            _fill(disease, name, default)


def _is_simple(value: Any) -> bool:
    """Whether a preset that is given `value` through TOML gets the same as its default."""
    if type(value) in (list, tuple):
        return all(map(_is_simple, value))
    return type(value) in (str, int, float, bool)
