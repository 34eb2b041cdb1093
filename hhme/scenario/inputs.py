"""Reading the files that a scenario names, and the data in them."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from hhme.describe.imports import Imports
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.read.text import locate, read_bytes
from hhme.scenario.checking import Tables
from hhme.scenario.data import load_data
from hhme.scenario.imports_table import build_imports
from hhme.scenario.lines import Key
from hhme.scenario.named_files import NamedFile, named_files
from hhme.scenario.observations import (
    Entry,
    check_without_run,
    has_compositions,
    observed_households,
    read_entries,
)
from hhme.scenario.places import Origin


@dataclass(frozen=True)
class Inputs:
    """A scenario's checked tables, and the data that they name."""

    tables: Tables
    population: Population
    mixing: Mixing
    imports: Imports
    data: dict[Key, Entry]
    files: dict[Key, list[NamedFile]]
    """The files that each table names."""
    contents: dict[str, bytes]
    """The bytes of each file as it was when it was read, by its path as written."""

    def changed_on_disk(self, folder: Path) -> bool:
        """Whether any file now holds something else. One that has gone does not count."""
        for written, content in self.contents.items():
            try:
                if read_bytes(locate(written, folder)) != content:
                    return True
            except InputError:
                continue
        return False


def read_inputs(tables: Tables, origin: Origin, earlier: Inputs | None) -> Inputs:
    """The population, contacts and imports of `earlier` are kept where their tables allow."""

    def unchanged(*names: str) -> bool:
        pairs = [(earlier.tables.get((n,)), tables.get((n,))) for n in names] if earlier else []
        return bool(pairs) and all(old is new or old == new for old, new in pairs)

    def originals(data: dict[Key, Entry]) -> dict[Key, object]:
        return {key: id(entry.original) for key, entry in data.items()}

    if ("run",) not in tables:
        check_without_run(tables, origin)
    known = earlier.data if earlier else {}
    observed = None if has_compositions(tables) else read_entries(tables, None, origin, known)
    kept: set[Key] = set()
    if (
        earlier
        and unchanged("population", "mixing")
        and has_compositions(earlier.tables) == (observed is None)
        and (observed is None or originals(observed) == originals(known))
    ):
        population, mixing = earlier.population, earlier.mixing
        kept = {("population",), ("mixing",)}
    elif observed is None:
        population, mixing = _data(tables, origin)
    else:
        population, mixing = observed_households(tables, observed, origin)
    data = observed or read_entries(tables, population, origin, known)
    start_date = _start_date(tables)
    imports: Imports = 0.0
    if earlier and kept and unchanged("imports") and _start_date(earlier.tables) == start_date:
        imports, kept = earlier.imports, {*kept, ("imports",)}
    elif table := tables.get(("imports",)):
        file = None if table.file is None else locate(table.file, origin.folder)
        with origin.at("imports", *(["file"] if file else [])), origin.naming_warnings():
            imports = build_imports(table, file, population.classes, start_date)

    files = {
        key: earlier.files[key]
        if earlier and earlier.tables.get(key) is settings
        else named_files(settings, key)
        for key, settings in tables.items()
    }
    kept |= {key for key, _ in originals(data).items() & originals(known).items()}
    contents: dict[str, bytes] = {}
    for key, written in (file for named in files.values() for file in named):
        if earlier and (key[:1] in kept or key[:2] in kept):
            content = earlier.contents[written]
        else:
            with origin.at(*key):
                content = read_bytes(locate(written, origin.folder))
        if contents.setdefault(written, content) != content and kept:
            # Two tables share a file that has changed, and only one copy of it can be saved.
            return read_inputs(tables, origin, None)
    return Inputs(tables, population, mixing, imports, data, files, contents)


def _start_date(tables: Tables) -> datetime.date | None:
    return getattr(tables.get(("run",)), "start_date", None)


def _data(tables: Tables, origin: Origin) -> tuple[Population, Mixing]:
    try:
        with origin.naming_warnings():
            population, mixing = load_data(
                tables["population",], tables.get(("mixing",)), origin.folder
            )
    except InputError as error:
        raise origin.error(error.parameter, error) from None
    if ("mixing",) not in tables and len(population.classes) > 1 and not population.synthetic:
        origin.warn((), "there is no [mixing] table, so contacts take no notice of class")
    return population, mixing
