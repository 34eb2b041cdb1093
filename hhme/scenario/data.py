"""A scenario's [population] and [mixing] tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, Strict

from hhme.errors import InputError

if TYPE_CHECKING:
    from hhme.describe.mixing import Mixing
    from hhme.describe.population import Population

Amount = Annotated[float, Strict(), Field(ge=0, allow_inf_nan=False)]
Share = Annotated[Amount, Field(le=1)]
Whole = Annotated[int, Strict(), Field(ge=1)]
Switch = Annotated[bool, Strict()]


def _key(description: str) -> Any:
    return Field(None, description=description)


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)


class Split(_Table):
    """Members of a class who move, each independently, to a new last class."""

    source: str = Field(alias="from", description="The class to split.")
    to: str = Field(description="The new class.")
    probability: Share = Field(description="The chance that a member moves.")


class PopulationTable(_Table):
    """Who lives with whom."""

    name: str | None = _key('A built-in population: "england-wales-2011".')
    file: str | None = _key("Compositions, household sizes or people, as CSV, TSV or xlsx.")
    max_size: Whole | None = _key("Drop households above this size.")
    keep_people: Share | None = _key("Drop the largest households, keeping this share of people.")
    merge: dict[str, list[str]] | None = _key("Classes to join: {new name = [old names]}.")
    split: list[Split] | None = _key("Classes to split: [{from, to, probability}].")


class MixingTable(_Table):
    """Who meets whom."""

    name: str | None = _key('Built-in contacts: "uk".')
    home: list[list[Amount]] | None = _key("Contacts at home; the row gets infected.")
    outside: list[list[Amount]] | None = _key("Contacts outside the home.")


def load_data(
    population: PopulationTable, mixing: MixingTable | None, folder: Path
) -> tuple["Population", "Mixing"]:
    """The population and its contacts. Paths are relative to `folder`."""
    import csv

    from hhme.describe.mixing import Mixing
    from hhme.describe.population import Population
    from hhme.read.text import read_text

    if population.name is not None:
        people = Population.named(population.name)
    elif population.file is not None:
        header, *rows = csv.reader(read_text(folder / population.file).splitlines())
        people = Population(header[:-1], [row[:-1] for row in rows], [row[-1] for row in rows])
    else:
        raise InputError("[population] needs one of file and name")
    if population.max_size or population.keep_people:
        people = people.truncate(max_size=population.max_size, people=population.keep_people)
    if mixing is None:
        contacts = Mixing.uniform(people)
    elif mixing.name is not None:
        contacts = Mixing.named(mixing.name).ordered(people.classes)
    else:
        contacts = Mixing(mixing.home or [], mixing.outside or []).ordered(people.classes)
    if population.merge:
        contacts = contacts.merge_classes(population.merge, people)
        people = people.merge_classes(population.merge)
    for split in population.split or ():
        people = people.split_class(split.source, split.to, split.probability)
        contacts = contacts.split_class(split.source, split.to, split.probability)
    return people, contacts
