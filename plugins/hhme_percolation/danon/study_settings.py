"""Users' own scenarios, from a TOML file of [[scenarios]] tables."""

from dataclasses import fields
from pathlib import Path

import hhme
from hhme.plugin import errors_at, read_settings
from hhme_percolation.danon.scenarios import Scenario, look_up

KEYS = [field.name for field in fields(Scenario)]


def read_scenarios(path: Path) -> list[Scenario]:
    document = read_settings(path)
    with errors_at(path):
        tables = document.pop("scenarios", None)
        if document or not isinstance(tables, list):
            found = f", found {', '.join(document)}" if document else ""
            raise hhme.InputError(f"expected only [[scenarios]] tables{found}")
        return look_up([_scenario(table, number) for number, table in enumerate(tables, 1)])


def _scenario(table: object, number: int) -> Scenario:
    if not isinstance(table, dict) or "name" not in table:
        raise hhme.InputError(f"scenario {number} must be a table with a name")
    for key in table:
        hhme.check.name(key, "key", KEYS)
    if isinstance(weights := table.get("bubbles"), dict):
        # TOML keys are always text.
        table["bubbles"] = {int(key) if key.isdecimal() else key: weights[key] for key in weights}
    return Scenario(**table)
