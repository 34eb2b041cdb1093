"""Parameters and scenarios from a TOML file and from NAME=VALUE assignments."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from hhme.plugin import Record, errors_at, read_assignment, read_settings
from hhme_ibm.leng.parameters import Parameters
from hhme_ibm.leng.scenarios import SCENARIOS, Scenario, named, resolve


class StudySettings(Record):
    """The contents of a settings file."""

    parameters: Parameters = Parameters()
    scenarios: tuple[Scenario, ...] = ()

    @classmethod
    def read(cls, path: Path) -> Self:
        document = read_settings(path)
        with errors_at(path):
            return cls(**document)

    def assign(self, assignments: Sequence[str]) -> Parameters:
        """The parameters after each NAME=VALUE, where VALUE is TOML or else plain text."""
        parameters = self.parameters
        for assignment in assignments:
            with errors_at(f"--set {assignment}"):
                name, value = read_assignment(assignment)
                parameters = parameters.replace(**{name: value})
        return parameters

    def select(self, names: Sequence[str]) -> list[Scenario] | None:
        """The scenarios named, or else the paper's followed by these. None means the paper's."""
        everything = resolve([*SCENARIOS, *self.scenarios])
        if names:
            return [named(name, {each.name: each for each in everything}) for name in names]
        return everything if self.scenarios else None
