"""From the [population] and [mixing] tables to a population and its contacts."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hhme.describe import checks
from hhme.describe.mixing import Mixing
from hhme.describe.population import Population
from hhme.errors import InputError
from hhme.read import class_mapping, synthetic, words
from hhme.read.bands import band_names, checked_ages
from hhme.read.class_mapping import Stage
from hhme.read.contact_reader import ContactReader, read_pyramid
from hhme.read.grid import Dialect
from hhme.read.matrix import Matrix
from hhme.read.population_reader import read_households
from hhme.read.pyramid import Pyramid
from hhme.read.selection import Selection
from hhme.read.text import locate

if TYPE_CHECKING:
    from hhme.scenario.data import MixingTable, PopulationTable

_FILE_OPTIONS = (
    "shares", "counts", "share_column", "household_column", "age_column", "sheet", "shares_sheet",
    "header", "decimal", "encoding",
)  # fmt: skip
# The built-in populations and contacts are all of people under 20 and the rest.
BUILT_IN_AGES = [0, 20]


def load(
    table: "PopulationTable", mixing: "MixingTable | None", folder: Path
) -> tuple[Population, Mixing]:
    """The population and its contacts. Paths are relative to `folder`.

    An error's `parameter` is its table, and then its key if one key is at fault.
    """
    selection, pyramid = Selection(table.roles, table.select, table.country, table.year), None
    with _at("population"):
        ages = None if table.ages is None else checked_ages(table.ages)
    population = _truncated(_observed(table, selection, folder), table)
    if table.name is not None:
        ages = ages or BUILT_IN_AGES
    if _is_synthetic(table):
        ages = ages or list(synthetic.AGES)
        population, pyramid = _synthetic(population, table, selection, ages, folder)
    with _at("population"):
        selection.check_used(**table.model_dump(include={"year", "header", "decimal", "encoding"}))
    with _at("mixing", "inherit"):
        stages = class_mapping.first_stages(
            population, None, None if mixing is None else mixing.inherit
        )
    with _at("population"):
        stages = stages if ages is None else class_mapping.with_ages(stages, ages)
    population, later = _transformed(population, table)
    if mixing is None and table.country is None:
        return population, Mixing.uniform(population)
    with _at("mixing"):
        stages += later
        if mixing is not None and mixing.ages is not None:
            stages = class_mapping.with_ages(stages, checked_ages(mixing.ages))
        return population, _contacts(table, mixing, stages, pyramid, folder)


@contextmanager
def _at(table: str, *key: str) -> Iterator[None]:
    """Place errors at `key`, or else at the key that they carry."""
    try:
        yield
    except InputError as error:
        path = key or error.parameter[: 1 + (error.parameter[:1] == ("outside",))]
        # The library names a source in its message, and a scenario in the place.
        cause = str(error).removeprefix(f"{path[-1]}: ") if path else str(error)
        raise InputError(cause, parameter=(table, *path)) from None


def _source(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {setting: _source(each, folder) for setting, each in value.items()}
    return locate(value, folder) if isinstance(value, str) else value


def _refuse(table: Any, keys: Iterable[str], reason: str) -> None:
    for key in keys:
        if getattr(table, key) is not None:
            raise InputError(f"{key} {reason}", parameter=[key])


def _is_synthetic(table: "PopulationTable") -> bool:
    return table.country is not None or table.pyramid is not None


def _observed(table: "PopulationTable", selection: Selection, folder: Path) -> Population:
    given = [key for key in ("file", "name", "sizes") if getattr(table, key) is not None]
    with _at("population"):
        if len(given) != 1:
            hint = "; a country has no households, only ages" if table.country and not given else ""
            raise InputError(f"needs exactly one of file, name and sizes{hint}")
        if not _is_synthetic(table):
            _refuse(table, ("year", "adults"), "needs a country or a pyramid")
        if table.file is None:
            _refuse(table, (key for key in _FILE_OPTIONS if key != "counts"), "needs a file")
    # For a synthetic population, classes and ages describe the result and not the file.
    classes, ages = (None, None) if _is_synthetic(table) else (table.classes, table.ages)
    with _at("population", given[0]):
        if table.name is not None:
            _refuse(table, ["counts"], "needs a file")
            built_in = Population.named(table.name)
            return Population(classes or built_in.classes, built_in.compositions, built_in.shares)
        options = {key: getattr(table, key) for key in _FILE_OPTIONS}
        options["shares"] = _source(table.shares, folder)
        source = table.sizes if table.file is None else _source(table.file, folder)
        if isinstance(table.pyramid, str):
            selection = replace(selection, key="file")
        return read_households(source, selection, classes=classes, ages=ages, **options)[0]


def _truncated(population: Population, table: "PopulationTable") -> Population:
    if table.max_size is not None:
        with _at("population"):
            population = population.truncate(max_size=table.max_size)
    if table.keep_people is not None:
        with _at("population"):
            share = checks.number(table.keep_people, "keep_people", 0, 1, above=True)
        population = population.truncate(people=share)
    return population


def _synthetic(
    sizes: Population,
    table: "PopulationTable",
    selection: Selection,
    ages: list[int],
    folder: Path,
) -> tuple[Population, Pyramid]:
    with _at("population"):
        if len(sizes.classes) > 1:
            raise InputError(
                "country and pyramid build compositions from household sizes, but this population "
                f"has them already, for {', '.join(sizes.classes)}. For contacts, use [mixing]"
            )
        dialect = Dialect(decimal=table.decimal, encoding=table.encoding)
        source = _source(table.pyramid, folder)
        pyramid = read_pyramid(source, selection, ages, dialect)
        return synthetic.synthesise(sizes, pyramid, ages, table.classes, table.adults), pyramid


def _transformed(
    population: Population, table: "PopulationTable"
) -> tuple[Population, list[Stage]]:
    stages = []

    def spelled(name: str) -> str:
        return population.classes[class_mapping.position(name, population.classes)]

    if table.merge:
        with _at("population", "merge"):
            groups = {new: [spelled(name) for name in old] for new, old in table.merge.items()}
            for new in (new for new, old in groups.items() if not old):
                raise InputError(f"{new!r} has no classes to join")
            stages.append(class_mapping.merged(population, groups))
            population = population.merge_classes(groups)
    for split in table.split or ():
        with _at("population", "split"):
            parts = spelled(split.source), split.to, split.probability
            stages.append(class_mapping.split(population, *parts))
            population = population.split_class(*parts)
    return population, stages


def _contacts(
    table: "PopulationTable",
    mixing: "MixingTable | None",
    stages: list[Stage],
    pyramid: Pyramid | None,
    folder: Path,
) -> Mixing:
    keys = {} if mixing is None else mixing.model_dump(exclude_none=True)
    sources: dict[str, Any] = {
        key: _source(keys.pop(key), folder)
        for key in ("home", "outside", "all", "pyramid")
        if key in keys
    }
    inherited: dict[str, Any] = {}
    if mixing is not None and mixing.name is not None:
        others = ("home", "outside", "all", "country", "pyramid", "classes", "bands", "orientation")
        _refuse(mixing, others, "does not go with name")
        sources = _built_in(mixing.name, stages)
    elif "pyramid" not in sources and "country" not in keys:
        # The ages that built the households also weigh the contacts.
        if isinstance(table.pyramid, str):
            sources["pyramid"] = _source(table.pyramid, folder) if "year" in keys else pyramid
        inherited = table.model_dump(include={"country", "year"} - set(keys), exclude_none=True)
    chosen = {x: keys.pop(x, inherited.get(x)) for x in ("roles", "select", "country", "year")}
    selection = Selection(**chosen, used=set(inherited))
    dialect = Dialect(None, *(keys.pop(key, None) for key in ("header", "decimal", "encoding")))
    for key in ("name", "ages", "inherit"):
        keys.pop(key, None)
    return ContactReader(sources, dialect, selection, **keys).read(stages)


def _built_in(name: str, stages: list[Stage]) -> dict[str, Any]:
    contacts = Mixing.named(name)
    ages = class_mapping.age_map(stages)
    labels = contacts.classes
    if ages is not None and ages.starts == BUILT_IN_AGES:
        named = any(words.arrangement(stage.names, labels or ()) for stage in stages)
        labels = labels if named else tuple(band_names(BUILT_IN_AGES))
    origin = f"name {name!r}"
    return {
        "home": Matrix(origin, contacts.home, labels),
        "outside": Matrix(origin, contacts.outside, labels),
    }
