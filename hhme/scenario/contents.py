"""What a checked scenario holds, and the ways to read it."""

from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hhme.describe.disease import Disease
from hhme.describe.distribution import Distribution
from hhme.describe.mixing import Mixing
from hhme.describe.policy import Policy
from hhme.describe.population import Population
from hhme.scenario.components import Components
from hhme.scenario.document import Document
from hhme.scenario.inputs import Inputs
from hhme.scenario.places import Origin

if TYPE_CHECKING:
    from hhme.likelihood.data_set import DataSet


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioContents:
    """A base of `Scenario`."""

    _document: Document
    _origin: Origin
    _inputs: Inputs
    _components: Components

    @property
    def name(self) -> str:
        """The `name` key, or else the name of the file or example."""
        return str(self._document.get("name") or self._origin.name)

    @property
    def population(self) -> Population:
        """The households, without policies."""
        return self._components.population

    @property
    def mixing(self) -> Mixing:
        """The contacts between the classes."""
        return self._inputs.mixing

    @property
    def disease(self) -> Disease:
        """The disease, without policies."""
        return self._components.disease

    @property
    def policies(self) -> tuple[Policy, ...]:
        """The policies, in the order of their tables."""
        return tuple(self._components.policies.values())

    @property
    def data(self) -> "tuple[DataSet, ...]":
        """The observations of the [[data]] entries, in their order."""
        return tuple(entry.data for entry in self._inputs.data.values())

    @property
    def has_run(self) -> bool:
        """Whether there is a projection. A scenario of household data alone needs none."""
        return ("run",) in self._inputs.tables

    @property
    def projection(self) -> dict[str, Any]:
        """The keyword arguments of `Model.project`."""
        if not self.has_run:
            raise self._origin.error(("run",), "this table is missing, so nothing can be projected")
        given = self._components.projection
        return {**given, "start": deepcopy(given["start"]), "observe": dict(given["observe"])}

    @property
    def sweep(self) -> dict[str, list[Any]]:
        """The values of each swept key."""
        return deepcopy(self._document.get("sweep", {}))

    @property
    def uncertain(self) -> dict[str, Distribution]:
        """The distribution of each uncertain key."""
        tables = self._document.get("uncertain", {})
        return {key: Distribution(**table) for key, table in tables.items()}

    def resolved(self) -> tuple[str, dict[str, bytes]]:
        """TOML text with the defaults filled in, and the files that it names, by name.

        Saved together in a folder, they give the same numbers at every point of the sweep.
        """
        from hhme.scenario.resolve import resolve

        return resolve(self.name, self._document, self._inputs, self._origin)

    def files(self) -> dict[str, bytes]:
        """The content of each file that it or any point of its sweep names, by path as written.

        Its own files are as they were read. A swept file that cannot be read is left out.
        """
        from hhme.scenario.resolve import all_files

        return all_files(self._document, self._inputs, self._origin)
