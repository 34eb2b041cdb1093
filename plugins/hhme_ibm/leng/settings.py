"""Parameters and scenarios from a TOML file and from NAME=VALUE assignments."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import hhme
from hhme_ibm.leng.parameters import Parameters
from hhme_ibm.leng.scenarios import SCENARIOS, Scenario, named, resolve
from hhme_ibm.records import Checked


class Settings(Checked):
    version: Literal[1] = 1
    parameters: Parameters = Parameters()
    scenarios: tuple[Scenario, ...] = ()

    def assign(self, assignments: Sequence[str]) -> Parameters:
        """The parameters after each NAME=VALUE, where VALUE is TOML or else plain text."""
        parameters = self.parameters
        for assignment in assignments:
            name, equals, text = assignment.partition("=")
            try:
                if not equals:
                    raise hhme.InputError("expected NAME=VALUE")
                parameters = parameters.replace(**{name.strip(): _value(text)})
            except hhme.InputError as error:
                raise hhme.InputError(f"--set {assignment}: {error}") from None
        return parameters

    def select(self, names: Sequence[str]) -> list[Scenario] | None:
        """The scenarios named, or else the paper's followed by these. None means the paper's."""
        everything = resolve([*SCENARIOS, *self.scenarios])
        if names:
            return [named(name, {each.name: each for each in everything}) for name in names]
        return everything if self.scenarios else None


def read_settings(path: Path) -> Settings:
    try:
        return Settings(**tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise hhme.InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise hhme.InputError(f"{path}: {error}") from None


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
