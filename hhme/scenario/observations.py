"""A scenario's [[data]] entries, and the households and contacts that they can stand for."""

from collections.abc import Mapping
from inspect import signature
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.extend.parts import DataContext
from hhme.extend.registry import registry
from hhme.scenario.checking import Tables
from hhme.scenario.data import PopulationTable
from hhme.scenario.data_loading import BUILT_IN_AGES
from hhme.scenario.lines import Key
from hhme.scenario.named_files import with_files_located
from hhme.scenario.places import Origin

if TYPE_CHECKING:
    from hhme.likelihood.data_set import DataSet


class Entry(NamedTuple):
    """A [[data]] entry as it was read. Copies that were not read again share their `original`."""

    settings: Any
    context: DataContext
    data: "DataSet"
    original: "DataSet"


def has_compositions(tables: Tables) -> bool:
    """Whether [population] is to give the households. If not, they are those of the data."""
    table = tables.get(("population",))
    named = table is not None and any(x is not None for x in (table.file, table.name, table.sizes))
    return named or ("run",) in tables


def check_without_run(tables: Tables, origin: Origin) -> None:
    """Refuse what only a projection would use."""
    for key, settings in tables.items():
        offered = registry.offers("table").items.get(str(key[0]))
        started = key == ("start",) and settings != type(settings)()
        if started or key[0] in ("imports", "controls", "outcomes") or (offered and offered.policy):
            raise origin.error(key, "this needs a [run]")
    if (target := tables["transmission",].growth_key) and not has_compositions(tables):
        cause = "this needs a [population] with one of file, name and sizes"
        raise origin.error(("transmission", target), cause)


def read_entries(
    tables: Tables, population: Population | None, origin: Origin, earlier: Mapping[Key, Entry]
) -> dict[Key, Entry]:
    """An entry of `earlier` is kept if it differs only in keys that its data set can adjust."""
    given = {key: settings for key, settings in tables.items() if key[0] == "data"}
    if not given:
        return {}
    context, entries = _context(tables, population), {}
    for key, settings in given.items():
        with origin.at(*key, keys=vars(settings)):
            entry = _adjusted(earlier.get(key), settings, context)
            entries[key] = entry or _read(settings, context, origin)
    return entries


def _adjusted(old: Entry | None, settings: Any, context: DataContext) -> Entry | None:
    if old is None or old.context != context or old.settings.kind != settings.kind:
        return None
    changed = {key: x for key, x in vars(settings).items() if x != getattr(old.settings, key)}
    if not changed.keys() <= set(old.data.ADJUSTABLE):
        return None
    return old._replace(
        settings=settings, data=old.data.replace(**changed) if changed else old.data
    )


def _read(settings: Any, context: DataContext, origin: Origin) -> Entry:
    from hhme.likelihood.data_set import DataSet

    kind = registry.find("data_kind", settings.kind)
    with origin.naming_warnings():
        data = kind.load(with_files_located(settings, origin.folder), context)
    registry.expect(data, DataSet, "data_kind", settings.kind)
    return Entry(settings, context, data, data)


def _context(tables: Tables, population: Population | None) -> DataContext:
    table, run = tables.get(("population",)) or PopulationTable(), tables.get(("run",))
    classes = table.classes if population is None else population.classes
    if not classes or (len(classes) == 1 and table.classes is None):
        classes = None
    ages = getattr(tables.get(("mixing",)), "ages", None)
    if ages is None and not (table.merge or table.split):
        ages = table.ages or (table.name and BUILT_IN_AGES)
    start_date = None if run is None else run.start_date
    if classes is None:
        return DataContext(None, None, start_date, run is not None)
    return DataContext(tuple(classes), tuple(ages) if ages else None, start_date, run is not None)


def observed_households(
    tables: Tables, entries: Mapping[Key, Entry], origin: Origin
) -> tuple[Population, Mixing]:
    """The households of the data, with contacts at home from [mixing] or else all 1."""
    table = tables.get(("population",)) or PopulationTable()
    for key in table.model_dump(exclude_none=True, exclude={"classes", "ages"}):
        raise origin.error(("population", key), "this needs one of file, name and sizes")
    with origin.at("population", "classes"):
        classes = None if table.classes is None else checks.names(table.classes, "classes")
    compositions, numbers = [], []
    for entry in entries.values():
        if (seen := entry.data.population) is None:
            continue
        classes = classes or seen.classes
        try:
            places = [checks.class_position(name, classes) for name in seen.classes]
        except InputError:
            if len(classes) > 1:
                continue
            places = [0]
        compositions += list(seen.compositions @ np.eye(len(classes))[places])
        numbers += list(seen.shares * entry.data.observations)
    if classes is None or not numbers:
        raise origin.error(
            ("population",),
            "the data do not tell who lives with whom. Give one of file, name and sizes, or give "
            "final sizes a class",
        )
    population = Population(classes, compositions, numbers)
    if (mixing := tables.get(("mixing",))) is None:
        return population, Mixing.uniform(population)
    from hhme.read.contact_reader import read_mixing

    keys = with_files_located(mixing, origin.folder).model_dump(exclude_none=True)
    with origin.at("mixing", keys=keys), origin.naming_warnings():
        if "name" in keys:
            for key in keys.keys() - {"name"}:
                raise InputError("this does not go with name", parameter=[key])
            return population, Mixing.named(keys["name"]).ordered(classes)
        for key in keys.keys() - signature(read_mixing).parameters.keys():
            raise InputError("this needs a [population] with compositions", parameter=[key])
        if "home" in keys and not keys.keys() & {"outside", "all"}:
            # Without compositions there is no epidemic outside the home, so any matrix will do.
            keys["outside"] = np.ones((len(classes), len(classes)))
        return population, read_mixing(population=population, **{"ages": table.ages} | keys)
