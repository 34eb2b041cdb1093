"""The files that a scenario names, and the data in them."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hhme.describe.imports import Imports
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.read.text import locate, read_bytes
from hhme.scenario.checking import Tables
from hhme.scenario.data import load_data
from hhme.scenario.imports import build_imports
from hhme.scenario.lines import Key
from hhme.scenario.places import Origin


@dataclass(frozen=True)
class Inputs:
    """`contents` has the bytes of each file as it was when it was read, by its path as written."""

    tables: Tables
    population: Population
    mixing: Mixing
    imports: Imports
    contents: dict[str, bytes]


def named_files(tables: Tables) -> dict[Key, str]:
    """A plugin's table names a file by a field of type `Path`."""
    found: dict[Key, str] = {}
    for key, settings in tables.items():
        is_core = key[0] in ("population", "mixing", "imports")
        paths = settings.files() if is_core else path_fields(settings)
        found |= {(*key, name): str(path) for name, path in paths.items()}
    return found


def path_fields(settings: Any) -> dict[str, Path]:
    return {name: value for name, value in vars(settings).items() if isinstance(value, Path)}


def read_inputs(tables: Tables, origin: Origin, earlier: Inputs | None) -> Inputs:
    """What `earlier` has read is not read again."""

    def unchanged(*names: str) -> bool:
        pairs = [(earlier.tables.get((n,)), tables.get((n,))) for n in names] if earlier else []
        return bool(pairs) and all(old is new or old == new for old, new in pairs)

    if earlier and unchanged("population", "mixing"):
        population, mixing = earlier.population, earlier.mixing
    else:
        earlier, (population, mixing) = None, _data(tables, origin)
    start_date = tables["run",].start_date
    imports: Imports = 0.0
    if earlier and unchanged("imports") and earlier.tables["run",].start_date == start_date:
        imports = earlier.imports
    elif table := tables.get(("imports",)):
        file = None if table.file is None else locate(table.file, origin.folder)
        with origin.at("imports", *table.files()), origin.naming_warnings():
            imports = build_imports(table, file, population.classes, start_date)
    contents = {}
    for key, written in named_files(tables).items():
        known = earlier.contents.get(written) if earlier and unchanged(str(key[0])) else None
        with origin.at(*key):
            contents[written] = known or read_bytes(locate(written, origin.folder))
    return Inputs(tables, population, mixing, imports, contents)


def _data(tables: Tables, origin: Origin) -> tuple[Population, Mixing]:
    try:
        with origin.naming_warnings():
            population, mixing = load_data(
                tables["population",], tables.get(("mixing",)), origin.folder
            )
    except InputError as error:
        # These messages start with their table, and often with a key of it.
        found = re.fullmatch(r"\[(\w+)\] ((\w*)(: )?(.*))", str(error), re.DOTALL)
        if found is None:
            raise origin.error((), error) from None
        table, cause, word, colon, rest = found.groups()
        if getattr(tables.get((table,)), word, None) is None:
            raise origin.error((table,), cause) from None
        raise origin.error((table, word), rest if colon else cause) from None
    if ("mixing",) not in tables and len(population.classes) > 1 and not population.synthetic:
        origin.warn((), "there is no [mixing] table, so contacts take no notice of class")
    return population, mixing
