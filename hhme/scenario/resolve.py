"""A scenario written out so that it reruns from a folder of its own."""

import re
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

import tomli_w

from hhme.errors import InputError
from hhme.extend.registry import registry
from hhme.model.projection import DEFAULT_TOLERANCE
from hhme.read.text import read_bytes
from hhme.scenario.document import FORMAT, Document, plain
from hhme.scenario.inputs import Inputs, locate, named_files
from hhme.scenario.lines import Key
from hhme.scenario.places import Origin
from hhme.scenario.preset_arguments import parameters, preset_name
from hhme.scenario.tables import SCHEMAS


def resolve(
    heading: Document, inputs: Inputs, sweep: dict[str, list[Any]], origin: Origin
) -> tuple[str, dict[str, bytes]]:
    files: dict[str, bytes] = {}
    entries = {
        key: plain(settings.model_dump(by_alias=True, warnings=False))
        for key, settings in inputs.tables.items()
    }
    sweep = plain(sweep)
    for key, written in named_files(inputs.tables).items():
        field = type(inputs.tables[key[:-1]]).model_fields[str(key[-1])]
        name = field.alias or key[-1]
        entries[key[:-1]][name] = _keep(files, written, inputs.contents[written])
        swept = sweep.get(".".join(map(str, (*key[:-1], name))), [])
        for i, other in enumerate(swept):
            # A file that cannot be read fails at its own points of the sweep.
            with suppress(InputError):
                if isinstance(other, str):
                    swept[i] = _keep(files, other, read_bytes(locate(other, origin.folder)))
    _fill_defaults(entries["disease",], entries["transmission",], entries["run",])

    # Policies act in the order of their tables, so only the others are put in the usual order.
    first = [(name,) for name in SCHEMAS if (name,) in entries]
    chunks = [tomli_w.dumps({"format": FORMAT, **heading})]
    chunks += [_table_text(key, entries[key]) for key in dict.fromkeys([*first, *entries])]
    if sweep:
        chunks.append(_table_text(("sweep",), sweep))
    return "\n".join(chunks), files


def _table_text(key: Key, entry: Document) -> str:
    """Left to itself, tomli-w would move a short repeated table to the top of the file."""
    text, header = tomli_w.dumps({str(key[0]): entry}), tomli_w.dumps({str(key[0]): {}})
    return text if len(key) == 1 else f"[{header.strip()}]\n{text.removeprefix(header)}"


def _keep(files: dict[str, bytes], written: str, content: bytes) -> str:
    """Add a file under a name that is safe on any system and that no result has."""
    base = re.sub(r"^input\d*-", "", PureWindowsPath(written).name)
    base = re.sub(r"[^a-z0-9._-]+", "_", base.lower())[-80:].rstrip(".")
    names = (f"input{n + 1 if n else ''}-{base}" for n in range(len(files) + 1))
    return next(name for name in names if files.setdefault(name, content) == content)


def _fill_defaults(disease: Document, transmission: Document, run: Document) -> None:
    if "preset" in disease:
        disease["preset"] = preset_name(disease["preset"])
        for name, default in parameters(registry.find("preset", disease["preset"])).items():
            if _is_simple(plain(default)):
                disease[name] = disease.pop(name, plain(default))
    else:
        disease.setdefault("susceptibility", 1.0)
    if "beta_int" in transmission:
        transmission.setdefault("density_exponent", 0.0)
    run.setdefault("tolerance", DEFAULT_TOLERANCE)


def _is_simple(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_simple, value))
    return isinstance(value, str | int | float)
